// Lets a pointer drag the points of a Plotly graph, and click between them.
(() => {
  "use strict";
  const structcov = (window.structcov ??= {});
  const REACH = { mouse: 9, touch: 22 }; // pixels within which a point is taken to be meant
  const SLIP = 4; // pixels that a click may move before it is a drag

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
   * `marks(plot)` lists what can be dragged, as {key, point}. `drag(key, point, plot)` is called as one moves,
   * and `click(key, point, plot)` with the key of the mark that was hit, if any. With `anywhere`, a mouse takes
   * the first mark wherever it is pressed. A finger between the marks is left to scroll the page.
   */
  structcov.makeDraggable = (id, { marks, drag, click, anywhere = false }) => {
    const plotOf = (event) => event.target.closest?.(`#${id} .js-plotly-plot`);
    // The graph follows the server's answers, so this ring follows the pointer meanwhile.
    const ring = Object.assign(document.createElement("div"), { className: "drag-ring" });
    let press = null;

    function nearest(plot, frame, { clientX, clientY, pointerType }) {
      let [found, least] = [undefined, REACH[pointerType] ?? REACH.mouse];
      for (const { key, point } of marks(plot)) {
        const [x, y] = frame.pixels(point);
        const gap = Math.hypot(x - clientX, y - clientY);
        if (gap < least) [found, least] = [key, gap];
      }
      return found;
    }

    function down(event) {
      const plot = plotOf(event);
      const frame = frameOf(plot, event);
      if (!frame?.inside || event.button || !event.isPrimary) return;
      const taken = anywhere && event.pointerType !== "touch" ? marks(plot)[0].key : nearest(plot, frame, event);
      press = { plot, key: taken, from: event, moved: false };
      event.preventDefault(); // keeps the press from Plotly
      plot.setPointerCapture(event.pointerId);
    }

    function move(event) {
      const plot = press?.plot ?? plotOf(event);
      const frame = frameOf(plot, event);
      if (!frame || !event.isPrimary) return;
      if (!press) return plot.toggleAttribute("data-on-mark", nearest(plot, frame, event) !== undefined);
      press.moved ||= Math.hypot(event.clientX - press.from.clientX, event.clientY - press.from.clientY) > SLIP;
      if (!press.moved || press.key === undefined) return;
      const [x, y] = frame.pixels(frame.point);
      ring.style.translate = `${x}px ${y}px`;
      if (!ring.isConnected) document.body.append(ring);
      plot.toggleAttribute("data-dragged", true);
      drag(press.key, frame.point, plot);
    }

    function up(event) {
      if (!press || !event.isPrimary) return;
      const { plot, key, moved, from } = press;
      press = null;
      ring.remove();
      plot.toggleAttribute("data-dragged", false);
      if (event.type === "pointerup" && !moved) click(key, frameOf(plot, from).point, plot);
    }

    function touch(event) {
      if (!press) return;
      event.stopPropagation();
      if (press.key !== undefined) event.preventDefault(); // or the page would scroll
    }

    document.addEventListener("pointerdown", down, true);
    document.addEventListener("pointermove", move);
    document.addEventListener("pointerup", up);
    document.addEventListener("pointercancel", up);
    document.addEventListener("touchstart", touch, { capture: true, passive: false });
  };
})();
