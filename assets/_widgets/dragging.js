// Lets a pointer drag the points of a Plotly graph, and click between them.
(() => {
  "use strict";
  const structcov = (window.structcov ??= {});
  const REACH = { mouse: 9, touch: 22 }; // pixels within which a point is taken to be meant
  const SLIP = 4; // pixels that a click may move before it is a drag
  const HOLD_MS = 350; // for which a finger must rest on a point to take it
  const DOUBLE_MS = 500; // within which a second click at one place is half of a double click

  const gapBetween = (one, other) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY);
  const reachOf = ({ pointerType }) => REACH[pointerType] ?? REACH.mouse;
  const clamp = (share) => Math.min(Math.max(share, 0), 1);

  /** Return the maps between the window and the graph's values, or null if the event is outside its axes. */
  function frameOf(plot, event) {
    const box = plot?.querySelector(".nsewdrag")?.getBoundingClientRect();
    if (!box || !plot.data.length) return null;
    const [[left, right], [bottom, top]] = [plot.layout.xaxis.range, plot.layout.yaxis.range];
    const [across, up] = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
    return {
      inside: across === clamp(across) && up === clamp(up),
      point: [left + clamp(across) * (right - left), bottom + clamp(up) * (top - bottom)],
      pixels: ([x, y]) => [
        box.left + ((x - left) / (right - left)) * box.width,
        box.bottom - ((y - bottom) / (top - bottom)) * box.height,
      ],
    };
  }

  /**
   * `marks(plot)` lists what can be dragged, as {key, point, prominent}. `drag(key, point, plot, continued)` is
   * called as one moves, and `click(key, point, plot)` with the key of the mark that was hit, if any. With
   * `anywhere`, a mouse takes the first mark wherever it is pressed.
   *
   * A finger takes a prominent mark at once, and another only by resting on it. Otherwise it scrolls the page.
   */
  structcov.makeDraggable = (id, { marks, drag, click, anywhere = false }) => {
    const plotOf = (event) => event.target.closest?.(`#${id} .js-plotly-plot`);
    // The graph follows the server's answers, so this ring follows the pointer meanwhile.
    const ring = Object.assign(document.createElement("div"), { className: "drag-ring" });
    let press = null;
    let lastClick = null;

    function nearest(plot, frame, event) {
      let [found, least] = [undefined, reachOf(event)];
      for (const mark of marks(plot)) {
        const [clientX, clientY] = frame.pixels(mark.point);
        const gap = gapBetween({ clientX, clientY }, event);
        if (gap < least) [found, least] = [mark, gap];
      }
      return found;
    }

    function showRing([x, y]) {
      ring.style.translate = `${x}px ${y}px`;
      if (!ring.isConnected) document.body.append(ring);
    }

    function down(event) {
      const plot = plotOf(event);
      const frame = frameOf(plot, event);
      if (!frame?.inside || event.button || !event.isPrimary) return;
      const finger = event.pointerType === "touch";
      const mark = anywhere && !finger ? marks(plot)[0] : nearest(plot, frame, event);
      press = { plot, key: mark?.key, from: event, taken: Boolean(mark && (!finger || mark.prominent)) };
      if (mark && !press.taken) press.timer = setTimeout(() => showRing(frame.pixels(mark.point)), HOLD_MS);
      event.preventDefault(); // keeps the press from Plotly
      plot.setPointerCapture(event.pointerId);
    }

    /** Whether the finger had rested on a mark by the time of `event`. A busy page runs timers late, so ask the events. */
    const rested = (event) => press.timer !== undefined && event.timeStamp - press.from.timeStamp >= HOLD_MS;

    function move(event) {
      const plot = press?.plot ?? plotOf(event);
      const frame = frameOf(plot, event);
      if (!frame || !event.isPrimary) return;
      if (!press) return plot.toggleAttribute("data-on-mark", nearest(plot, frame, event) !== undefined);
      const continued = press.moved;
      if (!continued) {
        if (gapBetween(event, press.from) <= SLIP) return;
        clearTimeout(press.timer);
        Object.assign(press, { moved: true, taken: press.taken || rested(event) });
      }
      if (!press.taken) return;
      showRing(frame.pixels(frame.point));
      plot.toggleAttribute("data-dragged", true);
      drag(press.key, frame.point, plot, continued);
    }

    function up(event) {
      if (!press || !event.isPrimary) return;
      const { plot, key, moved, from, timer } = press;
      const clicked = event.type === "pointerup" && !moved && !rested(event);
      press = null;
      clearTimeout(timer);
      ring.remove();
      plot.toggleAttribute("data-dragged", false);
      if (!clicked) return;
      const repeated = lastClick && from.timeStamp - lastClick.timeStamp < DOUBLE_MS && gapBetween(from, lastClick) < reachOf(from);
      lastClick = event;
      if (repeated) return;
      const act = () => click(key, frameOf(plot, from).point, plot);
      if (event.pointerType !== "mouse") return act();
      // A mouse may be set to slower double clicks, which only its click event counts.
      document.addEventListener("click", ({ detail }) => detail > 1 || act(), { once: true, capture: true });
    }

    function touch(event) {
      if (!press) return;
      event.stopPropagation();
      if (press.taken && event.cancelable) event.preventDefault(); // or the page would scroll
    }

    document.addEventListener("pointerdown", down, true);
    document.addEventListener("pointermove", move);
    document.addEventListener("pointerup", up);
    document.addEventListener("pointercancel", up);
    for (const type of ["touchstart", "touchmove"]) document.addEventListener(type, touch, { capture: true, passive: false });
    document.addEventListener("contextmenu", (event) => press && event.preventDefault()); // which a long press would open
  };
})();
