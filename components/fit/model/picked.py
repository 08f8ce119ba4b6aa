"""From the keywords of `fit` to the values of the pickers. pickers.py goes the other way."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from structcov_core.models import TRANSFORMS, Formula, Specification, parse_formula, specify
from structcov_core.structures import CompoundSymmetry, Independent, Unstructured
from structcov_core.tables import Table

from ...url_state import as_text
from ..settings import SETTINGS, SUGGESTED
from ..wiring import Changes
from .pickers import IN_FORMULA, OCCASION

_WITH_FORMULA = ("formula", "time", "transform", "covariance_by")
WIDE_RESPONSE = "response"  # what a formula calls the measurements of a row per subject


def data_values(keywords: Mapping[str, Any], table: Table | None = None, shape: object = None) -> Changes:
    """Return the pickers' values. `shape` is the design to show where the keywords leave it open.

    A formula needs its `table`, and sets the structure too.
    """
    values = {
        "shape": _shape(keywords, shape),
        **{
            name: keywords.get(name) for name in ("subject", "time", "response", "transform", "covariance_by")
        },
        **{name: list(keywords.get(name, ())) for name in ("columns", "categorical")},
        "times": as_text(keywords.get("times", ""), ", "),
        "nested": [],
        "slopes": [],
        "typed.data": None,
        "levels.data": {name: keywords.get(name, {}) for name in ("order", "reference")},
        "where": [
            joined((name, level)) for name, levels in keywords.get("where", {}).items() for level in levels
        ],
        "exclude.data": exclusions(keywords),
    }
    if table is not None and "formula" in keywords:
        return _with_formula(values, keywords, table)
    default = "1" if values["shape"] == "clusters" else OCCASION
    return values | _effects(
        parse_formula(keywords.get("fixed") or default, (table.names if table else ()).__contains__)
    )


def exclusions(keywords: Mapping[str, Any]) -> list[Mapping[str, list[Any]]]:
    given = keywords.get("exclude") or []
    return [given] if isinstance(given, Mapping) else list(given)


def joined(names: Iterable[object]) -> str:
    """Write several names as one value of a picker, as JSON.stringify does in assets/fit/form.js."""
    return json.dumps([as_text(name) for name in names], separators=(",", ":"), ensure_ascii=False)


def _shape(keywords: Mapping[str, Any], shape: object) -> str:
    if "columns" in keywords:
        plain = not keywords.keys() & {"fixed", "formula", "transform", "covariance_by", "times"}
        return "unrelated" if shape == "unrelated" and plain else "wide"
    if "time" in keywords or (shape == "long" and ("formula" in keywords or "response" not in keywords)):
        return "long"
    return "clusters"


def _effects(fixed: Formula) -> Changes:
    return {
        "fixed": [term[0].name for term in fixed.terms if len(term) == 1],
        "interactions": [joined(each.name for each in term) for term in fixed.terms if len(term) > 1],
        "intercept": ["yes"] if fixed.intercept else [],
    }


def _with_formula(values: Changes, keywords: Mapping[str, Any], table: Table) -> Changes:
    """Set the pickers to as much of the formula as they can say, and keep the formula itself in `typed`."""
    model = specify(table, {name: value for name, value in keywords.items() if name != "categorical"})
    groups, wide = sorted(model.groups, key=len), values["shape"] == "wide"
    chain = list(dict.fromkeys(name for group in groups for name in group))
    slopes = [
        name.name for each in model.random if each.group == groups[0] for name in each.effects.variables
    ]
    transformed = {
        f"{transform}({name})": (name, transform) for name in table.names for transform in TRANSFORMS
    }
    response, transform = transformed.get(model.response.name.replace("`", ""), (model.response.name, None))
    named = model.residual is not None and not (model.random and model.family is Independent)
    values |= _effects(model.fixed) | {
        "shape": "wide" if wide else "long" if model.time else values["shape"],
        "subject": chain[0] if chain[0] in table.names else None,
        "time": None if wide else model.time,
        "response": response if response in table.names else None,
        "transform": transform,
        "nested": chain[1:],
        "slopes": [name for name in slopes if name in table.names],
        "covariance_by": model.by,
        "structure": model.family.name if named else SUGGESTED,
    }
    whole = _can_be_picked(model, values, chain, wide)
    if whole and model.random and not (values["nested"] or values["slopes"]):
        values["structure"] = CompoundSymmetry.name  # which is what an intercept alone amounts to
    snapshot = {name: values[name] for name in (*IN_FORMULA, "structure")} if whole else None
    own = {name: keywords[name] for name in _WITH_FORMULA if name in keywords}
    return values | {"typed.data": {"keywords": own, "pickers": snapshot}}


def _can_be_picked(model: Specification, values: Changes, chain: list[str], wide: bool) -> bool:
    """Tell whether the pickers, as they were just set, say all that the formula says."""
    random = sorted(model.random, key=lambda each: len(each.group))
    wanted = [(set(chain[:depth]), Formula(())) for depth in range(1, len(chain) + 1)]
    wanted[0] = (wanted[0][0], Formula.of(*([name] for name in values["slopes"])))
    beyond_intercept = bool(values["nested"] or values["slopes"])
    if random:
        same = [(set(each.group), each.effects) for each in random] == wanted and all(
            e.correlated for e in random
        )
        serial = values["structure"] != SUGGESTED
        if not same or (serial and (not beyond_intercept or model.family.random_powers is not None)):
            return False
    elif beyond_intercept:
        return False
    return (
        (model.residual is None or set(model.residual.unit) == set(chain))
        and (
            not beyond_intercept and model.response.name == WIDE_RESPONSE
            if wide
            else values["response"] is not None
        )
        and {each.name for each in model.fixed.variables} == set(values["fixed"])
    )


def structure_values(keywords: Mapping[str, Any]) -> Changes:
    structure = SETTINGS["structure"].check(keywords.get("structure", Unstructured.name))
    return {"structure": structure} | basis_values(keywords.get("basis", ()))


def basis_values(basis: Any) -> Changes:
    blocks = (
        "\n".join(" ".join(repr(x).removesuffix(".0") for x in row) for row in matrix) for matrix in basis
    )
    return dict.fromkeys(("basis", "matrices.data"), "\n\n".join(blocks))


def options(labels: Mapping[str, str]) -> list[dict[str, str]]:
    return [{"value": value, "label": label} for value, label in labels.items()]


def effect_options(chosen: Changes, names: Iterable[str] = ()) -> Changes:
    """assets/fit/form.js then fills these two lists. A value that its list lacks even briefly is dropped."""
    return {
        "fixed.options": options({name: name for name in (*names, *chosen["fixed"])}),
        "interactions.options": options(dict.fromkeys(chosen["interactions"], "")),
    }
