// Shows the meaning of a term (components/widgets/terms.py) while it is pointed at, focused or tapped.
(() => {
  "use strict";
  const MARGIN = 8; // between the tip and the window's edge
  const GRACE_MS = 150; // for the pointer to cross from the term to its tip
  const tip = Object.assign(document.createElement("div"), { id: "term-tip", role: "tooltip", hidden: true });
  let shown = null;
  let leaving;

  function hide() {
    shown?.removeAttribute("aria-describedby");
    shown = null;
    tip.hidden = true;
  }

  /** Put the tip under its term, or over it if there is no room. */
  function place() {
    const line = shown.getClientRects()[0];
    if (!line || line.bottom < 0 || line.top > innerHeight) return hide();
    const { offsetWidth: width, offsetHeight: height } = tip;
    const below = shown.getBoundingClientRect().bottom + MARGIN / 2;
    const rightmost = document.documentElement.clientWidth - width - MARGIN;
    tip.style.left = `${Math.max(MARGIN, Math.min(line.left, rightmost))}px`;
    tip.style.top = `${below + height + MARGIN < innerHeight ? below : line.top - height - MARGIN / 2}px`;
  }

  function show(term) {
    clearTimeout(leaving);
    hide();
    shown = term;
    Object.assign(tip, { textContent: term.dataset.meaning, hidden: false });
    (term.closest("main") ?? document.body).append(tip);
    term.setAttribute("aria-describedby", tip.id);
    place();
  }

  const termOf = (event) => event.target.closest?.(".term");

  document.addEventListener("pointerover", (event) => {
    if (event.pointerType === "touch" || event.buttons) return;
    clearTimeout(leaving);
    if (termOf(event)) show(termOf(event));
    else if (shown && event.target !== tip && shown !== document.activeElement) leaving = setTimeout(hide, GRACE_MS);
  });
  document.addEventListener("focusin", (event) => termOf(event) && show(termOf(event)));
  document.addEventListener("focusout", (event) => event.target === shown && hide());
  document.addEventListener("click", (event) => {
    if (!termOf(event)) return hide();
    event.preventDefault(); // a term in a label does not work the label's control
    show(termOf(event));
  });
  document.addEventListener("keydown", (event) => event.key === "Escape" && hide());
  document.addEventListener("scroll", () => shown && place(), true);
})();
