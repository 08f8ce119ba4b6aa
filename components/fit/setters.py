"""Buttons that edit the analysis, or set what the tab shows. assets/fit/form.js carries them out."""

import json
from typing import Any

from dash import html
from dash.development.base_component import Component

from ..widgets import controls
from .wiring import Changes, address

_SMALL = "button small page-only"


def _button(label: Any, look: str, **attributes: object) -> Component:
    facts = controls.attributes(**attributes)
    return html.Button(label, type="button", className=look, disable_n_clicks=True, **facts)


def editor(
    label: Any, kind: str, value: object, look: str = _SMALL, insists: bool = False, **attributes: object
) -> Component:
    """A button that makes one of the edits of analysis/edits.py."""
    edit = json.dumps({"kind": kind, "value": value, "insists": insists})
    return _button(label, look, data_edit=edit, **attributes)


def setter(label: Any, changes: Changes, look: str = _SMALL, **attributes: object) -> Component:
    properties: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        component, attribute = address(name)
        properties.setdefault(component, {})[attribute] = value
    return _button(label, look, data_set=json.dumps(properties), **attributes)


def opener(label: str, subject: str) -> Component:
    """A subject's name, which opens its profile."""
    return setter(label, {"subject-opened.data": subject}, "subject")
