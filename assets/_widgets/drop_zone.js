// The browser's half of components/widgets/drop_zone.py.
(() => {
  const zoneOf = (event) => event.target.closest?.(".drop-zone");
  const underWay = new WeakMap();

  function say(zone, text, failed = false) {
    const status = zone.nextElementSibling;
    status.textContent = text;
    status.classList.toggle("failed", failed);
  }

  function send(zone, file) {
    underWay.get(zone)?.abort();
    if (file.size > Number(zone.dataset.maxBytes)) return say(zone, zone.dataset.tooLarge, true);
    const config = JSON.parse(document.getElementById("_dash-config").textContent);
    // Unlike fetch, this reports how much has been sent.
    const request = new XMLHttpRequest();
    underWay.set(zone, request);
    request.open("POST", `${location.origin}${config.requests_pathname_prefix}_upload`);
    request.setRequestHeader("Content-Type", "application/octet-stream");
    // A tab that may still need the last upload names the one that it can spare.
    const replaced = zone.dataset.spare ?? window.dash_component_api.getLayout(zone.dataset.store)?.props.data?.key;
    if (replaced) request.setRequestHeader("X-Replaces", replaced);
    request.responseType = "json";
    request.upload.onprogress = ({ loaded, total }) =>
      say(zone, `Uploading… ${Math.floor((100 * loaded) / (total || 1))}%`);
    request.onload = request.onerror = () => {
      const { key, message } = request.response ?? {};
      if (key) {
        say(zone, "");
        window.dash_clientside.set_props(zone.dataset.store, { data: { key, name: file.name, size: file.size } });
      } else if (request.status === 413) {
        say(zone, message ?? "The file is larger than the proxy in front of this server allows.", true);
      } else {
        say(zone, message ?? "The file did not reach the server. Check the connection, and choose it again.", true);
      }
    };
    say(zone, "Uploading…");
    request.send(file);
  }

  document.addEventListener("click", (event) => {
    const zone = zoneOf(event);
    if (!zone) return;
    // A new input each time, so that choosing the same file again counts as a change.
    const input = Object.assign(document.createElement("input"), { type: "file", accept: zone.dataset.accept });
    input.onchange = () => input.files.length && send(zone, input.files[0]);
    input.click();
  });

  // A file dropped beside the zone would otherwise replace the page.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    event.dataTransfer.dropEffect = zoneOf(event) ? "copy" : "none";
    zoneOf(event)?.classList.add("hovered");
  });
  document.addEventListener("dragleave", (event) => zoneOf(event)?.classList.remove("hovered"));
  document.addEventListener("drop", (event) => {
    const zone = zoneOf(event);
    const { files } = event.dataTransfer;
    if (!zone || !files.length) return;
    event.preventDefault();
    zone.classList.remove("hovered");
    if (files.length > 1) say(zone, "Drop one file at a time.", true);
    else send(zone, files[0]);
  });
})();
