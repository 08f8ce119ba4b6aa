"""A page that was left open across an upgrade is asked to reload, since its scripts no longer fit the server.

The page carries a mark of the code that served it, and assets/upgrades.js sends that with each request. The
replies are of kinds that the pages of every release show, even those that send no mark.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from dash import Dash
from flask import request

from .bodies import discard_body
from .build import BUILD
from .jobs import Status

MARK = "X-Structcov-Build"  # the name of both the page's meta tag and the header
RELOAD = "The server has been updated since this page was opened. Reload the page to go on."


def ask_old_pages_to_reload(app: Dash, alerts: Sequence[str]) -> None:
    """`alerts` are the ids of the places that show the message when a callback is turned away."""
    scripts = app.config.external_scripts  # whose addresses change with their content; see bundles.py
    mark = hashlib.sha256(f"{BUILD}{scripts}".encode()).hexdigest()[:16]
    prefix = app.config.routes_pathname_prefix
    app.config.meta_tags.append({"name": MARK, "content": mark})

    def turn_away() -> dict[str, Any] | None:
        # Only a browser names its origin. A program has no page to reload.
        if request.method != "POST" or request.origin is None or request.headers.get(MARK) == mark:
            return None
        if request.path.startswith(f"{prefix}_work/"):  # also of a job panel that no longer exists
            discard_body()
            return asdict(Status("failed", message=RELOAD))
        if request.path == f"{prefix}_dash-update-component":
            return {"multi": True, "response": {}, "sideUpdate": {id: {"children": RELOAD} for id in alerts}}
        return None

    app.server.before_request(turn_away)
