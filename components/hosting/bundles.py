"""Serve the page's own scripts as one file, and its styles as another. Thirty requests delay the first picture."""

import hashlib
import re
from pathlib import Path

from dash import Dash
from flask import Response

_A_YEAR = 365 * 24 * 3600


def bundle_assets(app: Dash) -> None:
    """Join the files in the order in which Dash would link them: a folder's own, and then its subfolders'."""
    config = app.config
    config.include_assets_files = False
    files = sorted(Path(config.assets_folder).rglob("*.*"), key=lambda file: (file.parent, file.name))
    files = [
        file for file in files if not (config.assets_ignore and re.search(config.assets_ignore, file.name))
    ]
    bundles = {
        name: b"\n".join(file.read_bytes() for file in files if name.endswith(file.suffix))
        for name in ("page.js", "page.css")
    }
    for name, links in zip(bundles, (config.external_scripts, config.external_stylesheets), strict=True):
        # The address changes with the content, so a browser may keep the file.
        mark = hashlib.sha256(bundles[name]).hexdigest()[:16]
        links.append(f"{config.requests_pathname_prefix}_bundles/{name}?v={mark}")

    @app.server.get(f"{config.routes_pathname_prefix}_bundles/<any('page.js', 'page.css'):name>")  # type: ignore[untyped-decorator]
    def bundle(name: str) -> Response:
        kind = "text/javascript" if name.endswith(".js") else "text/css"
        return Response(bundles[name], mimetype=kind, headers={"Cache-Control": f"max-age={_A_YEAR}"})
