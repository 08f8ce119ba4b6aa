// Fills the bodies of tables whose cells came as one piece of JSON. See components/fit/views/drawing/rows.py.
(() => {
  "use strict";
  const filled = new WeakMap(); // body -> the JSON that it shows

  function fill(body) {
    if (filled.get(body) === body.dataset.rows) return;
    filled.set(body, body.dataset.rows);
    const { kinds, rows } = JSON.parse(body.dataset.rows);
    body.replaceChildren();
    for (const cells of rows) {
      const row = body.insertRow();
      for (const [i, textContent] of cells.entries()) Object.assign(row.insertCell(), { textContent, className: kinds[i] });
    }
  }

  const observer = new MutationObserver(() => document.querySelectorAll("#fit-views tbody[data-rows]").forEach(fill));
  (window.structcov ??= {}).fillTables = (views) => observer.observe(views, { subtree: true, childList: true, attributeFilter: ["data-rows"] });
})();
