"""A Wald F test for each term of the fixed effects.

In coordinates where some metric of β is I, a model is a subspace, and a term adds a part at right angles to the
terms that do not contain it. Type II takes the metric of the fit. Type III takes that of a column for every
cell, as SAS and lmerTest do, in which all cells count alike however many subjects they have.
"""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..models.formula import Expression, Term
from ..models.matrices.effects import Effects
from ..models.study import Study
from ..types import Array
from .uncertainty import Uncertainty

_RANK_TOLERANCE = 1e-10  # a singular value of unit columns that only rounding explains
_ALIASED = "Its columns follow from the other terms in these data, so nothing is left to test."
_TOO_FEW = "Too few subjects bear on this term for the sandwich to test it. Try the inference 'model'."
EQUAL_MEANS = (
    "This tests that its levels have equal means. Without an intercept, lmerTest tests that all are zero."
)
LACKS_MARGIN = (
    "The formula has an interaction without one of its lower terms. lmerTest's test can then depend on the "
    "reference levels, and differ from this one."
)

Cell = frozenset[tuple[Expression, int | None]]  # variables with one of their `parts` each


def wald_tests(study: Study, uncertainty: Uncertainty, kind: int = 2) -> pd.DataFrame:
    """Return tests of type II or III. All columns of a term are tested together.

    `note` says why a test is missing, or how it differs from lmerTest's.
    """
    if isinstance(kind, bool) or kind not in (2, 3):
        raise StructcovError(f"There are no tests of type {kind!r}. Choose 2 or 3.", "type")
    effects, beta_map = study.model.fixed, uncertainty.estimate.units.beta_map
    spread = beta_map @ np.linalg.cholesky(uncertainty.kept_covariance)  # the user's β is spread · N(·, I)
    whitening = np.linalg.solve(np.linalg.cholesky(uncertainty.kept_covariance), np.linalg.inv(beta_map))
    metric = whitening if kind == 2 else _cell_whitening(study)
    columns = metric @ study.aliases
    rows: list[tuple[str | float, ...]] = []
    constant, borrowed = columns[:, :0], _borrowed_margins(effects)
    for term in effects.formula.terms:
        name = ":".join(map(study.specification.name_of, term))
        own = np.array([column.term == term for column in effects.columns])
        note = LACKS_MARGIN if kind == 3 and _lacks_margin(effects, term) else ""
        if (
            not effects.formula.intercept
            and not constant.size
            and _factors(effects, term) == term[:1] == term
        ):
            constant = columns[:, own].sum(axis=1, keepdims=True)  # a mean for each level: are they equal?
            note = "" if study.specification.coding.bare else EQUAL_MEANS
        others = [not _contains(effects, column.term, term, kind) for column in effects.columns]
        # In a:f + b:f, the second term has no columns for f alone, but they belong to it when the first is tested.
        shared = [
            columns @ cell
            for other, cells in borrowed.items()
            if not _contains(effects, other, term, kind)
            for cell in cells
        ]
        before = np.column_stack([constant, columns[:, others], *shared])
        hypothesis = _added(columns[:, own], before).T @ metric
        if not len(hypothesis):
            rows.append((name, np.nan, 0, np.nan, np.nan, _ALIASED))
            continue
        axes = _principal_axes(hypothesis @ spread, whitening @ study.aliases[:, own])
        # A hypothesis of type II is whatever is uncorrelated with the containing terms, so it moves with V.
        containing = _added(columns, np.hstack([before, columns[:, own]])) if kind == 2 else columns[:, :0]
        test = uncertainty.f_test(axes @ whitening, containing.T @ whitening)
        rows.append((name, *test, test.p, _TOO_FEW if np.isnan(test.p) else note))
    return pd.DataFrame(rows, columns=["term", "f", "df_numerator", "df_denominator", "p", "note"])


def _factors(effects: Effects, term: Term) -> Term:
    return tuple(name for name in term if effects.variables[name].levels)


def _contains(effects: Effects, outer: Term, inner: Term, kind: int) -> bool:
    """Under type III only further factors make a term contain another, so a covariate is held at zero."""
    further = tuple(name for name in outer if name not in inner)
    return set(inner) <= set(outer) and (kind == 2 or _factors(effects, further) == further)


