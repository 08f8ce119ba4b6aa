// The Trade-off tab in the browser. A view (components/tradeoff/view.py) holds every step of the breakdown
// slider for one k, so that slider needs no request.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});
  const TABLE_PAUSE_MS = 200;
  const REST_MS = 100; // for which the sliders must be still before the worst bias is asked for
  const FRAME_MS = 17;
  const PAPER = { k: 2, estimator: "s", compare: "5, 10", loss: "biweight", law: "normal" };

  let root, view, breakdown, tableTimer, restTimer;
  let slidAt = 0;
  let plots = {};
  let goal = null; // the jump that the server is solving, until something newer overtakes it

  const part = (name) => document.getElementById(`tradeoff-${name}`);
  const set = (name, value) => dash.set_props(`tradeoff-${name}`, { value });
  const store = (name, data) => dash.set_props(`tradeoff-${name}`, { data });
  const titleOf = (key) => plots[key].element.closest(".panel").querySelector("h2").innerText.replaceAll("\u2060", "");

  function write(element, text) {
    if (element.textContent !== text) element.textContent = text;
  }

  function caption() {
    const context = `k = ${view.k}, ${structcov.tradeoffWords.percent(breakdown)} breakdown`;
    return `${context}, ${view.model}`;
  }

  function step(index) {
    return Object.fromEntries(Object.entries(view.steps).map(([key, column]) => [key, column[index]]));
  }

  /** Return the values at a breakdown point, or undefined if the view lacks them. */
  function pointAt(value) {
    const index = view.steps.breakdown.indexOf(value);
    return index < 0 ? view.between.find((point) => point.breakdown === value) : step(index);
  }

  function mount(initialBreakdown) {
    [breakdown, goal, slidAt] = [initialBreakdown, null, performance.now()];
    for (const plot of Object.values(plots)) plot.dispose();
    root = part("results");
    plots = {};
    for (const element of root.querySelectorAll("[data-plot]")) {
      const key = element.dataset.plot;
      plots[key] = new structcov.LivePlot(element, view.config, () => `${titleOf(key)}<br><sub>${caption()}</sub>`);
      if (key in view.figures) followMouse(plots[key]);
    }
  }

  /** Let a click or a drag on a panel choose the breakdown point. A finger is left to scroll the page. */
  function followMouse(plot) {
    const choose = (event) => {
      const steps = view.steps.breakdown;
      set("breakdown", Math.min(Math.max(Number(plot.pointed(event).toFixed(3)), steps[0]), steps.at(-1)));
    };
    plot.element.addEventListener("pointerdown", (event) => {
      if (event.pointerType === "touch" || event.button) return;
      event.preventDefault(); // keeps the drag from Plotly
      plot.element.setPointerCapture(event.pointerId);
      choose(event);
    });
    plot.element.addEventListener("pointermove", (event) => {
      if (plot.element.hasPointerCapture(event.pointerId)) choose(event);
    });
  }

  function showLegend() {
    const entry = (name, kind, colour) => {
      const item = Object.assign(document.createElement("li"), { textContent: name, className: kind });
      item.style.setProperty("--key", colour);
      return item;
    };
    const lines = view.figures.are_regression.data.map(({ name, line }) => entry(name, line.dash, line.color));
    const least = view.figures.g1.data.find(({ marker }) => marker)?.marker.line.color;
    part("legend").replaceChildren(...lines, ...(least ? [entry("Least sensitivity", "least", least)] : []));
  }

  function showView() {
    showLegend();
    write(part("notes"), view.notes);
    for (const key of ["g1", "g2"]) part(`least-${key}`).disabled = !view.minima.includes(key);
    clearTimeout(tableTimer);
    tableTimer = setTimeout(() => dash.set_props("tradeoff-table", { children: view.table }), TABLE_PAUSE_MS);
  }

  function showBreakdown() {
    const point = pointAt(breakdown);
    if (!point) return store("again", Date.now()); // typed between two steps: the server solves for it
    const { tradeoffWords: words, tradeoffMarks: marks } = structcov;
    const highest = view.steps.cutoff.findLastIndex((cutoff) => cutoff !== null);
    write(part("headline"), words.headline(point, highest < 0 ? null : step(highest), view));
    for (const element of root.querySelectorAll("[data-value]")) {
      write(element, words.readout(element.dataset.value, point[element.dataset.value]));
    }
    const loss = marks.onDensity(view, point);
    for (const [key, plot] of Object.entries(plots)) {
      if (key in view.figures) plot.show(view.figures[key], marks.onCurves(view, key, point));
      else plot.show(loss.figure, loss.traces(key));
    }
    Object.assign(root.dataset, { k: view.k, breakdown: point.breakdown });
    clearTimeout(restTimer);
    // The request may be due already, but must not hold up the frame that shows these curves.
    requestAnimationFrame(() => {
      clearTimeout(restTimer);
      restTimer = setTimeout(() => store("rested", Date.now()), Math.max(slidAt + REST_MS - performance.now(), FRAME_MS));
    });
  }

  function saveAll(format) {
    const keys = Object.keys(plots).filter((key) => key in view.figures);
    const figure = structcov.joinFigures(keys.map((key) => plots[key].complete()), keys.map(titleOf));
    figure.layout.title = { text: `${view.estimator}-estimator at ${caption()}`, x: 0.01, y: 0.98, font: { size: 17 } };
    structcov.saveFigure(figure, format, "tradeoff", 1200, 760);
  }

  const actions = {
    "least-g1": () => pursue("g1"),
    "least-g2": () => pursue("g2"),
    paper() {
      for (const [name, value] of Object.entries(PAPER)) set(name, value);
    },
    alone: () => set("compare", ""),
    svg: () => saveAll("svg"),
    png: () => saveAll("png"),
  };
  document.addEventListener("click", ({ target }) => {
    if (target.matches("#tradeoff-pane [data-action]") && view) actions[target.dataset.action]();
  });

  function pursue(name, text) {
    if (goal?.name !== name) dropGoal();
    goal = { name, text, at: performance.now() };
    store("goal", goal);
  }

  function dropGoal() {
    if (goal?.refused) store("problem", null);
    if (goal?.text) set(`to-${goal.name}`, "");
    goal = null;
  }

  // This event comes a frame or two before Dash would run a callback.
  document.addEventListener("slide", ({ target, detail: value }) => {
    slidAt = performance.now();
    if (!target.closest("#tradeoff-breakdown") || !root?.isConnected || value === breakdown) return;
    breakdown = value;
    dropGoal();
    showBreakdown();
  });

  dash.tradeoff = {
    show(_mounted, latest, value) {
      view = latest;
      if (root !== part("results")) mount(value);
      showView();
      showBreakdown();
      return dash.no_update;
    },

    aim(text, _submitted, id) {
      const name = id.replace("tradeoff-to-", "");
      if (text?.trim()) pursue(name, text);
      else if (goal?.name === name) dropGoal();
    },

    land(landing, ...settings) {
      if (!goal || landing?.at !== goal.at) return;
      if (JSON.stringify(landing.settings) !== JSON.stringify(settings)) return;
      if (landing.problem) {
        goal.refused = true;
        store("problem", landing.problem);
      } else {
        dropGoal();
        set("breakdown", landing.breakdown);
      }
    },
  };
})();
