// The browser's half of components/widgets/job_panel.py. A panel has one request in flight at a time, and a newer
// wish replaces any that is waiting, so replies arrive in order and the last one always wins.
(() => {
  const POLL_MS = 350;
  const TIMEOUT_MS = 90000;
  const QUIET_MS = 400; // work that ends sooner shows no panel
  const POLL_FAILURES = 8;
  const LOST = "The server did not answer. Your choices are kept: check the connection, then retry.";
  const panels = new Map();

  const CONTENT = `
    <span class="job-text" role="status"></span>
    <progress max="1"></progress>
    <span class="job-share"></span>
    <button type="button" class="button job-cancel">Cancel</button>
    <button type="button" class="button job-retry">Retry</button>`;

  // A panel ends with its element: a tab that is mounted anew must get nothing that the old one asked for.
  const current = (name) => (panels.get(name)?.element.isConnected ? panels.get(name) : null);

  class Panel {
    constructor(name, element) {
      this.name = name;
      this.element = element;
      const config = JSON.parse(document.getElementById("_dash-config").textContent);
      this.url = `${location.origin}${config.requests_pathname_prefix}_work/${name}`;
      this.status = { state: "idle" };
      this.job = null; // the key of the job being followed
      this.wish = null; // the next request
      this.latest = null; // the newest request, even if it was never sent, which Retry repeats
      this.started = null; // the last one that started work, in case the newest starts none
      this.busy = false;
      this.failures = 0;
      this.figures = []; // by output, as JSON
    }

    post(body) {
      return fetch(this.url, {
        method: "POST",
        headers: { "Content-Type": "application/json" },
        body: JSON.stringify(body),
        keepalive: Boolean(body.cancel),
        signal: AbortSignal.timeout(TIMEOUT_MS),
      });
    }

    ask(wish) {
      const triggered = [...new Set([...(this.wish?.triggered ?? []), ...wish.triggered])];
      this.wish = this.latest = { values: wish.values, triggered };
      this.next();
    }

    retry() {
      this.show({ state: "running" });
      this.wish = this.retried = this.latest;
      this.next();
    }

    cancel() {
      this.wish = null;
      this.cancelled = this.busy; // the reply on its way is no longer wanted
      this.drop();
      this.show({ state: "cancelled" });
      this.element.dispatchEvent(new CustomEvent("job-cancelled", { bubbles: true }));
    }

    drop() {
      if (this.job) this.post({ job: this.job, cancel: true }).catch(() => {});
      this.job = null;
    }

    async next() {
      if (this.busy) return;
      if (!this.element.isConnected) return this.drop();
      if (!this.wish && !this.job) return;
      clearTimeout(this.poll);
      const wish = this.wish;
      const before = this.status;
      this.wish = null;
      this.busy = true;
      let slow;
      if (wish) {
        this.element.setAttribute("data-busy", "true");
        if (!this.job) slow = setTimeout(() => this.cancelled || this.show({ state: "running" }), QUIET_MS);
      }
      let reply;
      try {
        const response = await this.post({ ...wish, job: this.job });
        if (!response.ok) throw new Error(response.statusText);
        reply = await response.json();
        this.failures = 0;
      } catch {
        // A job outlives a web worker, so a poll is worth repeating.
        const patient = !wish && ++this.failures < POLL_FAILURES;
        reply = patient ? { state: "unchanged" } : { state: "failed", message: LOST, retry: true, job: this.job };
      }
      clearTimeout(slow);
      this.busy = false;
      if (wish && reply.state !== "unchanged") this.started = wish;
      else if (wish && wish === this.retried && !this.cancelled && !this.wish) {
        if (this.started && this.started !== wish) this.wish = this.started;
        else reply = { state: "idle" };
      }
      this.receive(reply, before);
      if (this.wish) this.next();
      else if (this.job) this.poll = setTimeout(() => this.next(), POLL_MS);
    }

    receive(reply, before) {
      if (reply.state !== "unchanged") this.job = reply.job ?? null;
      if (this.cancelled || reply.state === "failed") this.drop();
      if (reply.outputs && !this.cancelled && this.element.isConnected) {
        this.reply = reply;
        window.dash_clientside.set_props(`${this.name}-reply`, { data: performance.now() });
      }
      if (this.cancelled) this.show(this.status);
      else this.show(reply.state === "unchanged" ? before : reply);
      this.cancelled = false;
    }

    /** Note the figure of an output, and say whether it is the last one again, which Plotly would redraw. */
    isDrawn(index, figure) {
      const before = this.figures[index];
      this.figures[index] = JSON.stringify(figure);
      return before === this.figures[index];
    }

    show(status) {
      this.status = status;
      const { element } = this;
      if (!element.firstChild) {
        element.innerHTML = CONTENT;
        // Each button gives way to the other, which the second half of a double click must not press.
        element.querySelector(".job-cancel").onclick = ({ detail }) => detail > 1 || this.cancel();
        element.querySelector(".job-retry").onclick = ({ detail }) => detail > 1 || this.retry();
      }
      const [text, bar, share, cancel, retry] = element.children;
      const { label } = element.dataset;
      const pending = status.state === "queued" || status.state === "running";
      const hadFocus = element.contains(document.activeElement);
      const words =
        {
          queued: `Waiting for a free slot on the server: number ${status.place} in the queue.`,
          running: `${label}…`,
          cancelled: "Cancelled.",
          failed: status.message,
        }[status.state] ?? "";
      if (text.textContent !== words) text.textContent = words;
      element.dataset.state = status.state;
      element.dataset.busy = pending || Boolean(this.wish);
      bar.hidden = status.state !== "running";
      bar.ariaLabel = label;
      if (status.progress) bar.value = status.progress;
      else bar.removeAttribute("value");
      share.textContent = !bar.hidden && status.progress ? `${Math.floor(100 * status.progress)}%` : "";
      cancel.hidden = !pending;
      retry.hidden = !(status.retry || status.state === "cancelled");
      if (hadFocus) (pending ? cancel : retry).focus({ preventScroll: true });
    }
  }

  window.structcovJobs = {
    request(name, values) {
      if (!current(name)) panels.set(name, new Panel(name, document.getElementById(`${name}-job`)));
      const triggered = window.dash_clientside.callback_context.triggered.map((input) => input.prop_id);
      panels.get(name).ask({ values, triggered: triggered.filter((id) => id !== ".") });
      return window.dash_clientside.no_update;
    },

    /** Forget the panel's work, so that the next request does not wait for the one in flight. */
    abandon(name) {
      const panel = current(name);
      if (!panel) return;
      panel.element = document.createElement("div");
      panel.drop();
    },

    outputs(name) {
      const { no_update } = window.dash_clientside;
      const panel = current(name);
      if (!panel?.reply) return no_update;
      const { outputs, unchanged } = panel.reply;
      const isFigure = (index) => window.dash_clientside.callback_context.outputs_list[index].property === "figure";
      return outputs.map((value, index) =>
        unchanged.includes(index) || (isFigure(index) && panel.isDrawn(index, value)) ? no_update : value,
      );
    },
  };

  window.addEventListener("pagehide", () => {
    for (const panel of panels.values()) if (panel.job) panel.cancel();
  });
})();
