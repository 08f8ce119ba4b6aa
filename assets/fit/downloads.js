// Saves what components/fit/downloads/packing.py has packed. The report's figures are drawn here, as SVG images.
(() => {
  "use strict";
  const dash = (window.dash_clientside ??= {});
  const FULL_WIDTH = 800;
  const structcov = (window.structcov ??= {});
  const LETTER_WIDTH = 7.6; // pixels, in a title
  const LINE_HEIGHT = 20;

  /** Return a figure with `title` on it, unless it has one, so that it explains itself away from the page. */
  structcov.withTitle = ({ data, layout }, title, width) => {
    if (layout.title?.text) return { data, layout };
    const lines = title.match(new RegExp(`\\S(.{0,${Math.floor(width / LETTER_WIDTH)}}(?=\\s|$)|\\S*)`, "g"));
    const text = lines.map((line) => line.replace(/[&<>%$]/g, (mark) => `&#${mark.charCodeAt(0)};`)).join("<br>");
    const heading = { text, font: { size: 14, weight: 600 }, yref: "paper", y: 1, yanchor: "bottom", pad: { b: LINE_HEIGHT * lines.length - 10 } };
    return { data, layout: { ...layout, title: heading, margin: { ...layout.margin, t: LINE_HEIGHT * lines.length + 14 } } };
  };

  function widthOf(image) {
    if (image.closest(".of-3, .of-5")) return FULL_WIDTH / 3;
    return image.closest(".grid, .of-2, .of-4") ? FULL_WIDTH / 2 : FULL_WIDTH;
  }

  async function withFigures(text, figures) {
    const report = new DOMParser().parseFromString(text, "text/html");
    for (const [i, image] of [...report.images].entries()) {
      structcov.markBreakdown(figures[i].layout);
      const size = { width: widthOf(image), height: Number(image.dataset.height) };
      image.alt = image.parentElement.ariaLabel;
      image.src = await Plotly.toImage(structcov.withTitle(figures[i], image.alt, size.width), { format: "svg", ...size });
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
