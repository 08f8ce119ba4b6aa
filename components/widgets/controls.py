"""The controls at the left of a tab. assets/_widgets/controls.js gives them their behaviour."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from ..url_state import Choice, Integer, Number, Settings, Several, Values, as_text
from .terms import if_known


def attributes(**named: object) -> dict[str, Any]:
    """Spell aria_label="…" as the keyword "aria-label" that Dash's HTML components take."""
    return {name.replace("_", "-"): value for name, value in named.items()}


def field(id: str, label: Any, control: Any, hint: Any = None, kind: str = "") -> Component:
    """Label the control with this `id`, and leave a place for its error message, with the id "id-error"."""
    return html.Div(
        [
            html.Label(if_known(label), id=f"{id}-label", htmlFor=id, className="field-label"),
            control,
            *([html.P(hint, className="hint")] if hint else []),
            html.P(id=f"{id}-error", className="field-error", role="alert"),
        ],
        className=f"field {kind}".strip(),
        role="group",
        **attributes(aria_labelledby=f"{id}-label", data_control=id),
    )


def slider(
    settings: Settings,
    name: str,
    values: Values,
    hint: Any = None,
    *,
    bottom: float | None = None,
    top: float | None = None,
    live: bool = True,
) -> Component:
    """A slider with a box to type in. It runs from `bottom` to `top`, if given; values beyond can still be typed.

    A live slider reports its value while it is dragged, another when it is released.
    """
    setting = settings[name]
    assert isinstance(setting, Number)
    track = dcc.Slider(
        id=settings.id(name),
        min=setting.low if bottom is None else bottom,
        max=setting.high if top is None else top,
        step=setting.step,
        value=values[name],
        marks=None,
        updatemode="drag" if live else "mouseup",
        allow_direct_input=False,
    )
    # Dash's own box shows a clamped number without reporting it, and cannot go past the slider's end.
    box = html.Span(
        className="slider-box",
        **attributes(
            data_low=setting.low,
            data_high=setting.high,
            data_step=setting.step,
            data_whole=str(isinstance(setting, Integer)).lower(),
            data_refusal=str(setting.refusal(setting.wanted, None)),
        ),
    )
    control = html.Div([box, track], className="slider")
    return field(settings.id(name), setting.label, control, hint, "field-slider")


def _options(options: Mapping[str, str]) -> Any:
    return [{"value": value, "label": label} for value, label in options.items()]


def dropdown(settings: Settings, name: str, values: Values, hint: Any = None) -> Component:
    setting = settings[name]
    assert isinstance(setting, Choice)
    control = dcc.Dropdown(
        id=settings.id(name),
        options=_options(setting.options),
        value=values[name],
        clearable=False,
        searchable=False,
        maxHeight=360,
    )
    return field(settings.id(name), setting.label, control, hint)


def _radio_items(settings: Settings, name: str, values: Values, style: str) -> Component:
    setting = settings[name]
    assert isinstance(setting, Choice)
    return dcc.RadioItems(
        id=settings.id(name), options=_options(setting.options), value=values[name], className=style
    )


def segments(settings: Settings, name: str, values: Values, hint: Any = None) -> Component:
    """Two or three short choices side by side."""
    return field(
        settings.id(name), settings[name].label, _radio_items(settings, name, values, "segments"), hint
    )


def subtabs(settings: Settings, name: str, values: Values) -> Component:
    """A bar that switches between views. Wrap each view in `when`."""
    bar = _radio_items(settings, name, values, "subtabs")
    return html.Div(bar, role="group", **attributes(aria_label=settings[name].label))


def text_box(
    settings: Settings, name: str, values: Values, hint: Any = None, placeholder: str = ""
) -> Component:
    """A box for a number, a list or text. It reports its text on Enter or when it is left."""
    setting, value = settings[name], values[name]
    control = dcc.Input(
        id=settings.id(name),
        type="text",
        value="" if value is None else as_text(value, ", " if isinstance(setting, Several) else ","),
        debounce=True,
        placeholder=placeholder,
    )
    return field(settings.id(name), setting.label, control, hint)


def when(name: str, values: str | Sequence[str], *children: Any) -> Component:
    """Show `children` only while this tab's setting `name` has one of these `values`."""
    listed = values if isinstance(values, str) else " ".join(values)
    return html.Div(list(children), className="when", **attributes(data_when=name, data_is=listed))


def button(label: Any, id: str, *, primary: bool = False, **more: Any) -> Component:
    return html.Button(
        label, id=id, type="button", className="button primary" if primary else "button", **more
    )


def row(*children: Any) -> Component:
    """Buttons or small fields side by side."""
    return html.Div(list(children), className="row")


def group(title: str, *children: Any) -> Component:
    """Controls that belong together, under a small heading."""
    return html.Section([html.H2(title), *children], className="control-group")


def more_options(*children: Any, open: bool = False, title: str = "More options") -> Component:
    return html.Details([html.Summary(title), html.Div(list(children))], className="more", open=open)


def folded_on_phone(title: str, *children: Any) -> Component:
    """Controls that a phone folds away under `title`, so that its first screen shows a result."""
    return html.Details([html.Summary(title), html.Div(list(children))], className="phone-fold", open=True)


def pinned_on_phone(control: Component) -> Component:
    """A slider that stays at the foot of a phone's screen, since the panels are a long scroll from it."""
    return html.Div(control, className="pinned")
