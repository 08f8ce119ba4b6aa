"""Notes on a formula that means something else than it seems to, or than it does in R."""

from collections.abc import Iterator

import numpy as np

from ..phrases import quote, quoted
from .formula import Expression, joined
from .matrices.effects import Effects
from .model import Model
from .rows.layout import Layout

_MOST_WRITTEN = 6  # levels for which a remedy is written out


def formula_notes(model: Model, layout: Layout) -> list[str]:
    margins = (
        note for effects in (model.fixed, *(own for _, own in model.random)) for note in _margins(effects)
    )
    notes = (*margins, *_blocks_by_level(model), *_double_bars(model), *_empty_lags(model, layout))
    return list(dict.fromkeys(notes))


def _margins(effects: Effects) -> Iterator[str]:
    """R takes z:visit to stand in for visit, which it does not, and so loses columns of a later a:visit."""
    terms = effects.formula.terms
    for position, term in enumerate(terms):
        for margin, spanned in effects.margins(term):
            if not spanned and any(margin <= set(earlier) for earlier in terms[:position]):
                whole = ":".join(effects.variables[each].name for each in term)
                lacking = ":".join(effects.variables[each].name for each in term if each in margin)
                yield (
                    f"The formula has {quote(whole)} without {quote(lacking)}. Here every level gets its effects. R "
                    f"leaves out those of the reference level, and so fits a smaller model. Add {quote(lacking)}, "
                    "and both fit this one."
                )


def _blocks_by_level(model: Model) -> Iterator[str]:
    for group, effects in model.random:
        factors = [each for each in effects.formula.variables if each in model.between.get(group, ())]
        if factors and len(effects.columns) < len(Effects.coded(effects.formula, model.variables).columns):
            named = quoted(model.variables[each].name for each in factors)
            yield (
                f"Each {quote(':'.join(group))} has one level of {named}, so each level has variances of its own, and "
                "no covariance with another. lme4 prints such covariances, but the data say nothing about them."
            )


def _double_bars(model: Model) -> Iterator[str]:
    for random in (each for each in model.specification.random if not each.correlated):
        for term in random.effects.terms:
            variables = [model.variables[each] for each in term]
            within = [
                each for each in variables if each.expression not in model.between.get(random.group, ())
            ]
            if all(len(each.parts) == 1 for each in within):
                continue
            remedy, levels = "For uncorrelated ones, give each a numeric column.", variables[0].levels or ()
            if len(term) == 1 and term[0].is_column and 0 < len(levels) <= _MOST_WRITTEN:
                flags = (f"ifelse({term[0]} == {Expression('text', text=level)}, 1, 0)" for level in levels)
                remedy = f"For uncorrelated ones, write (0 + {' + '.join(flags)} || {joined(random.group)})."
            yield (
                f"As in lme4, || separates the terms only, so the effects of "
                f"{quote(':'.join(each.name for each in variables))} are still correlated with each other. {remedy}"
            )


def _empty_lags(model: Model, layout: Layout) -> Iterator[str]:
    if layout.own_sites or not model.specification.family.counts_lags:
        return
    seen = np.flatnonzero(layout.observed.any(axis=0))
    if len(gaps := np.flatnonzero(np.diff(layout.positions[seen]) > 1)):
        before, after = (quote(layout.occasion.levels[j]) for j in seen[gaps[0] : gaps[0] + 2].tolist())
        yield (
            f"An occasion between {before} and {after} has no response, and still counts as a lag. R's mmrm drops "
            "it, which makes those two neighbours. For that answer, delete its rows from the data."
        )
