// What moves with the breakdown slider, as traces for assets/tradeoff/live_plot.js. The numbers come from
// components/tradeoff/view.py.
(() => {
  "use strict";
  const structcov = (window.structcov ??= {});

  const line = (x, y, style, more) => ({ mode: "lines", x, y, line: style, ...more });
  const guide = (x, y, color) => line(x, y, { color, width: 1, dash: "dot" });

  function dot(x, y, color, size) {
    const marker = { color, size, line: { color: "white", width: 1.5 } };
    return { mode: "markers", x: [x], y: [y], marker, cliponaxis: false };
  }

  /** Return the height at `x` of the broken line through `xs` and `ys`; null in a gap. */
  function heightAt(xs, ys, x) {
    const after = xs.findIndex((value) => value >= x);
    if (after <= 0 || xs[after] === x) return ys.at(after);
    if (ys[after] === null || ys[after - 1] === null) return null;
    return ys[after] + ((ys[after - 1] - ys[after]) * (xs[after] - x)) / (xs[after] - xs[after - 1]);
  }

  /** Mark the breakdown point on each curve of one of the six panels. */
  function onCurves(view, key, point) {
    const { data, layout } = view.figures[key];
    if (layout.yaxis.visible === false) return [];
    const x = point.breakdown;
    const ends = layout.yaxis.range.map((end) => (layout.yaxis.type === "log" ? 10 ** end : end));
    const dots = data
      .filter((trace) => trace.meta === "curve")
      .map((trace, place) => dot(x, place ? heightAt(trace.x, trace.y, x) : point[key], trace.line.color, place ? 9 : 13))
      .filter((mark) => Number.isFinite(mark.y[0]));
    return [guide([x, x], ends, view.colours.guide), ...dots.reverse()];
  }

  /** Return the weight, ψ and ρ of a point's loss up to the distance `end`, each as a share of its maximum. */
  function lossCurves({ flat, cutoff }, descent, end) {
    const shares = descent.map((_, i) => i / (descent.length - 1));
    const distance = [...shares.map((t) => t * flat), ...shares.map((t) => flat + t * (cutoff - flat)), end];
    const weight = [...descent.map(() => 1), ...descent, 0];
    const psi = distance.map((s, i) => s * weight[i]);
    let area = 0;
    const rho = psi.map((height, i) => (area += i && ((height + psi[i - 1]) / 2) * (distance[i] - distance[i - 1])));
    const peak = Math.max(...psi);
    return { distance, weight, psi: psi.map((y) => y / peak), rho: rho.map((y) => y / area) };
  }

  /** Return the density's figure, its range doubled until it holds the cut-off, so that it seldom changes. */
  function densityFigure(view, { cutoff }) {
    const { data, layout } = view.density;
    let end = layout.xaxis.range[1];
    while (end < 1.05 * cutoff) end *= 2;
    view.widened ??= {};
    return (view.widened[end] ??= { data, layout: { ...layout, xaxis: { ...layout.xaxis, range: [0, end] } } });
  }

  /** Return the figure that the three loss panels share, and the traces of each. */
  function onDensity(view, point) {
    const figure = densityFigure(view, point);
    if (!point.cutoff) return { figure, traces: () => [] };
    const { cutoff } = point;
    const end = figure.layout.xaxis.range[1];
    const curves = lossCurves(point, view.descent, end);
    const { x, y } = figure.data[0];
    const beyond = [cutoff, ...x.filter((s) => s > cutoff && s < end), end];
    const { curve, rejected } = view.colours;
    const tail = line(
      [cutoff, ...beyond, end],
      [0, ...beyond.map((s) => heightAt(x, y, s)), 0],
      { color: rejected, width: 0 },
      { fill: "toself", fillcolor: `${rejected}99`, name: "Rejected" },
    );
    const edge = guide([cutoff, cutoff], figure.layout.yaxis.range, rejected);
    return { figure, traces: (key) => [line(curves.distance, curves[key], { color: curve, width: 2.5 }), tail, edge] };
  }

  structcov.tradeoffMarks = { onCurves, onDensity };
})();
