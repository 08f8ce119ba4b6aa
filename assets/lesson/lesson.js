// The lesson's card (components/lesson/card.py). It is open while the address has a `step`, and
// `?tab=lesson&step=3` stands for the view of that step. assets/shell.js hands it each address.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});
  const REMEMBERED = "structcov-lesson-step";
  const MARGIN = 8; // pixels above the picture on a phone
  const phone = matchMedia("(max-width: 720px)");
  let steps = [];
  let current = null; // the step's number, from 1

  const part = (name) => document.getElementById(`lesson-${name}`);

  /** Note the step at which the lesson opens next. A browser may refuse storage, and then starts at the first. */
  function remember(number) {
    try {
      sessionStorage.setItem(REMEMBERED, number);
    } catch {}
  }

  function remembered() {
    try {
      return sessionStorage.getItem(REMEMBERED);
    } catch {
      return null;
    }
  }

  // A tab grows while its graphs and words arrive. Until the student takes over, a phone stays on the step's picture.
  const growth = new ResizeObserver(() => {
    const picture = document.querySelector("[data-featured]");
    if (picture) window.scrollBy(0, picture.getBoundingClientRect().top - MARGIN);
  });
  for (const type of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(type, () => growth.disconnect(), { capture: true, passive: true });
  }

  const numbered = (text) => (steps[Number(text) - 1] ? Number(text) : null);

  /** Give `attribute` to just these elements, each with its place among them. */
  function mark(attribute, elements) {
    for (const old of document.querySelectorAll(`[${attribute}]`)) if (!elements.includes(old)) old.removeAttribute(attribute);
    for (const [place, element] of elements.entries()) element.setAttribute(attribute, place);
  }

  /** Bring a control into view, in the sidebar and out of its fold. */
  function reveal(control) {
    for (let fold = control; (fold = fold.parentElement.closest("details")); ) fold.open = true;
    const sidebar = control.closest(".controls");
    const hidden = control.getBoundingClientRect().bottom + 24 - sidebar.getBoundingClientRect().bottom;
    if (hidden > 0) sidebar.scrollTop += hidden;
  }

  function entry({ title }, place) {
    const link = Object.assign(document.createElement("a"), { textContent: title, href: `?tab=lesson&step=${place + 1}` });
    if (place + 1 === current) link.ariaCurrent = "step";
    const item = document.createElement("li");
    item.append(link);
    return item;
  }

  function show(number) {
    part("contents").open = false;
    if (number === current) return;
    current = number;
    document.body.toggleAttribute("data-lesson", Boolean(number));
    part("list").replaceChildren(...(number ? steps.map(entry) : []));
    if (number) {
      remember(number);
      part("count").textContent = `Step ${number} of ${steps.length}`;
      part("step").scrollTop = 0;
      part("title").textContent = steps[number - 1].title;
      part("next").textContent = number < steps.length ? "Next" : "Finish";
      if (number === 1 && document.activeElement === part("back")) part("next").focus();
      part("back").disabled = number === 1;
      dash.set_props("lesson-step", { children: steps[number - 1].words });
    }
    structcov.lesson.feature();
  }

  function turnTo(number) {
    if (number <= steps.length) return structcov.go(`?tab=lesson&step=${number}`);
    remember(1);
    close();
  }

  function close() {
    show(null);
    structcov.writeAddress();
    part("link").focus();
  }

  structcov.lesson = {
    start(declared) {
      steps = declared;
    },

    /** Show the step that `query` names, if any, and return the query of the tab to go with it. */
    follow(query) {
      const asked = new URLSearchParams(query);
      const named = numbered(asked.get("step"));
      const opening = asked.get("tab") === "lesson";
      show(named ?? (opening ? (numbered(remembered()) ?? 1) : null));
      return opening ? steps[current - 1].view : query.replace(/&step=[^&]*|(?<=\?)step=[^&]*/, "");
    },

    /** Return `query` with the step that is open, unless it speaks of the lesson itself. */
    marked: (query) => (current && !/[?&](tab=lesson|step=)/.test(query) ? `${query}&step=${current}` : query),

    /** Return a setting of the open step's view, as its link writes it. */
    setting: (name) => new URLSearchParams(steps[current - 1]?.view).get(name),

    /** Mark the step's picture and the controls that it names. On `arrival` at a tab, bring them into view. */
    feature(arrival = false) {
      const { graph, controls = [] } = steps[current - 1] ?? {};
      const find = (selector) => document.querySelector(`.pane[data-shown] :is(${selector})`);
      const panel = graph && find(`[data-graph="${graph}"], #${graph}`)?.closest(".panel");
      const named = controls.map((id) => find(`[data-control="${id}"], #${id}`)).filter(Boolean);
      mark("data-featured", panel ? [panel] : []);
      mark("data-named", named);
      if (!arrival) return;
      named.forEach(reveal);
      growth.disconnect();
      if (panel && phone.matches) growth.observe(panel.closest(".pane"));
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (target.id === "lesson-back") turnTo(current - 1);
    if (target.id === "lesson-next") turnTo(current + 1);
    if (target.id === "lesson-close") close();
  });
})();
