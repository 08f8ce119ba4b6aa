// Keeps the choice between the recommended analysis and the paper's S in step with the estimator's controls.
// An upload starts on the first, and an example on the second. See components/fit/model/method.py.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const NO_CHOICE = ["tab", "example", "view", "replicates"]; // settings that say nothing of the analysis
  let lastUpload = null; // its name
  let ownAnalysis = null; // that of the visitor's own data, while an example is shown

  const names = (wires) => wires.map(({ id }) => id.replace("fit-", ""));
  const named = (wires, values) => Object.fromEntries(names(wires).map((name, i) => [name, values[i]]));
  const holds = (preset, now) => Object.entries(preset).every(([name, value]) => now[name] === value);

  /** Return the outputs that bring the controls from `now` to `wanted`. */
  const changes = (wanted, now) =>
    Object.keys(now).map((name) => (name in wanted && wanted[name] !== now[name] ? wanted[name] : dash.no_update));

  Object.assign((dash.fit ??= {}), {
    usePreset(chosen, presets, ...values) {
      return changes(presets[chosen] ?? {}, named(dash.callback_context.outputs_list, values));
    },

    markPreset(...values) {
      const presets = values.pop();
      const now = named(dash.callback_context.inputs_list, values);
      dash.set_props("fit-preset", { value: Object.keys(presets).find((key) => holds(presets[key], now)) ?? null });
    },

    /** Choices for the visitor's own data stay, whether made by hand, by a link or by loaded settings. */
    startAnalysis(example, file, wanted, presets, ...values) {
      const now = named(dash.callback_context.outputs_list, values);
      const before = new URLSearchParams(location.search); // the address follows the controls a moment later
      const wasOwn = before.get("example") === "own";
      const isNew = dash.fit.changed("fit-file") && file && !file.recalled && !(wasOwn && file.name === lastUpload);
      lastUpload = file?.name ?? null;
      let next = {};
      if (isNew) {
        const chosen = wanted || (wasOwn && [...before.keys()].some((name) => !NO_CHOICE.includes(name)));
        [next, ownAnalysis] = [chosen ? {} : presets.recommended, null];
      } else if (example !== "own" && wasOwn && file && !ownAnalysis) [next, ownAnalysis] = [presets.paper, now];
      else if (example === "own" && ownAnalysis) [next, ownAnalysis] = [ownAnalysis, null];
      return changes(next, now);
    },
  });
})();
