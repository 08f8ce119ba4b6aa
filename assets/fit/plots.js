// Links the Fit data tab's plots: a click opens a subject, which is lit in all of them, or picks a
// breakdown point. components/fit/views/drawing/subject_marks.py and monitoring.py make the traces and shapes that are changed here.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});
  let lit = null; // the subject's id
  let breakdown = null;

  const touch = matchMedia("(pointer: coarse)");
  const plots = () => document.querySelectorAll("#fit-pane .js-plotly-plot");

  /** Return the changes to a figure's layout that put its marker at the present breakdown point. */
  function markerMove({ meta, shapes }) {
    const moves = meta === "breakdowns" && breakdown !== null && shapes[0].x0 !== breakdown;
    return moves ? { x0: breakdown, x1: breakdown } : null;
  }
  structcov.markBreakdown = (layout) => Object.assign(layout.shapes?.[0] ?? {}, markerMove(layout));

  /** Return the changes to a plot's traces that light up the open subject. Each pair of axes has its own. */
  function lighting({ data }) {
    const places = data.flatMap((trace, at) => (trace.meta === "lit" && trace.name !== (lit ?? "") ? [at] : []));
    const own = (axis) => (at) =>
      data
        .filter((trace) => trace.meta === "subjects" && trace.xaxis === data[at].xaxis)
        .flatMap((trace) => trace[axis].filter((_, i) => lit !== null && trace.customdata[i] === lit));
    return [{ name: lit ?? "", x: places.map(own("x")), y: places.map(own("y")) }, places];
  }

  function refresh(plot) {
    if (!plot.data || !plot.offsetParent) return;
    const move = markerMove(plot.layout);
    if (move) Plotly.relayout(plot, { "shapes[0].x0": move.x0, "shapes[0].x1": move.x1 });
    if (touch.matches && plot.layout.dragmode) Plotly.relayout(plot, { dragmode: false }); // a finger must scroll
    const [changes, places] = lighting(plot);
    if (places.length) Plotly.restyle(plot, changes, places);
  }

  const open = (subject) => dash.set_props("fit-subject-opened", { data: subject });

  function subjectOf({ points }) {
    for (const { data, customdata, pointIndex } of points) {
      if (data.meta === "subjects" || data.meta === "far") return customdata;
      if (data.meta?.ids) return data.meta.ids[pointIndex[1]];
    }
    return null;
  }

  /** Plotly reports clicks on points only, so the place and the subject under the pointer are tracked here. */
  function connect(plot) {
    let hovered = null;
    plot.completeFigure = () => structcov.withTitle(plot, plot.closest("figure").ariaLabel, Math.max(plot.clientWidth, 560));
    plot.on("plotly_hover", (event) => (hovered = subjectOf(event)));
    plot.on("plotly_unhover", () => (hovered = null));
    plot.on("plotly_click", (event) => {
      hovered = subjectOf(event);
      if (hovered !== null) open(hovered);
    });
    plot.on("plotly_afterplot", () => setTimeout(refresh, 0, plot));
    plot.onclick = ({ clientX, clientY }) => {
      const area = plot.querySelector(".nsewdrag")?.getBoundingClientRect();
      if (plot.layout.meta !== "breakdowns" || hovered !== null || !area) return;
      if (clientX < area.left || clientX > area.right || clientY < area.top || clientY > area.bottom) return;
      const [left, right] = plot.layout.xaxis.range;
      const picked = left + ((right - left) * (clientX - area.left)) / area.width;
      dash.fit.edit("at_breakdown", Math.min(Math.round(100 * picked) / 100, 0.5));
    };
    refresh(plot);
  }

  let waiting = false;
  const observer = new MutationObserver(() => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      for (const plot of plots()) {
        if (plot.on && plot.connectedTo !== plot.on) {
          plot.connectedTo = plot.on; // Plotly drops all listeners when it starts a plot anew
          connect(plot);
        } else refresh(plot);
      }
    });
  });

  let dataset = null;
  let opener = null; // the element that gets the focus back when the card closes
  Object.assign((dash.fit ??= {}), {
    markChoices(result) {
      observer.observe(document.querySelector("#fit-pane .content"), { subtree: true, childList: true, attributeFilter: ["data-shown"] });
      structcov.fillTables(document.getElementById("fit-views"));
      breakdown = result?.breakdown ?? null;
      plots().forEach(refresh);
      if (!result || result.dataset === dataset) return;
      dataset = result.dataset;
      if (lit !== null) open(null);
    },
    /** The server is asked only while a subject is open, and once more to close it. */
    orderProfile(subject, result, before) {
      if (subject && result) return { subject, key: result.key };
      return before ? null : dash.no_update;
    },
    light(subject) {
      lit = subject ?? null;
      plots().forEach(refresh);
      const card = document.getElementById("fit-card");
      if (lit !== null && !card.contains(document.activeElement)) opener = document.activeElement;
      // The grid keeps the focus, so that its rows can be walked through.
      if (!opener?.closest("#fit-grid")) (lit === null ? opener : card)?.focus({ preventScroll: true });
    },
    openRow(rows) {
      if (rows?.length) open(rows[0].id);
    },
  });

  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Escape" && target.closest?.("#fit-card")) open(null);
  });
})();
