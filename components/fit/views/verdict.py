"""What stands above every view: the answer, the unusual values, and what to be careful of."""

from contextlib import suppress
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.export import EXTREME
from structcov_core.inference import Check
from structcov_core.structures import STRUCTURES

from ...plan import link_from
from ...tradeoff.settings import SETTINGS as TRADEOFF
from ...widgets import panels
from .. import naming
from ..labels import for_the_page
from ..refusals import bullets
from ..setters import editor, setter
from ..stored import Fitted
from .exclusions import excluded, not_in_force, who
from .headline import headline

_NAMED = 3


def verdict(fitted: Fitted) -> list[Component]:
    unfinished = [
        f"{naming.name_of(each)}: the fit did not converge, so its numbers may be wrong."
        for each in fitted.fits
        if not each.converged
    ]
    checks = () if fitted.unrelated else fitted.fit.checks
    lines = [
        *(
            _misfit(fitted)
            if fitted.misfits
            else [panels.headline(headline(fitted)), html.P(_unusual(fitted), className="wrong")]
        ),
        excluded(fitted),
        *not_in_force(fitted),
        *(_check(check) for check in checks if not check.plain),
        _cautions(fitted),
        html.P([_method(fitted), *_links(fitted)], className="hint"),
    ]
    look = "panel verdict" + " doubtful" * bool(fitted.misfits)
    return [panels.message(bullets(unfinished), "error"), html.Section(lines, className=look)]


def _misfit(fitted: Fitted) -> list[Component]:
    """While the model is plainly wrong, neither its answer nor what it finds unusual is worth stating."""
    aside = len(fitted.fit.set_aside)
    left = f" They leave out {naming.counted(aside, 'value')} that the screen set aside." if aside else ""
    return [
        panels.headline("This model does not suit the data, so no answer is given yet."),
        *(_check(check, "button primary page-only") for check in fitted.misfits),
        html.P(f"The plots and tables below show the model as it is now.{left}"),
    ]


def _unusual(fitted: Fitted) -> list[Any]:
    if fitted.looked is None and not fitted.fit.method.screen:
        return ["Unusual values have not been looked for yet."]
    fit, wrong = fitted.fit, fitted.wrong
    if wrong.empty:
        return ["No value stands out as plainly unusual."]
    whole, slips = int(wrong["whole"].sum()), wrong["kind"] != EXTREME
    counts = [
        naming.counted(count, noun)
        for count, noun in ((len(wrong) - whole, "value"), (whole, naming.unit(fit)))
        if count
    ]
    one = len(wrong) == 1
    fate = f", and {'was' if one else 'were'} set aside by this fit" if fit.method.screen else ""
    parts: list[Any] = [
        html.Strong(f"{' and '.join(counts)} {'is' if one else 'are'} unusual under this model{fate}."),
        " ",
    ]
    for row in pd.concat([wrong[slips], wrong[~slips]]).head(_NAMED).to_dict("records"):
        detail = (
            f" {naming.wrong_place(fit, row)}: {naming.measured(row['response'])}, "
            f"where about {naming.roughly(row['expected'], row['response'])} was expected. "
        )
        parts += [who(fitted, row), detail]
        parts += [html.Em(f"{naming.capitalised(row['hint'])}. ")] if row["kind"] != EXTREME else []
    if not slips.any():
        parts.append(f" No common slip explains {'it, so it' if one else 'them, so they'} may be true.")
    if naming.is_classical(fit):
        parts.append(" This fit gives every value its full weight.")
    parts.append(" ")
    if len(wrong) > _NAMED:
        parts.append(setter(f"See all {len(wrong):,}", {"view": "subjects"}, "link page-only"))
    return parts


def _check(check: Check, look: str = "button small page-only") -> Component:
    """Return a check of the model that failed, with a button that applies its remedy."""
    button = editor(check.label, "keywords", check.remedy, look) if check.remedy else None
    return html.P([html.Span(check.message), button], className="check")


def _cautions(fitted: Fitted) -> Component | None:
    """Return the warnings. All but the start of the first are folded away, to keep the answer in view."""
    fit, classical = fitted.fit, fitted.classical
    warnings = [*fit.warnings, *([fitted.failure] if fitted.failure else [])]
    if classical:
        label = classical.method.tuned.short
        warnings += [f"{label}: {warning}" for warning in classical.warnings if warning not in fit.warnings]
    if not warnings:
        return None
    first, *others = map(for_the_page, warnings)
    count = html.Strong(f"{naming.counted(len(warnings), 'caution')}: ")
    return html.Details([html.Summary([count, first]), html.Div(bullets(others))], className="cautions")


def _method(fitted: Fitted) -> str:
    fit, options = fitted.fit, fitted.fit.options
    kept = "".join(
        f"Only {naming.shortened(name)} = {naming.shortened(', '.join(map(str, levels)))} · "
        for name, levels in options["where"].items()
    )
    alone = " (crossed effects allow no robust estimator)" * bool(fit.crossed and fit.method.screen)
    model = [] if fitted.unrelated else [naming.shortened(fit.formula, 110)]
    model += [fit.structure_title] if fit.structure in STRUCTURES else []
    return f"{kept}{' · '.join(model)} · {fit.method.in_words}{alone}"


def _links(fitted: Fitted) -> list[Component]:
    """Return the links that carry this fit to the other tabs."""
    fit, links = fitted.fit, {}
    with suppress(StructcovError):  # the point may lie off the curves
        if point := fit.method.tradeoff_point(fit.dimension):
            what = "its efficiency" if fit.method.tuned.two_steps else "this point"
            links[f"See {what} on the trade-off curves"] = TRADEOFF.link(**point)
    if not (fitted.unrelated or fitted.misfits) and (plan := link_from(fit)):
        links["Plan from this fit"] = plan
    return [html.Span([" · ", html.A(words, href=to)], className="page-only") for words, to in links.items()]
