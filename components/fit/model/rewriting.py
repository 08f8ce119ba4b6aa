"""A formula that is typed, or the remedy of a check, sets the pickers. The fit then follows from those."""

from collections.abc import Mapping
from typing import Any

from dash import Dash

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.models import FACTOR, Specification, parse_model
from structcov_core.types import Progress

from ...url_state import Values
from ...widgets.job_panel import JobPanel, Work
from .. import refusals
from ..stored import Dataset, fetch, is_small
from ..wiring import Changes, connect
from . import picked, pickers
from .method import METHOD, method_values

PANEL = JobPanel("fit-rewrite", "Reading the formula")


def register(app: Dash) -> None:
    outputs = [*pickers.STUDY, "structure", "fixed.options", "interactions.options", *METHOD]
    connect(
        app,
        PANEL,
        _plan,
        refusals.beside_control,
        inputs=["rewrite.data"],
        states=["dataset.data", "shape", "time", "columns", "times"],
        outputs=[*outputs, "problem.data"],
    )


def _plan(values: Values) -> Work | None:
    if not isinstance(values["rewrite"], dict):
        return None
    if not isinstance(values["dataset"], dict):
        raise StructcovError("Upload the data first.", "formula")
    return Work(rewrite, (values,), quick=is_small(values["dataset"].get("key")))


def rewrite(values: Values, progress: Progress) -> Changes:
    """`rewrite` holds a `formula`, or else the `keywords` of a fit and the `remedy` for them."""
    asked, table = values["rewrite"], fetch(values["dataset"].get("key"), Dataset).table
    if "formula" in asked:
        keywords, shape = _formula_keywords(asked["formula"], values)
        chosen = picked.data_values(keywords, table, shape)
        changes = {name: chosen[name] for name in (*pickers.IN_FORMULA, "structure", "typed.data")}
        changes["categorical"] = _factors(parse_model(keywords["formula"]))
    else:
        remedy = asked.get("remedy")
        before, after = (Analysis(fit=part).fit for part in (asked.get("keywords"), remedy))
        keywords = {
            name: value for name, value in {**before, **after}.items() if remedy.get(name, value) is not None
        }
        changes = picked.data_values(keywords, table, values["shape"]) | method_values(keywords)
        if "structure" in after:
            changes["structure"] = picked.structure_values(after)["structure"]
    return changes | picked.effect_options(changes) | refusals.beside_control(None)


def _factors(model: Specification) -> list[str]:
    """Return the columns that a formula uses in factor() alone. No earlier choice may turn its numbers into factors."""
    parts = model.variables
    numbers = {column for each in parts if each.operation != FACTOR for column in each.columns}
    wrapped = (each.operands[0] for each in parts if each.operation == FACTOR)
    return [each.column for each in wrapped if each.operation == "column" and each.column not in numbers]


def _formula_keywords(text: object, values: Values) -> tuple[Mapping[str, Any], str]:
    """Return the keywords, and the design to show. The time that was picked stays if the formula has it."""
    if not isinstance(text, str) or not text.strip():
        raise StructcovError("Write a formula, such as y ~ arm*week + (week | id).", "formula")
    keywords: Values = {"formula": " ".join(text.splitlines())}
    model = parse_model(keywords["formula"])
    if values["shape"] in ("wide", "unrelated") and picked.WIDE_RESPONSE in model.response.columns:
        return Analysis(fit=keywords | {"columns": values["columns"]} | pickers.times(values)).fit, "wide"
    if values["shape"] == "long" and model.time is None and values["time"] in model.covariates:
        keywords["time"] = values["time"]
    return keywords, "clusters"
