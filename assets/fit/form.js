// The Fit data tab's controls, and the orders for its views. See components/fit/callbacks.py.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const MAX_CROSSED = 10; // effects whose interactions are offered
  const VIEW_ROOM = 280; // pixels of a view that must show
  const PASTED = "pasted.txt";
  let lastFile = null;

  const changed = (id) => dash.callback_context.triggered.some((input) => input.prop_id.startsWith(`${id}.`));
  const option = (value, label = value) => ({ value, label });

  function combinations(items, size) {
    if (!size) return [[]];
    return items.flatMap((item, i) => combinations(items.slice(i + 1), size - 1).map((rest) => [item, ...rest]));
  }

  Object.assign((dash.fit ??= {}), {
    changed,

    /** Switch to the new file. How to read it starts afresh, unless it is a new version or settings await it. */
    uploaded(file, wanted) {
      const outputs = dash.callback_context.outputs_list;
      const keep = !file || wanted || file.name === lastFile;
      lastFile = file?.name;
      const blank = { "fit-keep_case": [], "fit-catalog": null, "fit-guess": null, "fit-sheet": null, "fit-decimal": null, "fit-dates": null };
      if (!file || file.recalled) return outputs.map(() => dash.no_update);
      dash.set_props("fit-removed", { children: null });
      const reading = outputs.slice(2).map(({ id }) => (keep ? dash.no_update : id in blank ? blank[id] : ""));
      return ["own", file.key, ...reading];
    },

    /** Pasted cells travel as a file, with the drop zone's limit and messages. */
    paste(clicks, text) {
      if (!text?.trim()) return dash.set_props("fit-pasted-error", { children: "Paste the cells here first." });
      dash.set_props("fit-pasted-error", { children: null });
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], PASTED));
      lastFile = null;
      document.getElementById("fit-file-button").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },

    suggestStructure: (example) => (example === "own" ? [dash.no_update, dash.no_update] : ["suggested", null]),

    listEffects(dataset, shape, subject, time, response, columns, chosen) {
      const wide = shape === "wide" || shape === "unrelated";
      if (!dataset) return [dash.no_update, wide];
      const names = dataset.columns.map((column) => column.name);
      const taken = wide ? [subject, ...(columns ?? [])] : [subject, response];
      const labels = new Map(names.includes("occasion") || shape === "clusters" ? [] : [["occasion", "occasion"]]);
      if (wide && !names.includes("time")) labels.set("time", "time (linear)");
      for (const name of [...names.filter((name) => !taken.includes(name)), ...(chosen ?? [])]) {
        if (!labels.has(name)) labels.set(name, name);
      }
      return [[...labels].map(([name, label]) => option(name, label)), wide];
    },

    /** Offer the pairs and triples of the effects. An interaction leaves with any of its effects. */
    listInteractions(effects, dataset, chosen) {
      effects ??= [];
      let terms = (chosen ?? []).map((value) => JSON.parse(value));
      if (!changed("fit-dataset")) terms = terms.filter((term) => term.every((name) => effects.includes(name)));
      const crossed = effects.slice(0, MAX_CROSSED);
      const offered = [...combinations(effects.slice(0, 4 * MAX_CROSSED), 2), ...combinations(crossed, 3), ...terms];
      const unique = new Map(offered.map((term) => [JSON.stringify([...term].sort()), term]));
      const options = [...unique.values()].map((term) => option(JSON.stringify(term), term.join(" × ")));
      return [options, terms.length === (chosen ?? []).length ? dash.no_update : terms.map((term) => JSON.stringify(term))];
    },

    useMatrices: (clicks, blurs, text, inForce) => (text === inForce ? dash.no_update : text),

    /** assets/fit/sidebar.css shows the pickers that the design needs. */
    markDesign(shape, typed) {
      const controls = document.querySelector("#fit-pane .controls");
      controls.dataset.shape = shape;
      controls.toggleAttribute("data-beyond-pickers", Boolean(typed && !typed.pickers));
    },

    exclude({ add, remove }, before) {
      const others = (before ?? []).filter((entry) => JSON.stringify(entry) !== JSON.stringify(add ?? remove));
      return add ? [...others, add] : others;
    },

    fitted(result, dataset) {
      if (!result) return dataset ? [true, dash.no_update, dash.no_update, dash.no_update] : [true, [], "", true];
      const options = [...result.factors.map((name) => option(name)), option("", "No groups")];
      return [false, options, result.by ?? "No groups", result.factors.length < (result.by ? 2 : 1)];
    },

    /** Return a view's [order, panels]: an open view follows the fit, and a closed one is emptied. */
    order(view, result, open, ...rest) {
      const [before, choice = null] = rest.reverse();
      const { no_update } = dash;
      const basis = result && (result[view] ?? result.key);
      if (before && before.basis === basis && before.choice === choice) return [no_update, no_update];
      if (result && open === view) return [{ key: result.key, basis, choice }, no_update];
      return before ? [null, null] : [no_update, no_update];
    },
  });

  // Below a preview and warnings, a view that has been opened could lie off the screen.
  document.addEventListener("change", ({ target }) => {
    const bar = target.closest?.("#fit-view");
    if (bar && innerHeight - bar.getBoundingClientRect().bottom < VIEW_ROOM) bar.scrollIntoView();
  });

  // The formula box also shows the pickers' model, so only the visitor's own typing may count as a change.
  let typing = false;
  function applyFormula({ target }) {
    if (target.id !== "fit-formula" || !typing) return;
    typing = false;
    dash.set_props("fit-rewrite", { data: { formula: target.value, at: Date.now() } });
  }
  document.addEventListener("input", ({ target }) => {
    if (target.id === "fit-formula") typing = true;
  });
  document.addEventListener("focusout", applyFormula);
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target.id !== "fit-formula") return;
    event.preventDefault();
    applyFormula(event);
  });

  document.addEventListener("click", ({ target }) => {
    if (!target.closest?.("#fit-pane")) return;
    const { fitAgain, set, take } = target.dataset;
    if (fitAgain !== undefined) {
      dash.set_props("fit-download-note", { children: null });
      dash.set_props("fit-again", { data: Date.now() });
    }
    for (const [id, properties] of Object.entries(JSON.parse(set ?? "{}"))) {
      // A store whose contents are the same as last time would tell nobody of the click.
      if (properties.data?.constructor === Object) properties.data.at = Date.now();
      dash.set_props(id, properties);
    }
    if (take) dash.set_props("fit-take", { data: { kind: take, at: Date.now() } });
  });
})();
