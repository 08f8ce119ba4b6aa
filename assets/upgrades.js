// The browser's half of components/hosting/upgrades.py. It wraps fetch, since Dash offers no way to add a header.
(() => {
  "use strict";
  const MARK = "X-Structcov-Build";
  const mark = document.querySelector(`meta[name="${MARK}"]`).content;
  const unmarked = window.fetch;
  window.fetch = (address, options) => {
    if (options?.method !== "POST") return unmarked(address, options);
    const headers = new Headers(options.headers);
    headers.set(MARK, mark);
    return unmarked(address, { ...options, headers });
  };
})();
