"""From a table and a model to a design, with the names that its results are reported under."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..structures import LAGGED, RANDOM_EFFECTS, STRUCTURES, structure
from ..types import Array, Indices
from .columns.base import Labels, enumerate_words, quote
from .design import STANDARD_TIMES, Design
from .factors import find_level, in_order, lone_levels, select
from .fixed import FixedEffects, Variable, independent_columns
from .layout import Layout, check_size, lay_out
from .options import Model
from .support import check_identified, check_memory, constant_occasions
from .table import Table
from .terms import SYNTAX, Formula, parse_formula

OCCASION, TIME = "occasion", "time"  # names that `fixed` knows even if no column has them


@dataclass(frozen=True)
class Study:
    model: Model
    layout: Layout
    design: Design
    effects: FixedEffects  # with the aliased columns
    kept: Indices  # the columns of `effects` that the design has
    aliases: Array  # (kept, all): every column as a combination of those
    clock: tuple[str, ...]  # the variables that are the time or the occasion
    data_warnings: tuple[str, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.data_warnings, *_doubts(self.model, self.layout, self.effects.variables, self.clock))

    def with_structure(self, name: str, basis: Any = None) -> "Study":
        """Return the same study under another covariance structure."""
        model = replace(self.model, structure=name, basis=basis)
        design = replace(self.design, **_covariance(model, self.layout))
        check_size(design.n, design.k, name, "The study", "structure")
        check_identified(design, self.layout.occasion.levels)
        return replace(self, model=model, design=design)

    @property
    def terms(self) -> tuple[str, ...]:
        return self.effects.keeping(self.kept).names

    @property
    def times(self) -> Array:
        """The time of each level of the occasion, or its position if it has none."""
        return _times(self.layout.occasion)

    @property
    def factors(self) -> dict[str, Variable]:
        """The factors that divide the subjects into groups."""
        return _between_factors(self.effects)

    def factor(self, name: str) -> Variable:
        if not isinstance(name, str) or name not in self.factors:
            known = enumerate_words([quote(each) for each in self.factors], shown=12)
            remedy = f"The model has {known}." if known else "Add one to the fixed effects."
            raise StructcovError(
                f"{quote(str(name))} is not a factor that groups the subjects. {remedy}", "by"
            )
        return self.factors[name]


def _between_factors(effects: FixedEffects) -> dict[str, Variable]:
    return {name: each for name, each in effects.variables.items() if each.levels and each.between}


def _times(occasion: Labels) -> Array:
    return np.arange(float(len(occasion.levels))) if occasion.values is None else occasion.values


def prepare(table: Table, model: Model) -> Study:
    if model.structure not in STRUCTURES:
        structure(model.structure, 1)
    model = _with_exact_names(table, model)
    formula = _resolved(table, model)
    covariates = [name for name in formula.variables if name in table.names and model.fixed is not None]
    layout = lay_out(table, model, covariates)
    check_memory(len(covariates) * layout.rows.size, *layout.y.shape)
    if layout.own_times and model.fixed is None:
        raise StructcovError(
            "Subjects have times of their own, so there cannot be one mean for each occasion. Choose fixed "
            f"effects, such as {quote(str(model.time))}.",
            "fixed",
        )
    warnings = [*layout.warnings, *(warning for name in covariates for warning in table.warnings(name))]
    clock = tuple(name for name in formula.variables if name not in covariates or name == model.time)
    variables = {name: _variable(table, model, layout, name, name in clock) for name in formula.variables}
    for name in covariates:
        if variables[name].levels and name not in clock:
            warnings += lone_levels(table, name)
    effects = FixedEffects.coded(formula, variables, prefixed=model.fixed is not None)
    design = _design(model, layout, effects)
    check_identified(design, layout.occasion.levels)
    warnings += constant_occasions(design, layout.occasion.levels)

    kept, aliases = independent_columns(design.observed_rows())
    if not len(kept):
        raise StructcovError('Every fixed-effect column is zero. Add an intercept, "1".', "fixed")
    if len(kept) < design.q:
        lost = [quote(name) for position, name in enumerate(effects.names) if position not in kept]
        warnings.append(
            f"Dropped {enumerate_words(lost, shown=12)} from the fixed effects: aliased, that is, never "
            "observed or a combination of the other terms."
        )
        design = replace(design, x=design.x[:, :, kept])
    return Study(model, layout, design, effects, kept, aliases, clock, tuple(dict.fromkeys(warnings)))


def _known(table: Table, model: Model, name: str, option: str) -> str:
    try:
        return table.resolve(name, option)
    except StructcovError as error:
        if name == OCCASION or (name == TIME and model.columns is not None):
            return name
        if option == "fixed" and any(mark in name for mark in "()^~|/-"):
            raise StructcovError(
                f"{error} Functions and other operators are not known. {SYNTAX}", option
            ) from None
        raise


def _with_exact_names(table: Table, model: Model) -> Model:
    return replace(
        model,
        time=None if model.time is None else table.resolve(model.time, "time"),
        categorical=[_known(table, model, name, "categorical") for name in model.categorical],
        order={table.resolve(name, "order"): levels for name, levels in model.order.items()},
        reference={_known(table, model, name, "reference"): level for name, level in model.reference.items()},
    )


def _resolved(table: Table, model: Model) -> Formula:
    if model.fixed is None:
        return Formula(((OCCASION,),), intercept=False)
    formula = parse_formula(model.fixed)
    names = {name: _known(table, model, name, "fixed") for name in formula.variables}
    responses = (
        [("response", model.response)]
        if model.response
        else [("columns", each) for each in model.columns or ()]
    )
    for option, response in responses:
        if table.resolve(response, option) in names.values():
            raise StructcovError(
                f"{quote(response)} is the response, so it cannot be a fixed effect too.", "fixed"
            )
    return formula.renamed(names)


def _variable(table: Table, model: Model, layout: Layout, name: str, is_clock: bool) -> Variable:
    as_factor = name in model.categorical
    if is_clock:
        labels = layout.occasion
        if name == TIME and model.columns is not None and labels.values is None and not as_factor:
            raise StructcovError('"time" is a fixed effect, so give the time of each column.', "times")
        by_occasion = name == OCCASION and (name != model.time or model.fixed is None)
        if labels.values is not None and not (as_factor or by_occasion):
            return Variable(name, labels.values[labels.codes])
    elif as_factor or table.kind(name) == "text":
        labels = in_order(table.labels(name, "fixed"), model.order.get(name), name)
        labels = replace(labels, codes=labels.codes[layout.rows])
    else:
        return Variable(name, _compact(table.numbers(name, "fixed")[layout.rows], layout))

    codes = np.broadcast_to(labels.codes, layout.y.shape)
    seen = np.flatnonzero(np.bincount(codes.ravel() if layout.observed.all() else codes[layout.observed]))
    if len(seen) < len(labels.levels):
        labels = select(labels, seen.tolist())
    if len(seen) == 1 and model.fixed is not None:
        raise StructcovError(
            f"{quote(name)} has one level only, {quote(labels.levels[0])}, so it has no effect to estimate. "
            "Remove it from the fixed effects.",
            "fixed",
        )
    reference = find_level(labels, model.reference[name], name, "reference") if name in model.reference else 0
    values = 1.0 * labels.codes
    return Variable(name, values if is_clock else _compact(values, layout), labels.levels, reference)


def _compact(values: Array, layout: Layout) -> Array:
    """Return the values by subject or by occasion, if they vary with only one of the two."""
    if (values == values[:, :1]).all():
        return values[:, :1]
    first = values[layout.observed.argmax(axis=0), np.arange(values.shape[1])][None]
    return first if not layout.own_times and ((values == first) | ~layout.observed).all() else values


def _design(model: Model, layout: Layout, effects: FixedEffects) -> Design:
    n, k = layout.y.shape
    cell = first = np.zeros(n, dtype=np.intp)
    by_subject = [variable.values for variable in effects.variables.values() if len(variable.values) > 1]
    if any(values.shape[1] > 1 for values in by_subject):
        cell = first = np.arange(n)
    else:
        first = first[:1]
        for values in by_subject:
            keys = (
                cell * n + np.unique(values[:, 0], return_inverse=True)[1] if len(first) > 1 else values[:, 0]
            )
            _, first, cell = np.unique(keys, return_index=True, return_inverse=True)

    shared = Design(layout.y, layout.observed, np.empty((0, k, 0)), cell, **_covariance(model, layout))
    patterns = 1 if layout.own_times or model.structure in RANDOM_EFFECTS else len(shared.patterns.masks)
    copies = (
        n if model.structure in RANDOM_EFFECTS and not shared.complete else min(n, 2 * len(first) * patterns)
    )
    check_memory(max(copies * len(effects.columns), patterns * k) * k, n, k)
    values_at = {
        name: variable.values[first] if len(variable.values) > 1 else variable.values
        for name, variable in effects.variables.items()
    }
    with np.errstate(over="ignore", invalid="ignore"):
        x = effects.matrix(values_at, (len(first), k))
    largest = np.maximum(x.max(axis=(0, 1)), -x.min(axis=(0, 1)))
    if (extreme := np.flatnonzero(~(largest < 1e70) | (largest > 0) & (largest < 1e-70))).size:
        raise StructcovError(
            f"The values of {quote(effects.names[extreme[0]])} are too large or too small to compute with. "
            "Change their unit.",
            "fixed",
        )
    return replace(shared, x=x, groups=_groups(effects))


def _covariance(model: Model, layout: Layout) -> dict[str, Any]:
    """Return the fields of a design that depend on the structure."""
    occasion, name = layout.occasion, model.structure
    times = _times(occasion)
    if name == "random-slope" and len(times) > 1 and not 1e-35 < np.ptp(times / 2) < 1e35:
        raise StructcovError(
            "The times are too far apart or too close together to compute a slope's variance. Change their "
            "unit.",
            "time" if model.time else "times",
        )
    if not layout.own_times:
        found = structure(name, times, labels=occasion.levels, basis=model.basis)
        return {"structure": found, "times": times if name in RANDOM_EFFECTS else None}
    if name not in RANDOM_EFFECTS:
        raise StructcovError(
            f"Subjects have times of their own, and the structure '{name}' needs common occasions. Choose "
            f"one of {', '.join(RANDOM_EFFECTS)}.",
            "structure",
        )
    times = times[occasion.codes]
    used = times[layout.observed]
    return {"structure": structure(name, used.mean() + used.std() * STANDARD_TIMES), "times": times}


def _groups(effects: FixedEffects) -> tuple[Indices, ...]:
    """Return the subjects at each combination of levels that has a coefficient to itself."""
    factors, groups = _between_factors(effects), []
    for names in dict.fromkeys(
        tuple(name for name in term if name in factors) for term in effects.formula.terms
    ):
        if names:
            codes = [factors[name].values[:, 0].astype(np.intp) for name in names]
            keys = np.ravel_multi_index(codes, [len(factors[name].levels or ()) for name in names])
            order = np.argsort(keys, kind="stable")
            groups += np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return tuple(groups)


def _doubts(
    model: Model, layout: Layout, variables: Mapping[str, Variable], clock: Sequence[str]
) -> list[str]:
    """Return warnings about the way that the occasions enter the structure."""
    occasion, doubts = layout.occasion, []
    title = STRUCTURES[model.structure]
    listed = enumerate_words([quote(level) for level in occasion.levels[:12]], len(occasion.levels), shown=12)
    if model.structure in LAGGED and occasion.values is not None:
        gaps = np.abs(np.diff(occasion.values))
        if np.ptp(gaps) > 1e-6 * gaps.max():
            doubts.append(
                f"The times are unevenly spaced (gaps from {gaps.min():g} to {gaps.max():g}), but {title} "
                "counts a lag in occasions, not in time. Rows with an empty response keep the place of an "
                "occasion that everyone missed."
            )
    if model.structure == "random-slope" and occasion.values is None:
        doubts.append(
            f"The occasions have no numeric times, so the slope takes {listed} as 0, 1, 2 and so on."
        )
    elif occasion.guessed and model.structure in (*LAGGED, "custom"):
        doubts.append(f"The occasions are taken in the order {listed}. If that is wrong, give their order.")
    if layout.own_times:
        for name, variable in variables.items():
            if variable.levels and not variable.between and name not in clock:
                changing = np.flatnonzero(np.ptp(variable.values, axis=1))
                who = enumerate_words([quote(layout.subjects[i]) for i in changing[:4]], len(changing))
                doubts.append(
                    f"{quote(name)} changes within subjects {who}. If ids are reused across its groups, give "
                    "each subject an id of its own."
                )
    return doubts
