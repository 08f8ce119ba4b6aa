// A Plotly graph that can follow a slider, for which a redraw by Plotly is too slow.
//
// What moves is drawn on a sheet of SVG over the graph. New curves on the same axes are sketched there too,
// until the changes pause and Plotly catches up. All of it is written as Plotly traces, so that a download
// can include it.
(() => {
  "use strict";
  const structcov = (window.structcov ??= {});
  const PAUSE_MS = 500; // by when the worst bias, which has no sketch, has been drawn
  const SVG = "http://www.w3.org/2000/svg";

  // Plotly's own patterns, for lines up to 3 pixels wide.
  const DASHES = { dot: "3 3", dash: "9 9", longdash: "15 15", dashdot: "9 3 3 3", longdashdot: "15 6 3 6" };
  const SYMBOLS = {
    circle: (r) => `m${-r},0a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
    diamond: (r) => `m${-1.3 * r},0l${1.3 * r},${1.3 * r} ${1.3 * r},${-1.3 * r} ${-1.3 * r},${-1.3 * r}z`,
  };

  /** Draw each trace, a line or markers, as one path of `group`. */
  function sketch(group, traces, x, y) {
    while (group.children.length > traces.length) group.lastChild.remove();
    traces.forEach((trace, index) => {
      const { marker } = trace;
      const line = marker?.line ?? trace.line;
      const points = trace.x.flatMap((at, i) =>
        trace.y[i] === null ? [] : `${x(at).toFixed(2)},${y(trace.y[i]).toFixed(2)}`,
      );
      const symbol = marker && SYMBOLS[marker.symbol ?? "circle"](marker.size / 2);
      const attributes = {
        d: points.map((point, i) => (marker ? `M${point}${symbol}` : `${i ? "L" : "M"}${point}`)).join(""),
        fill: marker?.color ?? trace.fillcolor ?? "none",
        stroke: line.color,
        "stroke-width": line.width,
        "stroke-dasharray": DASHES[line.dash] ?? "none",
      };
      const path = group.children[index] ?? group.appendChild(document.createElementNS(SVG, "path"));
      for (const [name, value] of Object.entries(attributes)) path.setAttribute(name, value);
    });
  }

  /** Give each name one entry in the legend. */
  const namedOnce = (traces) =>
    traces.map((trace) => {
      const first = traces.find(({ name }) => name === trace.name);
      return { ...trace, showlegend: Boolean(trace.name) && trace === first };
    });

  structcov.LivePlot = class {
    /** `caption()` gives the title of a download. */
    constructor(element, config, caption) {
      this.element = element;
      this.config = { ...config, responsive: false };
      this.plot = document.createElement("div");
      const [sheet, curves, marks] = ["svg", "g", "g"].map((tag) => document.createElementNS(SVG, tag));
      sheet.classList.add("live-sheet");
      sheet.append(curves, marks);
      Object.assign(this, { curves, marks });
      this.traces = [];
      this.plot.completeFigure = () => {
        const { data, layout } = this.complete();
        const title = { text: caption(), x: 0.01, font: { size: 15 } };
        const legend = { ...layout.legend, y: -0.2, yanchor: "top" };
        const margin = { l: 60, r: 20, t: 60, b: 90 };
        return { data: namedOnce(data), layout: { ...layout, title, legend, margin, showlegend: true } };
      };
      element.replaceChildren(this.plot, sheet);
      this.observer = new ResizeObserver(() => this.refresh());
      this.observer.observe(element);
    }

    /** Show `figure`, which has fixed margins and ranges, with `traces` on top. */
    show(figure, traces) {
      const changed = figure !== this.figure;
      Object.assign(this, { figure, traces });
      if (changed) this.refresh();
      else if (this.drawn) this.sketch(this.marks, traces);
    }

    refresh() {
      clearTimeout(this.timer);
      const { top, bottom, width, height } = this.element.getBoundingClientRect();
      if (!width || !this.figure) return; // hidden; the observer calls again when it is shown
      const frame = JSON.stringify([this.figure.layout, width, height]);
      const sameFrame = frame === this.frame;
      if (sameFrame && this.figure === this.drawn && !this.curves.firstChild) return;
      const draw = () => this.draw(frame, width, height);
      if (!sameFrame && bottom > 0 && top < innerHeight) return draw();
      this.timer = setTimeout(draw, PAUSE_MS);
      if (!sameFrame) return;
      this.sketch(this.curves, this.figure.data);
      this.sketch(this.marks, this.traces);
      this.element.toggleAttribute("data-sketched", true);
    }

    draw(frame, width, height) {
      Object.assign(this, { frame, width, height, drawn: this.figure });
      const layout = { ...structuredClone(this.figure.layout), width, height };
      Plotly.react(this.plot, [...this.figure.data], layout, this.config);
      this.curves.replaceChildren();
      this.sketch(this.marks, this.traces);
      this.element.toggleAttribute("data-sketched", false);
    }

    sketch(group, traces) {
      sketch(group, traces, this.scale("x"), this.scale("y"));
    }

    /** Return the function from values along "x" or "y" to pixels. */
    scale(name) {
      const { margin, [`${name}axis`]: axis } = this.drawn.layout;
      const [from, to] = name === "x" ? [margin.l, this.width - margin.r] : [this.height - margin.b, margin.t];
      const [low, high] = axis.range;
      const along = axis.type === "log" ? Math.log10 : Number;
      return (value) => from + ((along(value) - low) / (high - low)) * (to - from);
    }

    /** Return the x under the pointer. */
    pointed(event) {
      const x = this.scale("x");
      return (event.clientX - this.element.getBoundingClientRect().left - x(0)) / (x(1) - x(0));
    }

    /** Return the figure with its moving parts. */
    complete() {
      return structuredClone({ data: [...this.figure.data, ...this.traces], layout: this.figure.layout });
    }

    dispose() {
      clearTimeout(this.timer);
      this.observer.disconnect();
      Plotly.purge(this.plot);
    }
  };

  /** Join the figures of several plots into one, three to a row, each under its title. */
  structcov.joinFigures = (figures, titles) => {
    const rows = Math.ceil(figures.length / 3);
    const legend = { orientation: "h", x: 0.5, xanchor: "center", y: -0.09, yanchor: "top" };
    const margin = { l: 60, r: 20, t: 80, b: 100 };
    const layout = { ...figures[0].layout, legend, margin, showlegend: true, annotations: [] };
    layout.grid = { rows, columns: 3, pattern: "independent", xgap: 0.2, ygap: 0.3 };
    const data = figures.flatMap((figure, index) => {
      const n = index ? index + 1 : "";
      const place = { xref: `x${n} domain`, yref: `y${n} domain` };
      layout[`xaxis${n}`] = figure.layout.xaxis;
      layout[`yaxis${n}`] = figure.layout.yaxis;
      layout.annotations.push(
        { ...place, x: 0, y: 1, yanchor: "bottom", text: titles[index], showarrow: false, font: { size: 15 } },
        ...figure.layout.annotations.map((note) => ({ ...note, ...place })),
      );
      return figure.data.map((trace) => ({ ...trace, xaxis: `x${n}`, yaxis: `y${n}` }));
    });
    return { data: namedOnce(data), layout };
  };
})();
