// A button with `data-copy` copies the table or the text before it, so that it pastes into Word as such.
(() => {
  "use strict";
  const RULE = "1px solid black";
  const SHOWN_MS = 1500;
  const FORMULA = /^[=+\-@]/; // a spreadsheet would run such a cell

  /** Word keeps only styles that stand on the elements. The rules are a journal's: above and below the head, and at the foot. */
  function forWord(part) {
    const copy = part.cloneNode(true);
    for (const extra of copy.querySelectorAll(".page-only")) extra.remove();
    for (const cell of copy.querySelectorAll("th, td")) {
      const row = cell.parentElement;
      const align = cell.matches(".block") ? "center" : cell.matches(".numeric") ? "right" : "left";
      const text = cell.textContent;
      cell.textContent = FORMULA.test(text) ? `'${text}` : text;
      cell.style.cssText = `padding: 2pt 6pt; text-align: ${align}`;
      if (row.matches("thead > :first-child")) cell.style.borderTop = RULE;
      if (row.matches(":last-child")) cell.style.borderBottom = RULE;
    }
    if (copy.matches("table")) copy.style.borderCollapse = "collapse";
    return copy;
  }

  function asText(copy) {
    if (!copy.rows) return [...copy.children].map((paragraph) => paragraph.textContent).join("\n\n");
    const written = (cell) => cell.textContent.replace(/\s/g, " ") + "\t".repeat(cell.colSpan - 1);
    return [...copy.rows].map((row) => [...row.cells].map(written).join("\t")).join("\n");
  }

  document.addEventListener("click", ({ target }) => {
    if (target.dataset?.copy === undefined) return;
    const part = target.previousElementSibling;
    const copy = forWord(part.querySelector("table") ?? part);
    const fill = (event) => {
      event.preventDefault();
      event.clipboardData.setData("text/html", copy.outerHTML);
      event.clipboardData.setData("text/plain", asText(copy));
    };
    // navigator.clipboard is missing on a lab's server without HTTPS.
    document.addEventListener("copy", fill);
    target.dataset.said = document.execCommand("copy") ? "Copied" : "Select it and copy by hand";
    document.removeEventListener("copy", fill);
    setTimeout(() => delete target.dataset.said, SHOWN_MS);
  });
})();
