"""The two panels of the worst bias. They take too long to follow a slider, and are redrawn when it rests."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from structcov_core.theory import WorstBias, nearest_breakdown, worst_bias

from .. import theme
from ..url_state import Values
from ..widgets.model_controls import BESIDE, COMPACT_LEGEND
from ..widgets.panels import captioned
from .settings import second_step

TARGETS = {"location": "Standard deviations", "shape": "Natural log of the ratio"}

_TRANSLATED = "translated-biweight"
# Shares of outliers as parts of the breakdown point, so that at 50% they are round numbers. They are closest
# near 0, where the curves of a large k leave the picture.
_PARTS = np.concatenate([[0, 1, 2], np.arange(4, 40, 4), [40, 46, 52, 60, 68, 76, 84, 92, 98, 100]]) / 100
_NOTICEABLE = 1.02  # a ratio of two biases that lies well beyond their numerical error
_HEADROOM = 5  # the axis ends at this many times the height that the first-order line reaches at the pole


@dataclass(frozen=True)
class _Line:
    name: str
    colour: str
    dash: str
    breakdown: float
    bias: WorstBias


@lru_cache(maxsize=256)
def _bias(k: int, breakdown: float, efficiency: float | None, loss: str, rejection: float) -> WorstBias:
    tuning: Values = {"breakdown": breakdown, "efficiency": efficiency, "loss": loss, "rejection": rejection}
    return worst_bias(k, breakdown * _PARTS, estimator="mm" if efficiency else "s", **tuning)


def _lines(values: Values) -> list[_Line]:
    """Return the tab's own estimator, in the robust colour, and then the others that are within reach."""
    k, rejection = values["k"], values["rejection"]
    own = (bool(second_step(values)), values["loss"])
    kinds = {
        (False, "biweight"): ("S", BESIDE, "solid"),
        (True, values["loss"]): ("MM", BESIDE, "dash"),
        (False, _TRANSLATED): ("Translated", theme.category(0), "dashdot"),
    }
    kinds = {own: (kinds.pop(own)[0], theme.ROBUST, "solid")} | kinds
    lines = []
    for (two_steps, loss), (name, colour, dash) in kinds.items():
        if breakdown := nearest_breakdown(k, values["breakdown"], loss, rejection):
            remark = "" if breakdown == values["breakdown"] else f", at {100 * breakdown:g}%"
            bias = _bias(k, breakdown, values["efficiency"] if two_steps else None, loss, rejection)
            lines.append(_Line(name + remark, colour, dash, breakdown, bias))
    return lines


def _trace(line: _Line, target: str, top: float) -> theme.Figure:
    heights = getattr(line.bias, target)
    return theme.line(
        line.bias.shares,
        np.minimum(heights, 3 * top),  # so that a curve leaves by the top, even for infinity
        line.name,
        line.colour,
        line.dash,
        3 if line.colour == theme.ROBUST else 2,
        text=[theme.number(height, 3) for height in heights],
        hovertemplate="%{text} at %{x:.1%}<extra>%{fullData.name}</extra>",
    )


def _figure(lines: list[_Line], target: str) -> theme.Figure:
    first = lines[0]
    slope = getattr(first.bias, f"{target}_slope")
    if math.isnan(slope):
        note = {"text": "At k = 1 there is no shape", "xref": "paper", "yref": "paper", "showarrow": False}
        hidden = theme.axis(visible=False)
        return theme.figure(
            [], hidden, hidden, annotations=[note | {"font": {"size": 14, "color": theme.MUTED}}]
        )
    top, end = _HEADROOM * slope * first.breakdown, 1.06 * max(line.breakdown for line in lines)
    index = "G₁" if target == "location" else "(k + 2)G₂"
    guides = [
        theme.line([0, 0], [0, top], "ML: no bound", theme.CLASSICAL, width=3),
        theme.line([0, end], [0, slope * end], f"Slope {index}", theme.MUTED, "dot", 1.5),
    ]
    label = {"text": "breakdown point", "textangle": -90, "showarrow": False, "xanchor": "left"}
    label |= {"x": first.breakdown, "yref": "paper", "y": 0.5, "font": {"size": 11, "color": theme.MUTED}}
    return theme.figure(
        [
            *(_trace(line, target, top) for line in lines),
            *(guide | {"hoverinfo": "name"} for guide in guides),
        ],
        theme.axis("Share of outliers", range=[-0.01 * end, end], tickformat="~%", showline=True),
        theme.axis(TARGETS[target], range=[0, top], showline=False),
        shapes=[theme.rule("x", first.breakdown, dash="solid")],
        annotations=[label],
        legend=COMPACT_LEGEND,
    )


def bias_figures(values: Values) -> dict[str, theme.Figure]:
    lines = _lines(values)
    caption = [
        f"k = {values['k']}",
        f"{100 * values['breakdown']:.4g}% breakdown",
        "normal law with a point mass",
        f"MM at {100 * values['efficiency']:g}% efficiency, from the {values['loss'].replace('-', ' ')}",
        f"the translated biweight rejects {100 * values['rejection']:g}%",
    ]
    return {
        target: captioned(_figure(lines, target), f"Worst bias of the {target}", caption)
        for target in TARGETS
    }


def _price(values: Values) -> str:
    """Say at which shares MM's second step raises the worst bias of the location."""
    tuning = values["k"], values["breakdown"]
    mm, s = (
        _bias(*tuning, each, values["loss"], values["rejection"]) for each in (values["efficiency"], None)
    )
    raised = mm.shares[mm.location > _NOTICEABLE * s.location]
    if not len(raised):
        return "Here MM's second step costs next to nothing in bias of the location."
    first, last = (f"{100 * share:.3g}%" for share in raised[[0, -1]])
    span = f"at {first}" if first == last else f"from {first} to {last}"
    return f"MM pays for its efficiency with more bias of the location than S, {span} outliers."


def bias_note(values: Values) -> str:
    reached = nearest_breakdown(values["k"], values["breakdown"], values["loss"], values["rejection"])
    priced = second_step(values) and reached == values["breakdown"]
    return f"{_price(values) if priced else ''} {_substitute(values)}".strip()


def _substitute(values: Values) -> str:
    """Say what is drawn in place of what was asked for, if anything."""
    k, rejection = values["k"], values["rejection"]
    nearest = nearest_breakdown(k, values["breakdown"], _TRANSLATED, rejection)
    loss = f"At k = {k} the translated biweight with rejection probability {rejection:g}"
    if nearest is None:
        return f"{loss} reaches no breakdown point up to 50%, so it is left out."
    if nearest != values["breakdown"]:
        return f"{loss} comes no nearer to this breakdown point than {100 * nearest:g}%, and is drawn there."
    return ""
