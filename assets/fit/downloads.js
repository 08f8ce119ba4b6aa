// Saves what components/fit/downloads/packing.py has packed. The report's figures are drawn here, as SVG images.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const FULL_WIDTH = 960;

  function widthOf(image) {
    if (image.closest(".of-3, .of-5")) return FULL_WIDTH / 3;
    return image.closest(".grid, .of-2, .of-4") ? FULL_WIDTH / 2 : FULL_WIDTH;
  }

  async function withFigures(text, figures) {
    const report = new DOMParser().parseFromString(text, "text/html");
    for (const [i, image] of [...report.images].entries()) {
      window.structcov.markBreakdown(figures[i].layout);
      const size = { width: widthOf(image), height: Number(image.dataset.height) };
      image.src = await Plotly.toImage(figures[i], { format: "svg", ...size });
      image.alt = image.parentElement.ariaLabel;
    }
    return `<!DOCTYPE html>\n${report.documentElement.outerHTML}`;
  }

  (dash.fit ??= {}).save = async (parcel) => {
    if (!parcel) return;
    dash.set_props("fit-parcel", { data: null });
    const { name, text, base64, figures } = parcel;
    let content = figures ? await withFigures(text, figures) : text;
    if (base64) content = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
})();
