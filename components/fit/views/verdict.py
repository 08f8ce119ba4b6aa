"""The answer in words: which subjects stand out, and what changes because of them."""

from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core import Fit

from ... import theme
from ...widgets import controls, panels
from .. import naming
from ..refusals import bullets
from ..settings import CLASSICAL
from ..stored import Fitted

_NAMED = 6
_CHANCE = 0.025  # that a clean subject lies beyond the cut-off
_NOTABLE = 0.5  # standard errors


def verdict(fitted: Fitted, failure: str | None = None) -> list[Component]:
    fit, classical = fitted.fit, fitted.classical
    unfinished = [
        f"{naming.name_of(each)}: the fit did not converge, so its numbers may be wrong."
        for each in fitted.fits
        if not each.converged
    ]
    warnings = [*fit.warnings, *([failure] if failure else [])]
    if classical:
        label = CLASSICAL[classical.estimator]
        warnings += [f"{label}: {warning}" for warning in classical.warnings if warning not in fit.warnings]
    sentence = [*_who(fit), " ", _consequence(fit, classical)]
    summary = [panels.headline(sentence), html.P(naming.model_line(fit), className="hint")]
    if fit.assumption:
        summary.append(html.P(fit.assumption, className="hint"))
    return [
        panels.message(bullets(unfinished), "error"),
        html.Section(summary, className="panel verdict"),
        panels.message(bullets(warnings), "warning"),
    ]


def _who(fit: Fit) -> list[Any]:
    subjects = fit.subjects
    outliers = subjects[subjects["outlier"]]
    count, n = len(outliers), len(subjects)
    if not count:
        return [html.Strong(f"None of the {n:,} subjects stands out.")]
    farthest = outliers.loc[(outliers["distance"] / outliers["cutoff"]).nlargest(_NAMED).index, "id"]
    parts: list[Any] = [html.Strong(f"{count:,} of {n:,} subjects stand{'s' * (count == 1)} out"), ": "]
    for place, name in enumerate(farthest, 1):
        lights = controls.attributes(data_subject=name)
        chip = html.Button(naming.shortened(name), type="button", className="subject", **lights)
        parts += [chip, "" if place == len(farthest) else " and " if place == count - 1 else ", "]
    rest = f" and {count - _NAMED:,} more" if count > _NAMED else ""
    chance = f" (about {round(_CHANCE * n):,} would by chance)" if _CHANCE * n >= 1 else ""
    return [*parts, f"{rest}{chance}."]


def _consequence(fit: Fit, classical: Fit | None) -> str:
    if naming.is_classical(fit):
        return "This fit gives every subject full weight, so outliers can pull it and hide behind it."
    if classical is None:
        return ""
    label = CLASSICAL[classical.estimator]
    effects = _paired(fit.fixed, classical.fixed, "term")
    components = _paired(fit.components, classical.components, "name")
    clauses = [
        f"{what.format(naming.shortened(row['label']))} from {theme.number(row['estimate_classical'], 3)} "
        f"to {theme.number(row['estimate'], 3)}"
        for what, pairs in (("the effect “{}”", effects), ("the variance component “{}”", components))
        for _, row in pairs[pairs["shift"] >= _NOTABLE].nlargest(1, "shift").iterrows()
    ]
    if clauses:
        sentence = f"Against the classical fit ({label}), the robust one moves {', and '.join(clauses)}."
    else:
        sentence = f"The robust fit and the classical one ({label}) agree to within half a standard error."
    disputed = (effects["p"] < 0.05) != (effects["p_classical"] < 0.05)
    for _, row in effects[disputed & (effects["term"] != "(Intercept)")].head(1).iterrows():
        only = "the robust fit" if row["p"] < 0.05 else label
        sentence += f" Only {only} finds “{naming.shortened(row['label'])}” significant at 5%."
    return sentence


def _paired(robust: pd.DataFrame, classical: pd.DataFrame, key: str) -> pd.DataFrame:
    pairs = robust.merge(classical, on=key, suffixes=("", "_classical"))
    shift = (pairs["estimate"] - pairs["estimate_classical"]).abs() / pairs["se"]
    return pairs.assign(label=pairs[key], shift=shift)
