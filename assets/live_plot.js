// A Plotly graph whose moving parts are drawn on a sheet of their own, since a redraw by Plotly is too slow
// to follow a slider. Those parts are written as Plotly traces, so that a download can include them.
(() => {
  "use strict";
  const structcov = (window.structcov ??= {});
  const PAUSE_MS = 200; // a graph out of sight waits for this pause in the changes
  const SVG = "http://www.w3.org/2000/svg";

  const setAttributes = (element, attributes) => {
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  };

  structcov.LivePlot = class {
    /** `caption()` gives the title of a download. */
    constructor(element, config, caption) {
      this.element = element;
      this.config = { ...config, responsive: false };
      this.plot = document.createElement("div");
      this.sheet = document.createElementNS(SVG, "svg");
      this.sheet.classList.add("live-sheet");
      this.traces = [];
      this.plot.completeFigure = () => {
        const { data, layout } = this.complete();
        const title = { text: caption(), x: 0.01, font: { size: 15 } };
        const legend = { ...layout.legend, y: -0.2, yanchor: "top" };
        const margin = { l: 60, r: 20, t: 44, b: 90 };
        return { data, layout: { ...layout, title, legend, margin, showlegend: true } };
      };
      element.replaceChildren(this.plot, this.sheet);
      this.observer = new ResizeObserver(() => this.refresh());
      this.observer.observe(element);
    }

    /** Show `figure`, which has fixed margins and ranges, with `traces` (lines or dots) on top. */
    show(figure, traces) {
      this.figure = figure;
      this.traces = traces;
      if (figure === this.drawn) this.drawSheet();
      else this.refresh();
    }

    refresh() {
      clearTimeout(this.timer);
      const { top, bottom } = this.element.getBoundingClientRect();
      if (bottom > 0 && top < innerHeight) this.draw();
      else this.timer = setTimeout(() => this.draw(), PAUSE_MS);
    }

    draw() {
      const { clientWidth: width, clientHeight: height } = this.element;
      if (!width || !this.figure) return; // hidden; the observer calls again when it is shown
      if (this.figure === this.drawn && width === this.width && height === this.height) return;
      Object.assign(this, { width, height, drawn: this.figure });
      const layout = { ...structuredClone(this.figure.layout), width, height };
      Plotly.react(this.plot, [...this.figure.data], layout, this.config);
      this.drawSheet();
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

    drawSheet() {
      const [x, y] = [this.scale("x"), this.scale("y")];
      while (this.sheet.children.length > this.traces.length) this.sheet.lastChild.remove();
      this.traces.forEach((trace, index) => {
        const path = this.sheet.children[index] ?? this.sheet.appendChild(document.createElementNS(SVG, "path"));
        const points = trace.x.map((value, i) => [x(value), y(trace.y[i])]);
        const { marker, line } = trace;
        const r = marker?.size / 2;
        const dot = ([left, top]) => `M${left - r},${top}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
        setAttributes(path, {
          d: marker ? points.map(dot).join("") : `M${points.join("L")}`,
          fill: marker?.color ?? trace.fillcolor ?? "none",
          stroke: (marker?.line ?? line).color,
          "stroke-width": (marker?.line ?? line).width,
          "stroke-dasharray": line?.dash === "dot" ? "3 3" : "none",
        });
      });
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
    const named = new Set();
    const data = figures.flatMap((figure, index) => {
      const n = index ? index + 1 : "";
      const place = { xref: `x${n} domain`, yref: `y${n} domain` };
      layout[`xaxis${n}`] = figure.layout.xaxis;
      layout[`yaxis${n}`] = figure.layout.yaxis;
      layout.annotations.push(
        { ...place, x: 0, y: 1, yanchor: "bottom", text: titles[index], showarrow: false, font: { size: 15 } },
        ...figure.layout.annotations.map((note) => ({ ...note, ...place })),
      );
      return figure.data.map((trace) => {
        const showlegend = trace.showlegend !== false && !named.has(trace.name);
        named.add(trace.name);
        return { ...trace, xaxis: `x${n}`, yaxis: `y${n}`, showlegend };
      });
    });
    return { data, layout };
  };
})();
