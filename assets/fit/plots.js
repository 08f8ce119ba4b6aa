// Links the Fit data tab's plots: one subject is lit in all of them, and a click picks a breakdown point.
// components/fit/views/subject_marks.py and monitoring.py make the traces and shapes that are changed here.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});
  let lit = null; // the subject's id
  let breakdown = null;
  let structure = null;

  const plots = () => document.querySelectorAll("#fit-pane .js-plotly-plot");

  /** Return the changes to a figure's layout that put its marker at the present breakdown point. */
  function markerMove({ meta, shapes }) {
    const moves = meta === "breakdowns" && breakdown !== null && shapes[0].x0 !== breakdown;
    return moves ? { x0: breakdown, x1: breakdown } : null;
  }
  structcov.markBreakdown = (layout) => Object.assign(layout.shapes?.[0] ?? {}, markerMove(layout));

  function refresh(plot) {
    if (!plot.data || !plot.offsetParent) return;
    const move = markerMove(plot.layout);
    if (move) Plotly.relayout(plot, { "shapes[0].x0": move.x0, "shapes[0].x1": move.x1 });
    const at = plot.data.findIndex((trace) => trace.meta === "lit");
    if (at < 0 || plot.data[at].name === (lit ?? "")) return;
    const own = (axis) =>
      plot.data
        .filter((trace) => trace.meta === "subjects")
        .flatMap((trace) => trace[axis].filter((_, i) => lit !== null && trace.customdata[i] === lit));
    Plotly.restyle(plot, { name: lit ?? "", x: [own("x")], y: [own("y")] }, at);
  }

  function light(subject) {
    lit = subject;
    const note = document.getElementById("fit-lit");
    const clear = Object.assign(document.createElement("button"), { className: "button", onclick: () => light(null) });
    clear.append("Clear");
    note?.replaceChildren(...(lit === null ? [] : [`Lit up: ${lit}`, clear]));
    plots().forEach(refresh);
  }

  /** Plotly reports clicks on points only, so the place and the subject under the pointer are tracked here. */
  function connect(plot) {
    let hovered = null;
    const subjectOf = ({ points }) => points.find((point) => point.data.meta === "subjects")?.customdata ?? null;
    plot.on("plotly_hover", (event) => (hovered = subjectOf(event)));
    plot.on("plotly_unhover", () => (hovered = null));
    plot.on("plotly_click", (event) => {
      hovered = subjectOf(event);
      if (hovered !== null) light(hovered === lit ? null : hovered);
    });
    plot.on("plotly_afterplot", () => setTimeout(refresh, 0, plot));
    plot.onclick = ({ clientX, clientY }) => {
      const area = plot.querySelector(".nsewdrag")?.getBoundingClientRect();
      if (plot.layout.meta !== "breakdowns" || hovered !== null || !area) return;
      if (clientX < area.left || clientX > area.right || clientY < area.top || clientY > area.bottom) return;
      const [left, right] = plot.layout.xaxis.range;
      const picked = left + ((right - left) * (clientX - area.left)) / area.width;
      if (breakdown === null) dash.set_props("fit-estimator", { value: "s" });
      dash.set_props("fit-breakdown", { value: Math.min(Math.round(100 * picked) / 100, 0.5) });
    };
    refresh(plot);
  }

  /** The table of structures outlasts a change of structure, so the one in use is marked here. */
  function markStructure() {
    for (const button of document.querySelectorAll("#fit-views [data-structure]")) {
      button.ariaPressed = button.dataset.structure === structure;
    }
  }

  let waiting = false;
  const observer = new MutationObserver(() => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      markStructure();
      for (const plot of plots()) {
        if (plot.on && plot.connectedTo !== plot.on) {
          plot.connectedTo = plot.on; // Plotly drops all listeners when it starts a plot anew
          connect(plot);
        } else refresh(plot);
      }
    });
  });

  let dataset = null;
  Object.assign((dash.fit ??= {}), {
    markChoices(result) {
      observer.observe(document.getElementById("fit-views"), { subtree: true, childList: true, attributeFilter: ["data-shown"] });
      breakdown = result?.breakdown ?? null;
      structure = result?.structure;
      markStructure();
      light(result && result.dataset === dataset ? lit : null);
      dataset = result?.dataset;
    },
    lightRow(rows) {
      if (rows?.length) light(rows[0].id);
    },
  });

  document.addEventListener("click", ({ target }) => {
    const subject = target.closest?.("#fit-verdict") && target.dataset.subject;
    if (subject) light(subject === lit ? null : subject);
  });
})();
