"""What each picker of the model does to its specification. All else in it stays as it was."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.limits import MAX_FIXED_COLUMNS
from structcov_core.models import (
    FACTOR,
    TRANSFORMS,
    Expression,
    Formula,
    Random,
    Residual,
    Specification,
    curve_in,
    specify,
)
from structcov_core.structures import STRUCTURES, CompoundSymmetry, Independent, RandomSlope

from .picks import SHAPES, Picks, random_terms


def names_in(value: object, picker: str) -> list[str]:
    names = value or []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise StructcovError("Pick from the list.", picker)
    if len(names) > MAX_FIXED_COLUMNS:
        raise StructcovError(f"Pick at most {MAX_FIXED_COLUMNS}.", picker)
    return names


def lists_in(value: object, picker: str) -> list[list[str]]:
    """Read the values of a picker that hold several names each, as JSON."""
    try:
        lists = [names_in(json.loads(each), picker) for each in names_in(value, picker)]
    except (json.JSONDecodeError, RecursionError):
        lists = [[]]
    if not all(lists):
        raise StructcovError("Pick from the list.", picker)
    return lists


def _column(picks: Picks, value: object, picker: str) -> str:
    return picks.table.resolve(value, picker)


def _renamed(model: Specification, rename: Callable[[str], str]) -> Specification:
    """Return the model with other columns in its groupings."""
    random = tuple(replace(each, group=tuple(map(rename, each.group))) for each in model.random)
    residual = model.residual and replace(model.residual, unit=tuple(map(rename, model.residual.unit)))
    return replace(model, random=random, residual=residual)


def _without(model: Specification, column: str) -> Specification:
    """A column that becomes the subject or the response is no effect any more."""
    terms = tuple(term for term in model.fixed.terms if not any(column in each.columns for each in term))
    return model.with_fixed(replace(model.fixed, terms=terms, intercept=model.fixed.intercept or not terms))


def _subject(picks: Picks, value: object) -> Specification:
    if picks.wide and value is None:
        new = specify(picks.table, {"columns": picks.keywords["columns"]}).groups[0][0]
    else:
        new = _column(picks, value, "subject")
    swapped = {picks.chain[0]: new, new: picks.chain[0]}
    return _without(_renamed(picks.model, lambda name: swapped.get(name, name)), new)


def _response(picks: Picks, value: object) -> Specification:
    new = _column(picks, value, "response")
    response = picks.model.response
    if len(response.columns) == 1:
        response = response.renamed(lambda name: new)
    return _without(
        replace(picks.model, response=response if new in response.columns else Expression.of(new)), new
    )


def _transform(picks: Picks, value: object) -> Specification:
    if value not in (None, *TRANSFORMS):
        raise StructcovError("Pick from the list.", "transform")
    return replace(picks.model, response=picks.measured.inside(str(value)) if value else picks.measured)


def _time(picks: Picks, value: object) -> Specification:
    """The new time takes the old one's place in every term."""
    new, model = _column(picks, value, "time"), picks.model
    column = Expression.of(new)
    slope = column.inside("I") if picks.is_text(new) else column

    def moved(variable: Expression) -> Expression:
        if not picks.on_clock(variable):
            return variable
        if picks.is_text(new):
            return column if variable in model.fixed.variables else slope
        if variable.is_column and picks.is_text(variable.column):
            return column.inside(FACTOR)
        return slope if variable == model.slope else variable.renamed(lambda name: new)

    names = {moved(each): name for each, name in model.coding.names.items() if not picks.on_clock(each)}
    coding = replace(model.coding, names=names, bare=False)
    return replace(model.with_variables(moved), time=new, slope=slope, coding=coding)


def _in_shape(picks: Picks, shape: object) -> Expression:
    model, time = picks.model, Expression.of(str(picks.model.time))
    if shape not in list(SHAPES) or model.slope is None:
        raise StructcovError("Pick from the list.", "time_shape")
    if shape == "occasion":
        return time if picks.wide or picks.is_text(time.column) else time.inside(FACTOR)
    if shape == "line":
        return model.slope
    times = len(picks.keywords["columns"]) if picks.wide else picks.table.count_distinct(time.column)
    return curve_in(model.slope, times)


def _time_shape(picks: Picks, value: object) -> Specification:
    model, variable = picks.model, _in_shape(picks, value)
    fixed = model.fixed.replaced(lambda each: variable if picks.on_clock(each) else each)
    return model.with_fixed(fixed if picks.clock else replace(fixed, terms=((variable,), *fixed.terms)))


def _variables(picks: Picks, names: Sequence[str], picker: str) -> tuple[Expression, ...]:
    """Return the variables of the model that go by these names, or else new ones."""
    known = {picks.name(each): each for each in reversed(picks.model.variables)}
    if picks.wide:
        known.setdefault(str(picks.model.time), Expression.of(str(picks.model.time)))
    return tuple(known.get(name) or Expression.of(_column(picks, name, picker)) for name in names)


def _with_terms(picks: Picks, terms: Sequence[tuple[Expression, ...]]) -> Specification:
    model, named = picks.model, [each for term in terms for each in term]
    # The default of a mean for each occasion has no intercept, which nobody chose.
    intercept = model.fixed.intercept or model.coding.bare or not terms
    return model.with_fixed(replace(Formula.ordered(terms, intercept, named), offsets=model.fixed.offsets))


