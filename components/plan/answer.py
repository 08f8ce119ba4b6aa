"""The sentence and the curves that compare the estimators' plans."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from dash import html

from structcov_core.planning import Plan, assumptions

from .. import theme
from ..url_state import Values
from ..widgets.panels import captioned

_POINTS = 70
_LINE = 105  # letters of a saved figure's caption
_REACH = 1.6  # times the largest size, to which the curves run


def colour(plan: Plan) -> str:
    return theme.CLASSICAL if plan.method.classical else theme.ROBUST


def sentence(plans: Sequence[Plan], values: Values) -> list[Any]:
    """`plans` are the classical one, the recommended one and that of S."""
    classical, recommended, _ = plans
    first, second, third = (each.method.tuned.short for each in plans)
    if values["find"] == "power":
        powers = [each.power_in_words for each in plans]
        answer = f"{first} has a power of {powers[0]}, {second} {powers[1]} and {third} {powers[2]}."
        return [f"With {classical.size_in_words}, ", html.Strong(answer)]
    sizes, unit = [f"{each.per_arm:,}" for each in plans], classical.trial.unit
    counted = " clusters" * (unit == "cluster") + (" an arm" if values["ratio"] == 1 else " in the first arm")
    answer = f"{first} needs {sizes[0]}{counted}, {second} {sizes[1]} and {third} {sizes[2]}."
    extra = sum(recommended.arms) - (total := sum(classical.arms))
    cost = (
        f"{extra:,} more {unit}{'s' * (extra > 1)} in all, or {theme.percent(extra / total)}"
        if extra > 0
        else f"no more {unit}s"
    )
    remark = f"On clean data, the recommended {second} costs {cost}."
    if recommended.per_arm == recommended.precision.least:
        remark = f"{second} cannot be fitted to fewer, whatever the power. Is the difference really so large?"
    return [f"For a power of {100 * values['power']:.4g}%, ", html.Strong(answer), f" {remark}"]


def curves(plans: Sequence[Plan], values: Values) -> theme.Figure:
    end = _REACH * max(each.per_arm for each in plans)
    traces = []
    for plan, dash in zip(plans, ("solid", "solid", "dash"), strict=True):
        sizes = np.unique(np.linspace(plan.precision.least, end, _POINTS).round().astype(int)).tolist()
        name, powers = plan.method.short, [plan.power_at(size) for size in sizes]
        hover = "%{y:.1%} with %{x:,}"
        traces += [
            theme.line(sizes, powers, name, colour(plan), dash, hovertemplate=hover, legendgroup=name),
            theme.line(
                [plan.per_arm], [plan.power], name, colour(plan), hovertemplate=hover, legendgroup=name
            )
            | {"mode": "markers", "marker": {"size": 9, "color": colour(plan)}, "showlegend": False},
        ]
    guide = (
        theme.rule("y", values["power"]) if values["find"] == "size" else theme.rule("x", values["per_arm"])
    )
    arm = "each" if values["ratio"] == 1 else "the first"
    figure = theme.figure(
        traces,
        theme.axis(f"{plans[0].trial.unit.capitalize()}s that enter {arm} arm", range=[0, end]),
        theme.axis("Power", range=[0, 1.02], tickformat=".0%"),
        shapes=[guide],
    )
    return captioned(figure, "Power on clean data", caption(plans[0]))


def caption(plan: Plan, more: str = "") -> list[str]:
    """Return the design in words, for a saved figure."""
    return textwrap.wrap(f"The aim is to detect {plan.aim_in_words}. {assumptions(plan.trial)} {more}", _LINE)