def _lacks_margin(effects: Effects, term: Term) -> bool:
    """Whether the term is part of an interaction whose lower terms are not all in the formula."""
    terms = set(map(frozenset, effects.formula.terms))
    return any(
        outer - {each} not in terms
        for outer in terms
        if len(outer) > 1 and {*term} <= outer
        for each in outer
    )


def _span(columns: Array) -> Array:
    """Return an orthonormal basis of the columns' span."""
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    basis: Array = vectors[:, values > _RANK_TOLERANCE]
    return basis


def _added(own: Array, others: Array) -> Array:
    """Return an orthonormal basis of what the `own` columns add to the span of the `others`."""
    spanned = _span(others)
    count = _span(np.hstack([spanned, own])).shape[1] - spanned.shape[1]
    basis: Array = np.linalg.svd(own - spanned @ (spanned.T @ own), full_matrices=False)[0][:, :count]
    return basis


def _principal_axes(hypothesis: Array, own: Array) -> Array:
    """Return the hypothesis as orthonormal rows: the principal axes of the term's own coefficients.

    Fai and Cornelius's degrees of freedom depend on the axes a little, and these are lmerTest's.
    """
    basis = np.linalg.qr(hypothesis.T)[0].T
    axes: Array = np.linalg.svd(basis @ own, full_matrices=False)[0].T @ basis
    return axes


def _cells(effects: Effects, variables: Iterable[Expression]) -> list[Cell]:
    choices = ([(name, part) for part in effects.variables[name].parts] for name in variables)
    return list(map(frozenset, product(*choices)))


def _borrowed_margins(effects: Effects) -> dict[Term, list[Array]]:
    """Return the cells of each term's margins that are no terms, but which another term spans."""
    as_columns = _cell_coder(effects)
    return {
        term: [
            as_columns(cell)
            for margin, lender in effects.margins(term)
            if lender and len(lender) > len(margin)
            for cell in _cells(effects, (name for name in term if name in margin))
        ]
        for term in effects.formula.terms
    }


def _cell_whitening(study: Study) -> Array:
    """Return W such that the columns of all terms' cells, as combinations of β, have W·C·Cᵀ·Wᵀ = I."""
    effects, as_columns = study.model.fixed, _cell_coder(study.model.fixed)
    cells = [np.eye(len(effects.columns))[0]] if effects.formula.intercept else []
    cells += [as_columns(cell) for term in effects.formula.terms for cell in _cells(effects, term)]
    triangle = np.linalg.qr(np.array(cells) @ study.aliases.T, mode="r")
    whitening: Array = np.linalg.inv(np.asarray(triangle).T)
    return whitening


def _cell_coder(effects: Effects) -> Callable[[Cell], Array]:
    """Return the function that writes a cell's indicator as a combination of the model's columns."""
    unit = np.eye(len(effects.columns))
    coded: dict[Cell, Array] = {
        frozenset(zip(c.term, c.parts, strict=True)): unit[j] for j, c in enumerate(effects.columns)
    }
    terms = {frozenset(term): term for term in effects.formula.terms}
    used = {
        (column.term, *part)
        for column in effects.columns
        for part in zip(column.term, column.parts, strict=True)
    }

    @cache
    def as_columns(cell: Cell) -> Array:
        if cell in coded:
            return coded[cell]
        if not cell:  # with no intercept, the first factor has a column for each level
            first = next(term for term in terms.values() if _factors(effects, term) == term[:1] == term)
            total: Array = unit[[column.term == first for column in effects.columns]].sum(axis=0)
            return total
        if (
            names := frozenset(name for name, _ in cell)
        ) not in terms:  # a margin of a term with more factors
            further = (set(term) - names for term in terms.values() if names < set(term))
            factors = next(each for each in further if all(effects.variables[name].levels for name in each))
            summed: Array = np.sum([as_columns(cell | each) for each in _cells(effects, factors)], axis=0)
            return summed
        # A level without columns is the reference: what the other levels leave of the lower term's cell.
        term = terms[names]
        name, reference = next(part for part in cell if (term, *part) not in used)
        rest, levels = cell - {(name, reference)}, range(len(effects.variables[name].levels or ()))
        left: Array = as_columns(rest) - sum(as_columns(rest | {(name, i)}) for i in levels if i != reference)
        return left

    return as_columns
