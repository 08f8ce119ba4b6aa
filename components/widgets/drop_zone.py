"""A place to drop or pick a file. assets/_widgets/drop_zone.js sends it to the visitor's store."""

from typing import Any

from dash import dcc, html

from ..hosting.settings import Settings
from ..hosting.uploads import too_large


def drop_zone(name: str, label: str, hint: str = "", accept: str = "") -> html.Div:
    """Return the control. After each upload, the `data` of `name` is {key, name, size}.

    `visitor_store().get(key)` then gives the file's bytes, until the next upload here replaces it.
    """
    settings = Settings.from_environment()
    facts: dict[str, Any] = {
        "data-store": name,
        "data-accept": accept,
        "data-max-bytes": settings.max_upload_bytes,
        "data-too-large": too_large(settings),
    }
    return html.Div(
        [
            html.Button(
                [html.Strong(label), html.Span(hint)],
                id=f"{name}-button",
                className="drop-zone",
                type="button",
                **facts,
            ),
            html.Div(id=f"{name}-status", className="drop-status", role="status"),
            dcc.Store(name),
        ]
    )
