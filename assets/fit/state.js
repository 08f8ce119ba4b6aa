// The browser's half of components/fit/analysis/step.py. It holds the tab's one state, the earlier ones for Undo,
// and the edits that the server has not yet dealt with. The controls only ever show what the server sends.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const PLACE = `structcov analysis ${location.pathname}`;
  const UNDO_STEPS = 30;
  const otherTabs = new BroadcastChannel(PLACE);

  let state = null;
  let history = [];
  let pending = [];
  let form = null; // the controls as they show the state
  let made = 0; // edits so far
  let done = 0; // of those, dealt with
  let reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";

  const same = (a, b) => JSON.stringify(a ?? null) === JSON.stringify(b ?? null);
  const isBlank = (value) => value === null || value === undefined || value.length === 0;
  const pendingFor = (name) => pending.findLast(({ kind }) => kind === name);
  const triggered = () => dash.callback_context.triggered.map(({ prop_id, value }) => [prop_id.slice(4).split(".")[0], value]);

  /** Ticks come in the order of the clicks. Only that of the question's occasions and groups means nothing. */
  function inListOrder(name, value) {
    if (!name.startsWith("ask-") || !Array.isArray(value)) return value;
    return form.controls[name].options.map((each) => each.value).filter((each) => value.includes(each));
  }

  /** The memory lasts as long as the browser tab. A browser may forbid it, and the tab then works without. */
  function withStorage(use) {
    try {
      return use(sessionStorage);
    } catch {
      return null;
    }
  }

  function remember(storage, memory) {
    try {
      storage.setItem(PLACE, JSON.stringify(memory));
    } catch {
      storage.setItem(PLACE, JSON.stringify({ ...memory, history: [] })); // too large, with all of Undo's steps
    }
  }

  function edit(kind, value = null, insists = false) {
    if (kind === "remove") window.structcovJobs.abandon("fit");
    pending.push({ number: ++made, kind, value, insists });
    dash.set_props("fit-edits", { data: { state, edits: [...pending] } });
    markPending();
  }

  /** While another edit is under way, Cancel is what takes it back. */
  const canUndo = () => history.length > 0 && pending.every(({ kind }) => kind === "undo" || kind === "refit");
  function markPending() {
    document.getElementById("fit-undo")?.setAttribute("aria-disabled", !canUndo());
    const controls = document.querySelector("#fit-pane .controls");
    controls?.setAttribute("data-pending", pending.length);
    controls?.toggleAttribute("data-answered", Boolean(state?.fitted) && pending.every(({ kind }) => kind === "refit"));
  }

  /** Bring the controls into line, but for those that the visitor has moved since, and the box `typed`. */
  function show(typed) {
    for (const [name, properties] of Object.entries(form.controls)) {
      const now = window.dash_component_api.getLayout(`fit-${name}`)?.props ?? {};
      const moved = pendingFor(name) || name === typed || dash.fit.isTyping(name);
      const changes = Object.entries(dash.fit.forPicker(properties)).filter(([key, value]) => !same(now[key], value) && !(moved && key === "value"));
      if (changes.length) dash.set_props(`fit-${name}`, Object.fromEntries(changes));
    }
    delete form.controls.preview.open; // from now on the visitor opens and closes it
    // sidebar.css shows the pickers that the design needs.
    document.querySelector("#fit-pane .controls").dataset.shape = form.controls.shape.value;
    dash.fit.listLevels(form.levels);
    // The upload before the last stays on the server for Undo, until there is another.
    const own = (each) => (each?.own ?? each)?.source?.upload;
    document.getElementById("fit-file-button").dataset.spare = history.map(own).findLast((key) => key && key !== own(state)) ?? "";
    markPending();
  }

  Object.assign((dash.fit ??= {}), {
    edit,

    undo() {
      if (canUndo()) edit("undo", history.pop());
    },

    /** After a reload the tab goes on where it was. A link that is followed keeps only the visitor's own data. */
    open(link) {
      const memory = withStorage((storage) => JSON.parse(storage.getItem(PLACE)));
      [state, history, pending, form] = [memory?.state ?? state, memory?.history ?? history, [], null];
      const goesOn = reloaded && memory?.example === link.example;
      reloaded = false;
      edit("link", goesOn ? null : link);
      return dash.no_update;
    },

    /** A control that differs from what it was last told to show has been moved by the visitor. */
    picked() {
      for (const [name, shown] of triggered()) {
        const value = dash.fit.fromPicker(shown);
        const before = (pendingFor(name) ?? form?.controls[name] ?? { value: undefined }).value;
        if (!same(value, before) && !(isBlank(value) && isBlank(before))) edit(name, inListOrder(name, value));
      }
    },

    uploaded() {
      for (const [name, file] of triggered()) if (file) edit(name, file);
    },

    refit: () => edit("refit"),

    /** A reply without a state is a refusal. One without `done` refuses all that was pending. */
    follow(next) {
      const dealtWith = next.done ?? made;
      const removed = pending.some(({ kind, number }) => kind === "remove" && number <= dealtWith);
      const typed = next.done ? next.typed : pending.findLast(({ kind }) => kind === "formula" || kind === "basis")?.kind;
      pending = pending.filter(({ number }) => number > dealtWith);
      if (next.state) {
        const earlier = next.history.filter(({ number }) => number > done).map((step) => step.state);
        [state, form, history] = [next.state, next.form, removed ? [] : [...history, ...earlier].slice(-UNDO_STEPS)];
        const memory = { state, history, example: form.controls.example.value, at: Date.now() };
        withStorage((storage) => (removed ? storage.removeItem(PLACE) : remember(storage, memory)));
      }
      done = Math.max(done, dealtWith);
      if (removed) {
        dash.set_props("fit-pasted", { value: "" });
        otherTabs.postMessage("removed");
        withStorage(() => localStorage.setItem(PLACE, Date.now()));
      }
      if (form) show(typed);
      if (next.deferred && !pending.length) edit("refit");
    },
  });

  document.addEventListener("job-cancelled", ({ target }) => {
    if (target.id !== "fit-job") return;
    pending = [];
    if (form) show();
  });

  // The data are gone for all of this visitor's tabs, so none may go on showing or remembering them.
  function forget() {
    withStorage((storage) => storage.removeItem(PLACE));
    if (state) location.reload();
  }
  otherTabs.onmessage = forget;

  // A tab that was asleep, or at another site, has missed that message, and goes by the time of the last removal.
  function catchUp() {
    if (withStorage((storage) => JSON.parse(storage.getItem(PLACE)).at < localStorage.getItem(PLACE))) forget();
  }
  window.addEventListener("pageshow", catchUp);
  catchUp();
})();
