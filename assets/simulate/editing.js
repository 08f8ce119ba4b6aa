// Dragging, adding and removing the points of the sample. Each becomes an entry of the setting `edits`, which
// components/simulate/edits.py reads.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  let entries = [];

  const subjectOf = (entry) => Number.parseInt(entry, 10);

  /** Return how many of the entries the lesson's step made. They are not the student's to take back. */
  function given() {
    const own = window.structcov.lesson.setting("edits")?.split(",") ?? [];
    return own.every((entry, place) => entry === entries[place]) ? own.length : 0;
  }

  function write(latest) {
    entries = latest;
    dash.set_props("simulate-edits", { value: entries.join(", ") });
  }

  /** Write a place to a thousandth of the graph's width, which keeps a link short. */
  function placed(subject, point, plot) {
    const [left, right] = plot.layout.xaxis.range;
    const decimals = Math.max(0, Math.ceil(3 - Math.log10(right - left)));
    return [subject, ...point.map((value) => Number(value.toFixed(decimals)))].join(":");
  }

  window.structcov.makeDraggable("simulate-scatter", {
    marks: (plot) =>
      plot.data.flatMap(({ customdata, x, y, meta }) =>
        (customdata ?? []).map(([key], i) => ({ key, point: [x[i], y[i]], prominent: meta === "edited" })),
      ),

    /** One drag is one entry, which Undo takes back whole. */
    drag(subject, point, plot, continued) {
      write([...(continued ? entries.slice(0, -1) : entries), placed(subject, point, plot)]);
    },

    click(subject, point, plot) {
      if (entries.includes(String(subject))) return; // removed already, and still drawn only until the server answers
      const unused = 1 + Math.max(plot.layout.meta.n, ...entries.map(subjectOf).filter(Number.isFinite));
      write([...entries, subject === undefined ? placed(unused, point, plot) : String(subject)]);
    },
  });

  document.addEventListener("click", ({ target }) => {
    if (target.id === "simulate-undo") write(entries.slice(0, -1));
    if (target.id === "simulate-reset") write(entries.slice(0, given()));
  });

  dash.editing = {
    /** Note the entries, and say whether Undo and Reset have nothing to do. */
    follow(text) {
      entries = (text ?? "").split(/[\s,]+/).filter(Boolean);
      return Array(2).fill(entries.length === given());
    },

    /** Edits belong to one sample. */
    forget: () => (entries.length ? "" : dash.no_update),
  };
})();
