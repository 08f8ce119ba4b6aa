// The lesson's card (components/lesson/card.py). It is open while the address has a `step`, and
// `?tab=lesson&step=3` stands for the view of that step. assets/shell.js hands it each address.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});
  let steps = [];
  let current = null; // the step's number, from 1

  const part = (name) => document.getElementById(`lesson-${name}`);

  function show(number) {
    if (number === current) return;
    current = number;
    document.body.toggleAttribute("data-lesson", Boolean(number));
    if (number) {
      part("count").textContent = `Lesson, step ${number} of ${steps.length}`;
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
      const named = steps[Number(asked.get("step")) - 1] ? Number(asked.get("step")) : null;
      const opening = asked.get("tab") === "lesson";
      show(named ?? (opening ? 1 : null));
      return opening ? steps[current - 1].view : query.replace(/&step=[^&]*|(?<=\?)step=[^&]*/, "");
    },

    /** Return `query` with the step that is open, unless it speaks of the lesson itself. */
    marked: (query) => (current && !/[?&](tab=lesson|step=)/.test(query) ? `${query}&step=${current}` : query),

    /** Bring the step's graph to the front of its tab. */
    feature() {
      const panel = document.querySelector(`figure[data-graph="${steps[current - 1]?.graph}"]`)?.closest(".panel");
      for (const other of document.querySelectorAll("[data-featured]")) other.toggleAttribute("data-featured", false);
      panel?.toggleAttribute("data-featured", true);
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (target.id === "lesson-back") turnTo(current - 1);
    if (target.id === "lesson-next") turnTo(current + 1);
    if (target.id === "lesson-close") turnTo(Infinity);
  });
})();
