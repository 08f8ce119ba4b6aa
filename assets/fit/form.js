// The Fit data tab's buttons and text boxes, and the orders for its views. See components/fit/callbacks.py.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const VIEW_ROOM = 280; // pixels of a view that must show
  const PASTED = "pasted.txt";

  Object.assign((dash.fit ??= {}), {
    /** Pasted cells travel as a file, with the drop zone's limit and messages. */
    paste(clicks, text) {
      if (!text?.trim()) return dash.set_props("fit-pasted-error", { children: "Paste the cells here first." });
      dash.set_props("fit-pasted-error", { children: null });
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([text], PASTED));
      document.getElementById("fit-file-button").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },

    /** Take the views that do not apply out of the bar, and leave one that is open. Return whether to hide all. */
    fitted(result) {
      const withheld = result?.withheld ?? [];
      document.getElementById("fit-views").dataset.withheld = withheld.join(" ");
      if (withheld.includes(window.dash_component_api.getLayout("fit-view").props.value)) dash.set_props("fit-view", { value: "estimates" });
      return !result;
    },

    /** Return a view's [order, panels]: an open view follows the fit, and a closed one is emptied. */
    order(view, result, open, ...rest) {
      const [before, choice = null] = rest.reverse();
      const { no_update } = dash;
      const basis = result && (result[view] ?? result.key);
      if (before && before.basis === basis && before.choice === choice) return [no_update, no_update];
      if (result && open === view && !result.withheld.includes(view)) return [{ key: result.key, basis, choice }, no_update];
      return before ? [null, null] : [no_update, no_update];
    },
  });

  // Below a preview and warnings, a view that has been opened could lie off the screen.
  document.addEventListener("change", ({ target }) => {
    const bar = target.closest?.("#fit-view");
    if (bar && innerHeight - bar.getBoundingClientRect().bottom < VIEW_ROOM) bar.scrollIntoView();
  });

  // These boxes also show the analysis, so only the visitor's own typing counts as an edit, once it is finished.
  const TYPED = { "fit-formula": "formula", "fit-basis": "basis" };
  let typing = null;
  function finish(box) {
    if (typing !== box) return;
    typing = null;
    dash.fit.edit(TYPED[box.id], box.value);
  }
  document.addEventListener("input", ({ target }) => {
    if (target.id in TYPED) typing = target;
  });
  document.addEventListener("focusout", ({ target }) => finish(target));
  document.addEventListener("keydown", (event) => {
    const { key, target, ctrlKey, metaKey, shiftKey } = event;
    if (key === "Enter" && target.id === "fit-formula") {
      event.preventDefault();
      finish(target);
    }
    const inText = target.matches?.("textarea, input:not([type=radio], [type=checkbox])");
    const isOpen = document.querySelector("#fit-pane[data-shown]");
    if (key === "z" && (ctrlKey || metaKey) && !shiftKey && !inText && isOpen) dash.fit.undo();
  });
  dash.fit.isTyping = (name) => TYPED[typing?.id] === name;

  document.addEventListener("click", ({ target }) => {
    if (!target.closest?.("#fit-pane")) return;
    const { edit, set, take } = target.dataset;
    if (target.id === "fit-undo") dash.fit.undo();
    if (target.id === "fit-remove") dash.fit.edit("remove");
    if (edit) {
      const { kind, value, insists } = JSON.parse(edit);
      dash.fit.edit(kind, value, insists);
    }
    for (const [id, properties] of Object.entries(JSON.parse(set ?? "{}"))) dash.set_props(id, properties);
    if (take) dash.set_props("fit-take", { data: { kind: take, at: Date.now() } });
  });
})();
