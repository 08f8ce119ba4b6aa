"""From the pickers of the model to the keywords of `fit`. picked.py goes the other way."""

import json
from collections.abc import Mapping
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.limits import MAX_FIXED_COLUMNS, MAX_OCCASIONS
from structcov_core.models import FACTOR, Expression, Formula, Random, Residual, Specification, parse_model
from structcov_core.structures import STRUCTURES, CompoundSymmetry, Structure, Unstructured
from structcov_core.tables import read_basis

from ...url_state import Number, Several, Values
from ..settings import SETTINGS, SUGGESTED
from ..wiring import Changes

SHAPES = {
    "long": "Repeated, a row per value",
    "wide": "Repeated, a row per subject",
    "clusters": "Clusters, with no time",
    "unrelated": "Unrelated variables, to correlate",
}
# What a formula says. One that was typed stays in force for as long as these stay as it set them.
IN_FORMULA = (
    *("shape", "subject", "time", "response", "transform", "fixed", "interactions", "intercept"),
    *("nested", "slopes", "covariance_by"),
)
STUDY = (*IN_FORMULA, "typed.data", "columns", "times", "categorical", "levels.data", "where", "exclude.data")

OCCASION = "occasion"
_TIMES = Several("times", "The times", [], Number("times", "Each time", 0, -1e15, 1e15), MAX_OCCASIONS)


def present(values: Values) -> Changes:
    return {name: values[name.removesuffix(".data")] for name in STUDY}


def data_keywords(values: Values) -> Mapping[str, Any]:
    """Return the keywords that name columns: the model, but for a structure's name, and the rows to use."""
    rows = {"where": _where(values["where"]), "exclude": values["exclude"] or None}
    if values["shape"] == "unrelated":
        columns = _required(values, "columns", "the variables")
        return Analysis(fit={"columns": columns, "subject": values["subject"] or None} | rows).fit
    chosen: Values = {}
    if values["shape"] == "wide":
        chosen["columns"] = _required(values, "columns", "the columns with the measurements")
        chosen |= times(values)
    model = Analysis(fit=chosen | (_typed(values) or _picked(values))).fit
    return Analysis(fit={**model, **_levels(values, model), **rows}).fit


def times(values: Values) -> Values:
    given = _TIMES.check(values["times"])
    return {"times": given} if given else {}


def _typed(values: Values) -> Values | None:
    typed = values["typed"]
    if not isinstance(typed, dict) or not isinstance(typed.get("keywords"), dict):
        return None
    untouched = typed.get("pickers") in (None, {name: values[name] for name in (*IN_FORMULA, "structure")})
    return typed["keywords"] if untouched else None


def _picked(values: Values) -> Values:
    fixed = Formula.of(*_terms(values), intercept=bool(values["intercept"]))
    more = {name: values[name] or None for name in ("transform", "covariance_by")}
    if values["shape"] == "wide":
        chosen = {"subject": values["subject"] or None}
    else:
        chosen = {
            "subject": _required(values, "subject", "the column that tells the subjects or clusters apart"),
            "time": values["time"] if values["shape"] == "long" else None,
            "response": _required(values, "response", "the column with the measurements"),
        }
        if values["nested"] or values["slopes"]:
            formula = str(_with_random_terms(values, Analysis(fit=chosen).fit, fixed))
            return {"formula": formula, "time": chosen["time"]} | more
        if values["shape"] == "long":
            _required(values, "time", "the column with the time or the occasion, or else the design Clusters")
    return chosen | {"fixed": None if _terms(values) == ((OCCASION,),) else str(fixed)} | more


