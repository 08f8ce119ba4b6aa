// The Simulate tab's work in the browser. See components/simulate/callbacks.py.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const PAUSE_MS = 250;
  const timers = {};

  dash.simulate = {
    /** Hand the settings to a slow panel once they have been still for a moment, if its view is shown. */
    settle(view, ...rest) {
      const [last, { panel, view: own }] = rest.splice(-2);
      clearTimeout(timers[panel]);
      const refused = document.getElementById(`${panel}-job`)?.dataset.state === "refused";
      if (view !== own || (!refused && JSON.stringify(rest) === JSON.stringify(last?.values))) return dash.no_update;
      const send = () => {
        if (own === "theory") dash.set_props("simulate-problem", { data: null });
        dash.set_props(`${panel}-settled`, { data: { values: rest, at: Date.now() } });
      };
      timers[panel] = setTimeout(send, last ? PAUSE_MS : 0);
      return dash.no_update;
    },

    markShare(figures, share) {
      if (!figures) return dash.no_update;
      return figures.map(({ data, layout }) => {
        const [marker, ...others] = layout.shapes;
        return { data, layout: { ...layout, shapes: [{ ...marker, x0: share, x1: share }, ...others] } };
      });
    },

    nextSeed: (clicks, seed) => String(((Number.parseInt(seed, 10) || 0) + 1) % 1e6),
  };
})();
