// The point of the Influence tab's map follows the pointer, by setting the two sliders.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});

  function moveTo(_key, [x, y], plot) {
    const { precision, free, farthest } = plot.layout.meta;
    const shrink = Math.min(1, free / Math.max(Math.abs(x), Math.abs(y))); // any farther, the map would widen
    const distance = shrink * Math.sqrt(precision[0][0] * x * x + 2 * precision[0][1] * x * y + precision[1][1] * y * y);
    dash.set_props("influence-distance", { value: Math.min(Math.floor(100 * distance) / 100, farthest) });
    dash.set_props("influence-angle", { value: Math.round((Math.atan2(y, x) * 180) / Math.PI + 360) % 360 });
  }

  const marks = (plot) => [{ key: "point", point: plot.layout.meta.point, prominent: true }];
  window.structcov.makeDraggable("influence-map", { marks, drag: moveTo, click: moveTo, anywhere: true });
})();
