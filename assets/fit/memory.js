// Lets the Fit data tab return to the visitor's own file after a reload, or after a look at an example.
// The memory lasts as long as the browser tab. It holds the file's key and the choices, but no measurement.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const PLACE = `structcov fit ${location.pathname}`;
  const changed = (id) => dash.fit.changed(id);

  /** A browser may forbid the storage, or have filled it. The tab then works without a memory. */
  function withStorage(use) {
    try {
      return use(sessionStorage);
    } catch {
      return null;
    }
  }
  const read = () => withStorage((storage) => JSON.parse(storage.getItem(PLACE)));

  Object.assign((dash.fit ??= {}), {
    remember(file, result, example, catalog, guess, matrices, ...reading) {
      if (!file && changed("fit-file")) withStorage((storage) => storage.removeItem(PLACE));
      if (!file || example !== "own") return;
      const before = read();
      const fitted = result?.upload === file.key && changed("fit-result");
      const { choices, shape } = fitted ? result : before?.file.key === file.key ? before.file : {};
      const memory = { file: { ...file, choices, shape }, catalog, guess, matrices, reading };
      withStorage((storage) => storage.setItem(PLACE, JSON.stringify(memory)));
    },

    /** Start the tab's first reading, so that no reply from before the recall can undo it. */
    recall(example, file) {
      const memory = read();
      const now = Date.now();
      const outputs = dash.callback_context.outputs_list.map(() => dash.no_update);
      if (example !== "own" || !memory || (file && file.key !== memory.file.key)) {
        return changed("fit-example") ? outputs : outputs.with(0, now);
      }
      // components/fit/data/reading.py picks the file's `choices` once for each value of `recalled`.
      const recalled = { ...memory.file, recalled: now };
      if (file) return recalled.choices ? outputs.with(0, now).with(1, recalled) : outputs;
      const { catalog, guess, matrices, reading } = memory;
      const sheets = reading[0] ? [reading[0]] : []; // a picker drops a value that is not on its list
      return [now, recalled, catalog, guess ?? null, matrices, matrices ?? "", sheets, ...reading];
    },
  });
})();
