// The behaviour of components/widgets/controls.py and components/widgets/panels.py.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});

  const phone = matchMedia("(max-width: 720px)");
  // A saved figure with a caption, in pixels: `top` holds the title and two rows of legend, and a line so many letters.
  const CAPTIONED = { width: 760, height: 600, top: 92, line: 16, letters: 105 };
  const CHOICES = ".dash-options-list";

  /** Read a typed number, with a decimal point or comma; NaN if it is none. */
  structcov.parseNumber = (text) => (text.trim() ? Number(text.replace(",", ".").replace("−", "-")) : NaN);

  function showValue(thumb) {
    const box = thumb.closest(".slider")?.querySelector(".slider-box input");
    if (!box) return;
    const decimals = (box.parentElement.dataset.step.split(".")[1] ?? "").length;
    const value = Number(thumb.getAttribute("aria-valuenow"));
    // One more decimal shows that a typed value lies between two steps.
    box.value = value.toFixed(Number(value.toFixed(decimals)) === value ? decimals : decimals + 1);
    refuse(box, false);
    thumb.dispatchEvent(new CustomEvent("slide", { bubbles: true, detail: value }));
  }

  function refuse(box, refused) {
    if (refused === (box.getAttribute("aria-invalid") === "true")) return;
    box.setAttribute("aria-invalid", refused);
    const place = `${box.closest(".field").dataset.control}-error`;
    dash.set_props(place, { children: refused ? box.parentElement.dataset.refusal : null });
  }

  function addBox(holder, thumb) {
    const id = holder.closest(".field").dataset.control;
    const box = Object.assign(document.createElement("input"), { id: `${id}-typed`, autocomplete: "off" });
    const { low, high, whole } = holder.dataset;
    if (Number(low) >= 0) box.inputMode = "decimal";
    box.addEventListener("change", () => {
      const [, percentage] = (Number(high) <= 1 && box.value.match(/^(.*)%\s*$/)) || []; // only of a share
      const typed = structcov.parseNumber(percentage ?? box.value);
      const value = percentage ? Number((typed / 100).toPrecision(12)) : typed;
      const valid = value >= Number(low) && value <= Number(high) && (whole !== "true" || Number.isInteger(value));
      refuse(box, !valid);
      if (valid) dash.set_props(id, { value });
    });
    for (const element of [box, thumb]) element.setAttribute("aria-labelledby", `${id}-label`);
    box.setAttribute("aria-describedby", `${id}-error`);
    holder.append(box);
    showValue(thumb);
  }

  /** Dash calls radio buttons and check boxes the options of a list box, which may hold no input. */
  function restoreRole(choice) {
    choice.removeAttribute("role");
    choice.removeAttribute("aria-selected");
    choice.closest(CHOICES).removeAttribute("role");
  }

  // A message may appear past the sidebar's edge, or under the slider that a phone pins to its foot.
  const messages = new ResizeObserver((changes) => {
    changes.find(({ contentRect }) => contentRect.height)?.target.scrollIntoView({ block: "nearest" });
  });

  // That of a link can come before Dash has drawn the controls above it, which then push it out again.
  let untouched = true;
  for (const type of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(type, () => (untouched = false), { once: true, capture: true, passive: true });
  }

  /** Finish the controls that Dash has just drawn: it gives no way to name them for a screen reader. */
  function enhance() {
    for (const holder of document.querySelectorAll(".slider-box:empty")) {
      const thumb = holder.parentElement.querySelector('[role="slider"][aria-valuenow]');
      if (thumb) addBox(holder, thumb);
    }
    for (const list of document.querySelectorAll(".field button.dash-dropdown:not([aria-labelledby$='-label'])")) {
      list.setAttribute("aria-labelledby", `${list.closest(".field").dataset.control}-label`);
      Object.assign(list, { role: "combobox", ariaHasPopup: "dialog" });
    }
    // Dash sends the focus through an input that it hides from screen readers. controls.css removes that.
    for (const list of document.querySelectorAll('button.dash-dropdown[tabindex="-1"]')) list.tabIndex = 0;
    const opened = document.querySelector('.field .dash-dropdown[aria-expanded="true"]')?.closest(".field");
    if (opened) {
      document.querySelector(".dash-dropdown-content")?.setAttribute("aria-labelledby", `${opened.dataset.control}-label`);
    }
    document.querySelectorAll(`${CHOICES} [role="option"]`).forEach(restoreRole);
    for (const place of document.querySelectorAll(".field-error:not([data-watched])")) {
      messages.observe(place);
      place.toggleAttribute("data-watched", true);
    }
    document.querySelectorAll(".phone-fold:not([data-fitted])").forEach(fitFold);
    structcov.showConditional();
    if (untouched) document.querySelector(".field-error:not(:empty)")?.scrollIntoView({ block: "nearest" });
  }

  function fitFold(fold) {
    fold.open = !phone.matches || Boolean(fold.querySelector(".field-error:not(:empty), [data-named]"));
    fold.toggleAttribute("data-fitted", true);
  }
  phone.addEventListener("change", () => document.querySelectorAll(".phone-fold").forEach(fitFold));

  const observer = new MutationObserver((changes) => {
    let added = false;
    for (const change of changes) {
      const { attributeName, target, addedNodes } = change;
      if (attributeName === "aria-valuenow") showValue(target);
      else if (attributeName === "aria-labelledby") added ||= target.matches(".dash-dropdown");
      else if (!attributeName) added ||= target instanceof HTMLElement && addedNodes[0] instanceof HTMLElement;
      else if (target.matches(`${CHOICES} [aria-selected]`)) restoreRole(target);
    }
    if (added) enhance();
  });
  const watched = { subtree: true, childList: true, attributeFilter: ["aria-valuenow", "aria-selected", "aria-labelledby"] };
  document.addEventListener("DOMContentLoaded", () => observer.observe(document.body, watched));

  document.addEventListener(
    "toggle",
    ({ target }) => {
      const body = target.querySelector(":scope > [data-markdown]:empty");
      if (!body || !target.open) return;
      const props = { children: body.dataset.markdown, mathjax: true };
      dash.set_props(body.id, { children: { namespace: "dash_core_components", type: "Markdown", props } });
    },
    true,
  );

  /** Save a figure, {data, layout}, as an SVG or a PNG fit for print. */
  structcov.saveFigure = (figure, format, name, width, height) =>
    Plotly.downloadImage(figure, { format, filename: name, width, height, scale: format === "png" ? 3 : 1 });

  /** Return a figure of `panels.captioned` under its title and its settings, with a legend. */
  function withCaption({ data, layout }) {
    const lines = [];
    for (const setting of layout.meta.settings) {
      if (lines.length && lines.at(-1).length + setting.length < CAPTIONED.letters) lines.push(`${lines.pop()} · ${setting}`);
      else lines.push(setting);
    }
    const place = { x: 0.015, y: 0.965, xanchor: "left", yanchor: "top" };
    const subtitle = { text: lines.join("<br>"), font: { size: 12 } };
    const title = { ...place, text: layout.meta.title, font: { size: 17 }, subtitle };
    const margin = { ...layout.margin, t: CAPTIONED.top + CAPTIONED.line * lines.length };
    return { data, layout: { ...layout, title, margin, showlegend: true } };
  }

  document.addEventListener("click", ({ target }) => {
    const { save, name } = target.dataset ?? {};
    const plot = save && target.closest("figure")?.querySelector(".js-plotly-plot");
    if (!plot) return;
    // A graph that draws part of itself outside Plotly supplies the whole as `completeFigure`.
    const figure = plot.completeFigure?.() ?? { data: plot.data, layout: plot.layout };
    if (figure.layout.meta?.settings) {
      structcov.saveFigure(withCaption(figure), save, name, CAPTIONED.width, CAPTIONED.height);
    } else structcov.saveFigure(figure, save, name, Math.max(plot.clientWidth, 560), Math.max(plot.clientHeight, 380));
  });
})();
