"""Between the pickers of the model and the keywords of `fit`, in both directions."""

import json
from collections.abc import Mapping
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.export import Analysis
from structcov_core.limits import MAX_FIXED_COLUMNS, MAX_OCCASIONS
from structcov_core.models import Formula, parse_formula
from structcov_core.structures import STRUCTURES, Unstructured
from structcov_core.tables import read_basis

from ...url_state import Number, Several, Values, as_text
from ..settings import SETTINGS, SUGGESTED
from ..wiring import Changes

SHAPES = {
    "long": "Repeated, a row per value",
    "wide": "Repeated, a row per subject",
    "clusters": "Clusters, with no time",
    "unrelated": "Unrelated variables",
}
COLUMNS = ("shape", "subject", "time", "response", "columns", "times")
MEAN = ("fixed", "interactions", "intercept", "categorical", "levels.data")
ROWS = ("where", "exclude.data")
STUDY = (*COLUMNS, *MEAN, *ROWS)

OCCASION = "occasion"
_TIMES = Several("times", "The times", [], Number("times", "Each time", 0, -1e15, 1e15), MAX_OCCASIONS)


def present(values: Values) -> Changes:
    """Return the pickers' values in the form that `data_values` gives."""
    return {name: values[name.removesuffix(".data")] for name in STUDY}


def data_keywords(values: Values) -> Mapping[str, Any]:
    """Return the keywords that name columns: which they are, and the model of the mean."""
    if values["shape"] == "unrelated":
        chosen = {
            "columns": _required(values, "columns", "the variables"),
            "subject": values["subject"] or None,
        }
        return Analysis(fit=chosen).fit
    if values["shape"] == "wide":
        chosen = {"columns": _required(values, "columns", "the columns with the measurements")}
        chosen |= {"subject": values["subject"] or None, "times": _TIMES.check(values["times"]) or None}
    else:
        chosen = {
            "subject": _required(values, "subject", "the column that tells the subjects apart"),
            "time": _required(values, "time", "the column with the time or the name of the occasion"),
            "response": _required(values, "response", "the column with the measurements"),
        }
    terms = _terms(values)
    levels = values["levels"] if isinstance(values["levels"], dict) else {}
    given = {
        "categorical": values["categorical"],
        **{name: levels.get(name) for name in ("order", "reference")},
    }
    checked = Analysis(fit=chosen | given).fit
    # Choices for a column that has left the model are remembered on the page, but do not apply.
    used = {name for term in terms for name in term} | {checked.get("time")}
    mean = {
        "fixed": None if terms == ((OCCASION,),) else str(Formula(terms, bool(values["intercept"]))),
        "categorical": [name for name in checked.get("categorical", ()) if name in used],
        "order": {name: order for name, order in checked.get("order", {}).items() if name in used},
        "reference": {name: level for name, level in checked.get("reference", {}).items() if name in used},
    }
    return Analysis(fit=chosen | {name: value or None for name, value in mean.items()}).fit


def data_values(keywords: Mapping[str, Any], unrelated: bool = False) -> Changes:
    formula = parse_formula(keywords.get("fixed") or OCCASION)
    return {
        "shape": "long"
        if "columns" not in keywords
        else "unrelated"
        if unrelated and not keywords.get("fixed")
        else "wide",
        "where": [],
        "exclude.data": [],
        **{name: keywords.get(name) for name in ("subject", "time", "response")},
        **{name: list(keywords.get(name, ())) for name in ("columns", "categorical")},
        "times": as_text(keywords.get("times", ""), ", "),
        "fixed": [term[0] for term in formula.terms if len(term) == 1],
        "interactions": [_interaction_value(term) for term in formula.terms if len(term) > 1],
        "intercept": ["yes"] if formula.intercept else [],
        "levels.data": {name: keywords.get(name, {}) for name in ("order", "reference")},
    }


def named_columns(keywords: Mapping[str, Any]) -> list[str]:
    """Return the columns that a table must have for these keywords to apply."""
    implied = {OCCASION, "time"} if "columns" in keywords else {OCCASION}
    terms = parse_formula(keywords.get("fixed") or OCCASION).terms
    names = [keywords[name] for name in ("subject", "time", "response") if name in keywords]
    names += [*keywords.get("columns", ()), *(name for term in terms for name in term if name not in implied)]
    return list(dict.fromkeys(names))


def structure_keywords(values: Values, suggested: str) -> Values:
    chosen = SETTINGS["structure"].check(values["structure"])
    keywords: Values = {"structure": suggested if chosen == SUGGESTED else chosen}
    if STRUCTURES[keywords["structure"]].needs_basis:
        text = values["matrices"]
        if not isinstance(text, str) or not text.strip():
            raise StructcovError("Type or load the matrices L₁…Lₗ, with an empty line between them.", "basis")
        keywords["basis"] = read_basis(text.encode(errors="replace")).tolist()
    return keywords


def structure_values(keywords: Mapping[str, Any]) -> Changes:
    structure = SETTINGS["structure"].check(keywords.get("structure", Unstructured.name))
    return {"structure": structure} | basis_values(keywords.get("basis", ()))


def basis_values(basis: Any) -> Changes:
    blocks = (
        "\n".join(" ".join(repr(x).removesuffix(".0") for x in row) for row in matrix) for matrix in basis
    )
    return dict.fromkeys(("basis", "matrices.data"), "\n\n".join(blocks))


def _required(values: Values, name: str, what: str) -> Any:
    if not values[name]:
        raise StructcovError(f"Choose {what}.", name)
    return values[name]


def _interaction_value(term: tuple[str, ...]) -> str:
    """Write an interaction as JSON.stringify does in assets/fit/form.js."""
    return json.dumps(term, separators=(",", ":"), ensure_ascii=False)


def _terms(values: Values) -> tuple[tuple[str, ...], ...]:
    effects, interactions = values["fixed"] or [], values["interactions"] or []
    try:
        terms = [*([name] for name in effects), *map(json.loads, interactions)]
    except (TypeError, ValueError, RecursionError):
        terms = [None]
    if not all(isinstance(term, list) and term and all(isinstance(n, str) for n in term) for term in terms):
        raise StructcovError("Pick the fixed effects from the list.", "fixed")
    if len(terms) > MAX_FIXED_COLUMNS:
        raise StructcovError(f"Pick at most {MAX_FIXED_COLUMNS} fixed effects and interactions.", "fixed")
    return tuple(map(tuple, terms))
