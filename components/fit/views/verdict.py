"""What stands above every view: the answer, the wrong values, and what to be careful of."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.errors import StructcovError
from structcov_core.inference import REAL_BREAKDOWN
from structcov_core.structures import STRUCTURES

from ...tradeoff.settings import SETTINGS as TRADEOFF
from ...widgets import panels
from .. import naming
from ..refusals import bullets
from ..setters import editor, opener, setter
from ..stored import Fitted
from .exclusions import excluded, not_in_force
from .headline import headline

_NAMED = 3
_NEARLY_ALL = 0.9  # of the planned measurements; with fewer, what is assumed of the others is a caution
_SAFE_MARGIN = 0.15  # as a share of the subjects


def verdict(fitted: Fitted) -> list[Component]:
    unfinished = [
        f"{naming.name_of(each)}: the fit did not converge, so its numbers may be wrong."
        for each in fitted.fits
        if not each.converged
    ]
    lines = [
        panels.headline(headline(fitted)),
        html.P(_wrong(fitted), className="wrong"),
        excluded(fitted),
        *not_in_force(fitted),
        *_checks(fitted),
        _cautions(fitted),
        html.P([_method(fitted), _curve_link(fitted.fit)], className="hint"),
    ]
    return [panels.message(bullets(unfinished), "error"), html.Section(lines, className="panel verdict")]


def _wrong(fitted: Fitted) -> list[Any]:
    fit, wrong = fitted.fit, fitted.wrong
    if wrong.empty:
        return ["No value is further out than chance explains."]
    whole = int(wrong["whole"].sum())
    counts = [
        naming.counted(count, noun)
        for count, noun in ((len(wrong) - whole, "value"), (whole, naming.unit(fit)))
        if count
    ]
    one = len(wrong) == 1
    fate = f", and {'was' if one else 'were'} set aside by the robust fit" if fit.options["screen"] else ""
    parts: list[Any] = [html.Strong(f"{' and '.join(counts)} look{'s' * one} wrong{fate}."), " "]
    for row in wrong.head(_NAMED).to_dict("records"):
        detail = (
            f" {naming.wrong_place(fit, row)}: {naming.measured(row['response'])}, "
            f"where about {naming.roughly(row['expected'], row['response'])} was expected. "
        )
        parts += [
            html.Span([opener(naming.subject(fit, row["id"]), row["id"]), ","], className="joined"),
            detail,
        ]
    if len(wrong) > _NAMED:
        parts.append(setter(f"See all {len(wrong):,}", {"view": "subjects"}, "link page-only"))
    if naming.is_classical(fit):
        parts.append(" This fit gives every value its full weight.")
    return parts


def _checks(fitted: Fitted) -> list[Component]:
    """Return the checks of the model that failed, each with a button that applies its remedy."""
    lines: list[Component] = []
    for check in () if fitted.unrelated else fitted.fit.checks:
        button = editor(check.label, "keywords", check.remedy) if check.remedy else None
        lines.append(html.P([html.Span(check.message), button], className="check"))
    return lines


def _cautions(fitted: Fitted) -> Component | None:
    """Return the warnings. All but the start of the first are folded away, to keep the answer in view."""
    fit, classical = fitted.fit, fitted.classical
    warnings = [*fit.warnings, *([fitted.failure] if fitted.failure else [])]
    if classical:
        label = classical.method.tuned.short
        warnings += [f"{label}: {warning}" for warning in classical.warnings if warning not in fit.warnings]
    # The view of the answer states the real breakdown point. It is a caution only if the outliers come near it.
    if (fit.real_breakdown or 0) > _SAFE_MARGIN + fitted.wrong["id"].nunique() / fit.n_subjects:
        warnings = [warning for warning in warnings if REAL_BREAKDOWN not in warning]
    if _much_is_missing(fit) and fit.assumption:
        warnings.insert(0, fit.assumption)
    if not warnings:
        return None
    count = html.Strong(f"{naming.counted(len(warnings), 'caution')}: ")
    return html.Details(
        [html.Summary([count, warnings[0]]), html.Div(bullets(warnings[1:]))], className="cautions"
    )


def _much_is_missing(fit: Fit) -> bool:
    if not (fit.occasions and fit.assumption):
        return False
    return fit.n_observations < _NEARLY_ALL * fit.n_subjects * fit.measurements["occasion"].nunique()


def _method(fitted: Fitted) -> str:
    fit, options = fitted.fit, fitted.fit.options
    kept = "".join(
        f"Only {naming.shortened(name)} = {naming.shortened(', '.join(map(str, levels)))} · "
        for name, levels in options["where"].items()
    )
    model = [] if fitted.unrelated else [naming.shortened(fit.formula, 110)]
    model += [fit.structure_title] if fit.structure in STRUCTURES else []
    return f"{kept}{' · '.join(model)} · {fit.method.in_words}"


def _curve_link(fit: Fit) -> Component | None:
    try:
        link = (point := fit.method.tradeoff_point(fit.dimension)) and TRADEOFF.link(**point)
    except StructcovError:  # the point lies off the curves
        return None
    what = "its efficiency" if fit.method.tuned.two_steps else "this point"
    return (
        html.Span([" · ", html.A(f"See {what} on the trade-off curves", href=link)], className="page-only")
        if link
        else None
    )