def _fixed(picks: Picks, value: object) -> Specification:
    """An interaction leaves with any of its effects."""
    chosen, terms = _variables(picks, names_in(value, "fixed"), "fixed"), picks.model.fixed.terms
    gone = {term[0] for term in terms if len(term) == 1} - set(chosen)
    crossed = [term for term in terms if len(term) > 1 and not gone & set(term)]
    return _with_terms(picks, [*((each,) for each in chosen), *crossed])


def _interactions(picks: Picks, value: object) -> Specification:
    crossed = [_variables(picks, names, "interactions") for names in lists_in(value, "interactions")]
    return _with_terms(picks, [*(term for term in picks.model.fixed.terms if len(term) == 1), *crossed])


def _intercept(picks: Picks, value: object) -> Specification:
    return picks.model.with_fixed(replace(picks.model.fixed, intercept=bool(value)))


def _categorical(picks: Picks, value: object) -> Specification:
    chosen, model = names_in(value, "categorical"), picks.model
    factors = {Expression.of(name): Expression.of(name).inside(FACTOR) for name in chosen}
    numbers = {
        Expression.of(name).inside(FACTOR): Expression.of(name)
        for name in picks.factors
        if name not in chosen
    }
    names = {**model.coding.names, **{factor: column.column for column, factor in factors.items()}}
    changed = model.with_variables(lambda each: (factors | numbers).get(each, each))
    return replace(changed, coding=replace(model.coding, names=names))


def _covariance_by(picks: Picks, value: object) -> Specification:
    model, by = picks.model, _column(picks, value, "covariance_by") if value else None
    residual = replace(model.residual or Residual(Independent.name, picks.chain[:1]), by=by)
    return replace(
        model, residual=None if model.random and not by and model.family is Independent else residual
    )


def _with_random(
    picks: Picks, chain: tuple[str, ...], slopes: Sequence[Expression], structure: str | None
) -> Specification:
    """Return the model with these random terms, beside a structure of the residuals if that adds something."""
    model, serial = picks.model, structure is not None and STRUCTURES[structure].random_powers is None
    if len(chain) == 1 and not (slopes or picks.crossed) and serial:
        return model.with_structure(str(structure), chain, model.basis)
    residual = Residual(Independent.name, chain[:1], model.by) if model.by else None
    if serial and not (STRUCTURES[str(structure)].saturated and len(chain) == 1):
        residual = Residual(str(structure), chain, model.by)
    basis = model.basis if serial else None
    return replace(
        model, random=(*random_terms(chain, slopes), *picks.crossed), residual=residual, basis=basis
    )


def _slopes(picks: Picks, value: object) -> Specification:
    known = {
        slope_name(picks, each): each for each in filter(None, (picks.model.slope, *(picks.slopes or ())))
    }
    slopes = [known.get(name) or _variables(picks, [name], "slopes")[0] for name in names_in(value, "slopes")]
    return _with_random(picks, picks.chain, slopes, picks.structure)


def slope_name(picks: Picks, slope: Expression) -> str:
    return str(picks.model.time) if slope == picks.model.slope else slope.name


def _nested(picks: Picks, value: object) -> Specification:
    inner = [_column(picks, name, "nested") for name in names_in(value, "nested")]
    chain = tuple(dict.fromkeys([picks.chain[0], *inner]))
    return _with_random(picks, chain, picks.slopes or (), picks.structure)


def _crossed(picks: Picks, value: object) -> Specification:
    """A further grouping gets an intercept. Beside it, the subject has random effects in place of a structure."""
    known = {":".join(each.group): each for each in picks.crossed}
    names = names_in(value, "crossed")
    others = [known.get(name) or Random(Formula(()), (_column(picks, name, "crossed"),)) for name in names]
    model = picks.model if picks.model.random else _with_random(picks, picks.chain, picks.slopes or (), None)
    own = [each for each in model.random if each not in picks.crossed]
    for name in names:
        model = _without(model, name)
    return replace(model, random=(*own, *others))


def with_structure(picks: Picks, name: str | None) -> Specification:
    """Beside random terms that the picker does not stand for, the structure is that of the residuals."""
    model = picks.model
    if not picks.beside_random:
        changed = model.with_structure(name or CompoundSymmetry.name, picks.chain)
        return changed.constrained() if model.random else changed
    if picks.slopes is not None and name == RandomSlope.name and model.slope:
        return _with_random(picks, picks.chain, list(dict.fromkeys([*picks.slopes, model.slope])), None)
    if name is None or STRUCTURES[name].random_powers is not None:
        plain = Residual(Independent.name, picks.chain[:1], model.by) if model.by else None
        return replace(model, residual=plain, basis=None)
    unit = model.residual.unit if model.residual and picks.structure else max(model.groups, key=len)
    return replace(model, residual=Residual(name, unit, model.by), basis=None)


MODEL_EDITS: dict[str, Callable[[Picks, Any], Specification]] = {
    "subject": _subject,
    "time": _time,
    "response": _response,
    "transform": _transform,
    "time_shape": _time_shape,
    "fixed": _fixed,
    "interactions": _interactions,
    "intercept": _intercept,
    "categorical": _categorical,
    "covariance_by": _covariance_by,
    "slopes": _slopes,
    "nested": _nested,
    "crossed": _crossed,
}