def _with_random_terms(values: Values, chosen: Mapping[str, Any], fixed: Formula) -> Specification:
    """The subject gets the slopes, each nested group an intercept, and the innermost one the structure."""
    slopes, nested = (_names(values, name) for name in ("slopes", "nested"))
    name, time, groups = (
        SETTINGS["structure"].check(values["structure"]),
        chosen.get("time"),
        (chosen["subject"], *nested),
    )
    residual = None
    if name != SUGGESTED and (powers := STRUCTURES[name].random_powers) is not None:
        slopes += [time] if time and powers > 1 else []
    elif name != SUGGESTED:
        if STRUCTURES[name].formula_name is None:
            raise StructcovError("This structure cannot join random effects. Choose Suggested.", "structure")
        residual = Residual(name, groups)
    own = Random(Formula.of(*([slope] for slope in dict.fromkeys(slopes))), groups[:1])
    within = (Random(Formula(()), groups[:depth]) for depth in range(2, len(groups) + 1))
    return Specification(Expression.of(chosen["response"]), fixed, (own, *within), residual, time)


def _levels(values: Values, model: Mapping[str, Any]) -> Values:
    """Choices for a column that has left the model are remembered on the page, but do not apply."""
    levels = values["levels"] if isinstance(values["levels"], dict) else {}
    given = {
        "categorical": values["categorical"],
        **{name: levels.get(name) for name in ("order", "reference")},
    }
    checked = Analysis(fit=given).fit
    used = {name for term in _terms(values) for name in term} | {
        model.get("time"),
        model.get("covariance_by"),
    }
    if "formula" in model:
        description = parse_model(model["formula"])
        used |= {*(each.name for each in description.variables), description.time}
    used |= {
        name for name in checked.get("categorical", ()) if Expression.of(name).inside(FACTOR).name in used
    }
    applying = {
        "categorical": [name for name in checked.get("categorical", ()) if name in used],
        "order": {name: order for name, order in checked.get("order", {}).items() if name in used},
        "reference": {name: level for name, level in checked.get("reference", {}).items() if name in used},
    }
    return {name: value for name, value in applying.items() if value}


def suggested_structure(shape: object, guessed: str | None) -> type[Structure]:
    """Return the structure of the first guess, unless the design has been changed to one that it does not suit."""
    if shape == "unrelated":
        return Unstructured
    return CompoundSymmetry if shape == "clusters" or guessed is None else STRUCTURES[guessed]


def structure_keywords(values: Values, suggested: str) -> Values:
    chosen = SETTINGS["structure"].check(values["structure"])
    keywords: Values = {"structure": suggested if chosen == SUGGESTED else chosen}
    if STRUCTURES[keywords["structure"]].needs_basis:
        text = values["matrices"]
        if not isinstance(text, str) or not text.strip():
            raise StructcovError("Type or load the matrices L₁…Lₗ, with an empty line between them.", "basis")
        keywords["basis"] = read_basis(text.encode(errors="replace")).tolist()
    return keywords


def _required(values: Values, name: str, what: str) -> Any:
    if not values[name]:
        raise StructcovError(f"Choose {what}.", name)
    return values[name]


def _names(values: Values, picker: str) -> list[str]:
    names = values[picker] or []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names[:MAX_FIXED_COLUMNS]):
        raise StructcovError("Pick columns from the list.", picker)
    if len(names) > MAX_FIXED_COLUMNS:
        raise StructcovError(f"Pick at most {MAX_FIXED_COLUMNS} columns.", picker)
    return list(names)


def _lists(picked: Any, picker: str) -> list[list[str]]:
    """Read the values of a picker that hold several names each, as JSON."""
    try:
        lists = [json.loads(value) for value in picked or ()]
    except (TypeError, ValueError, RecursionError):
        lists = [None]
    if not all(isinstance(each, list) and each and all(isinstance(n, str) for n in each) for each in lists):
        raise StructcovError("Pick from the list.", picker)
    return lists


def _terms(values: Values) -> tuple[tuple[str, ...], ...]:
    terms = [*([name] for name in _names(values, "fixed")), *_lists(values["interactions"], "fixed")]
    if len(terms) > MAX_FIXED_COLUMNS:
        raise StructcovError(f"Pick at most {MAX_FIXED_COLUMNS} fixed effects and interactions.", "fixed")
    return tuple(map(tuple, terms))


def _where(picked: object) -> dict[str, list[str]] | None:
    where: dict[str, list[str]] = {}
    for column, *levels in _lists(picked, "where"):
        where.setdefault(column, []).extend(levels)
    return where or None
