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

  (dash.fit ??= {}).listLevels = (dataset, shape, time, measured, effects, categorical, chosen) => {
    const columns = new Map((dataset?.columns ?? []).map((column) => [column.name, column]));
    const choices = (part) => new Map(Object.entries(chosen?.[part] ?? {}));
    const set = (part, name, value) =>
      dash.set_props("fit-levels", { data: { ...chosen, [part]: Object.fromEntries(choices(part).set(name, value)) } });
    const isFactor = (name) =>
      columns.get(name)?.levels.length > 1 && (columns.get(name).kind === "text" || categorical?.includes(name));
    const ordered = (name) => {
      const { levels } = columns.get(name);
      return [...new Set([...(choices("order").get(name) ?? []).filter((level) => levels.includes(level)), ...levels])];
    };

    const order = [];
    if (shape === "wide" && measured?.length > 1) order.push(orderList(measured, (value) => dash.set_props("fit-columns", { value })));
    else if (shape === "long" && isFactor(time)) order.push(orderList(ordered(time), (levels) => set("order", time, levels)));
    document.getElementById("fit-order").replaceChildren(...order);

    const pickers = (effects ?? [])
      .filter(isFactor)
      .map((name) => referencePicker(name, ordered(name), choices("reference").get(name), (level) => set("reference", name, level)));
    document.getElementById("fit-reference").replaceChildren(...pickers);
  };
})();
