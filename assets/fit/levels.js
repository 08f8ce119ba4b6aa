// The Fit data tab's lists for the order of the occasions and for the reference level of each factor.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  let moved = null; // the button to give the focus back to, as [level, step]

  function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
  }

  function orderList(levels, reorder) {
    const arrow = (at, step) => {
      const button = element("button", { type: "button", className: "button" }, step < 0 ? "↑" : "↓");
      button.ariaLabel = `Move ${levels[at]} ${step < 0 ? "earlier" : "later"}`;
      button.ariaDisabled = !(at + step in levels); // a disabled button would drop the focus
      button.onclick = () => {
        if (!(at + step in levels)) return;
        moved = [levels[at], step];
        reorder(levels.with(at, levels[at + step]).with(at + step, levels[at]));
      };
      if (moved?.[0] === levels[at] && moved[1] === step) queueMicrotask(() => button.focus());
      return button;
    };
    const items = levels.map((level, at) => element("li", {}, element("span", {}, level), arrow(at, -1), arrow(at, 1)));
    moved = null;
    return element("ol", { className: "level-order" }, ...items);
  }

  function referencePicker(name, levels, reference, choose) {
    const select = element("select", { onchange: () => choose(select.value) }, ...levels.map((level) => new Option(level, level)));
    select.value = levels.includes(reference) ? reference : levels[0];
    if (document.activeElement?.closest(".level-reference")?.firstChild.textContent === name) queueMicrotask(() => select.focus());
    return element("label", { className: "level-reference" }, element("span", {}, name), select);
  }

  /** `order` has no column if the occasions are the columns of a row per subject. */
  (dash.fit ??= {}).listLevels = ({ order, references = [] }) => {
    const { edit } = dash.fit;
    const reorder = (levels) => (order.column ? edit("order", { [order.column]: levels }) : edit("columns", levels));
    document.getElementById("fit-order").replaceChildren(...(order?.levels.length > 1 ? [orderList(order.levels, reorder)] : []));
    const pickers = references.map(({ column, levels, chosen }) =>
      referencePicker(column, levels, chosen, (level) => edit("reference", { [column]: level })),
    );
    document.getElementById("fit-reference").replaceChildren(...pickers);
  };
})();
