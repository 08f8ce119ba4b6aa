// Opens tabs, and keeps the address bar and the settings in step. See components/shell.py.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const structcov = (window.structcov ??= {});

  let defaults = {}; // tab -> setting -> default
  let active = null;
  const queries = {}; // tab -> the query that restores it, for each tab opened so far
  const values = {}; // tab -> setting -> value
  const contents = {}; // tab -> the element that was last mounted in it
  const libraries = {}; // tab -> promise that its scripts have run
  const faulty = {}; // tab -> id of the place that shows its error
  let addressTimer;

  const asText = (value) => (Array.isArray(value) ? value.join(",") : String(value ?? ""));

  function queryOf(tab) {
    const query = new URLSearchParams({ tab });
    for (const [name, fallback] of Object.entries(defaults[tab])) {
      const value = values[tab][name];
      if (value === undefined || value === null) continue;
      const text = Array.isArray(fallback) ? asText(value).trim().replace(/[\s,]+/g, ",") : asText(value);
      if (text !== asText(fallback)) query.set(name, text);
    }
    return `?${query}`.replaceAll("%2C", ",").replaceAll("%3A", ":");
  }

  function writeAddress() {
    clearTimeout(addressTimer);
    const query = queries[active] && structcov.lesson.marked(queries[active]);
    if (query && query !== location.search) history.replaceState(null, "", query);
  }

  function remember(tab, changed) {
    values[tab] = { ...values[tab], ...changed };
    queries[tab] = queryOf(tab);
    // Browsers limit how often the address may change, so wait for a pause in a drag.
    clearTimeout(addressTimer);
    addressTimer = setTimeout(writeAddress, 200);
  }

  function loadLibraries(tab) {
    const load = (held) =>
      new Promise((onload, onerror) =>
        document.body.append(Object.assign(document.createElement("script"), { src: held.src, onload, onerror })),
      );
    return (libraries[tab] ??= Promise.all([...document.querySelectorAll(`script[data-tab="${tab}"]`)].map(load)));
  }

  async function mount(tab, query) {
    queries[tab] = query;
    report(null, tab);
    // Until the answer comes, the old picture must not pass for that of the new link.
    const pane = document.getElementById(`${tab}-pane`);
    pane.toggleAttribute("data-mounting", true);
    for (const wait of pane.querySelector(".loading").getAnimations({ subtree: true })) wait.currentTime = 0;
    try {
      await loadLibraries(tab);
    } catch {
      delete libraries[tab];
      delete queries[tab];
      report({ message: "The server did not answer. Choose this tab again to retry." }, tab);
      return;
    }
    dash.set_props(`${tab}-opened`, { data: { query, at: Date.now() } });
  }

  function open(address) {
    const query = structcov.lesson.follow(address);
    const asked = new URLSearchParams(query).get("tab");
    const tabs = Object.keys(defaults);
    active = tabs.includes(asked) ? asked : tabs[0];
    for (const tab of tabs) {
      document.getElementById(`${tab}-tab`).setAttribute("aria-selected", tab === active);
      document.getElementById(`${tab}-pane`).toggleAttribute("data-shown", tab === active);
    }
    document.title = `${document.getElementById(`${active}-tab`).textContent} · structcov`;
    const missing = document.querySelector(`#${active}-pane[data-mounting]`); // its request may have been lost
    if (missing || queries[active] !== query) mount(active, query);
    else structcov.lesson.feature(true);
  }

  function go(query) {
    writeAddress();
    const address = structcov.lesson.marked(query);
    if (address !== location.search) history.pushState(null, "", address);
    window.scrollTo(0, 0);
    open(address);
  }
  Object.assign(structcov, { go, writeAddress });

  /** Show the parts made by `controls.when` whose condition holds. */
  structcov.showConditional = () => {
    for (const part of document.querySelectorAll("[data-when]")) {
      const value = values[part.closest(".pane").dataset.tab]?.[part.dataset.when];
      part.toggleAttribute("data-shown", part.dataset.is.split(" ").includes(asText(value)));
    }
  };

  const unfolded = new Set(); // by the last message, and not used since
  for (const type of ["click", "focusin"]) {
    document.addEventListener(type, ({ target }) => {
      for (const fold of unfolded) if (fold.contains(target)) unfolded.delete(fold);
    });
  }

  /** Show {option, message} beside the control at fault, or else atop the tab, unless it is `only_there`; null clears it. */
  function report(problem, tab) {
    if (document.getElementById(faulty[tab])) dash.set_props(faulty[tab], { children: null });
    delete faulty[tab];
    // A fold that only a message had opened closes with it. On a phone it would push the results off the screen.
    for (const fold of unfolded) if (fold.firstElementChild.offsetParent) fold.open = false;
    unfolded.clear();
    if (!problem) return;
    const place = document.getElementById(`${tab}-${problem.option}-error`);
    for (let fold = place; (fold = fold?.parentElement.closest("details")); ) {
      if (!fold.open) unfolded.add(fold);
      fold.open = true;
    }
    const isThere = place?.parentElement.offsetParent;
    if (!isThere && problem.only_there) return;
    faulty[tab] = isThere ? place.id : `${tab}-alert`;
    if (!isThere) window.scrollTo(0, 0);
    dash.set_props(faulty[tab], { children: problem.message });
  }

  dash.shell = {
    start(declared, steps) {
      defaults = declared;
      structcov.lesson.start(steps);
      open(location.search);
    },
    follow(...given) {
      const tab = given.pop();
      const pane = document.getElementById(`${tab}-pane`);
      const content = document.getElementById(`${tab}-mount`).firstElementChild;
      const arrival = content !== contents[tab];
      if (!arrival && pane.hasAttribute("data-mounting")) return dash.no_update; // the old controls, which are on their way out
      contents[tab] = content;
      pane.toggleAttribute("data-mounting", false);
      const read = (name) => window.dash_component_api.getLayout(`${tab}-${name}`)?.props.value;
      remember(tab, Object.fromEntries(Object.keys(defaults[tab]).map((name) => [name, read(name)])));
      structcov.showConditional();
      structcov.lesson.feature(arrival && tab === active);
      return dash.no_update;
    },
    report,
  };

  document.addEventListener("click", (event) => {
    const link = event.target.closest?.('a[href^="?"]');
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey || link.target) return;
    event.preventDefault();
    const query = link.getAttribute("href");
    const tab = new URLSearchParams(query).get("tab");
    const isTab = link.getAttribute("role") === "tab";
    go(query === `?tab=${tab}` ? (queries[tab] ?? query) : query); // a link without settings keeps the tab's own
    if (!isTab) document.getElementById(tab === "lesson" ? "lesson-next" : `${active}-tab`).focus();
  });

  document.addEventListener("click", ({ target }) => {
    if (target.matches(".loading button")) open(queries[active] ? structcov.lesson.marked(queries[active]) : location.search);
  });

  document.addEventListener("slide", ({ target, detail: value }) => {
    const tab = target.closest(".pane:not([data-mounting])")?.dataset.tab;
    if (tab) remember(tab, { [target.closest(".field").dataset.control.slice(tab.length + 1)]: value });
  });

  document.addEventListener("keydown", (event) => {
    const tabs = [...document.querySelectorAll('.masthead [role="tab"]')];
    const at = tabs.indexOf(event.target);
    const step = { ArrowLeft: -1, ArrowRight: 1, " ": 0 }[event.key];
    if (at < 0 || step === undefined || event.altKey) return;
    event.preventDefault();
    const next = tabs.at((at + step) % tabs.length);
    next.focus();
    next.click();
  });

  window.addEventListener("popstate", () => {
    clearTimeout(addressTimer);
    open(location.search);
  });
})();
