"""Buttons that set some of the tab's controls. assets/fit/form.js carries them out."""

import json
from typing import Any

from dash import html
from dash.development.base_component import Component

from ..widgets import controls
from .wiring import Changes, address


def setter(
    label: Any, changes: Changes, kind: str = "button small page-only", **attributes: object
) -> Component:
    properties: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        component, attribute = address(name)
        properties.setdefault(component, {})[attribute] = value
    facts = controls.attributes(data_set=json.dumps(properties), **attributes)
    return html.Button(label, type="button", className=kind, disable_n_clicks=True, **facts)


def opener(label: str, subject: str) -> Component:
    """A subject's name, which opens its profile."""
    return setter(label, {"subject-opened.data": subject}, "subject")
