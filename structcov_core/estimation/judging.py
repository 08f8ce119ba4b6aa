"""Which of the search's candidates are promising, which are alike, and which one wins."""

import numpy as np

from ..types import Array, Indices, Mask
from .candidates import Candidates
from .criteria import SCriterion

_SHUNNED = 0.85  # of the largest loss: a set of subjects with more is as good as rejected
_LAST = 1e3  # added to an objective, which is a logarithm, it puts a candidate behind all others


def squares_at(criterion: SCriterion, points: Array) -> Array:
    engine, q = criterion.engine, criterion.engine.design.q
    parts = (points[part] for part in engine.batches(len(points)))
    return np.vstack([engine.residuals(engine.geometry(part[:, q:]), part[:, :q]).squares for part in parts])


def ranking(criterion: SCriterion, candidates: Candidates, skipped: int) -> Indices:
    """Order the candidates, but for the first few, by the objective that their next step promises."""
    promise = candidates.objective - np.minimum(np.nan_to_num(candidates.size) ** 2, 1.0) / 2
    promise = promise + _LAST * _shuns_the_fullest(criterion, candidates)
    order = skipped + np.argsort(promise[skipped:])
    return order[candidates.objective[order] < np.inf]


def _shuns_the_fullest(criterion: SCriterion, candidates: Candidates) -> Mask:
    """Tell which candidates reject nearly all of the fullest subjects, or all those seen at some occasion.

    When such subjects are a minority, V can turn singular at their expense and the objective falls without
    bound. That is no fit of the data, so the search wants the best minimum short of it.
    """
    engine, design = criterion.engine, criterion.engine.design
    shunned = np.zeros(len(candidates), dtype=bool)
    if design.complete or not len(candidates):
        return shunned
    watched = (criterion.sizes >= min(criterion.fullest, design.member.singular_from))[:, None]
    if not design.own_sites:
        watched = np.hstack([design.observed[engine.subjects], watched])
    sets = (watched[:, :, None] * criterion.members[:, None]).reshape(len(watched), -1)
    most = criterion.loss.maximum * criterion.count
    limits = _SHUNNED * most @ sets
    if (limits < most.sum() / 2).any():  # the constraint allows no more loss than that
        losses = criterion.loss.rho_of_square(squares_at(criterion, candidates.point))
        shunned |= (losses @ sets > limits).any(axis=1)
    return shunned


def distinct(
    criterion: SCriterion, candidates: Candidates, order: Indices, count: int, apart: float
) -> Indices:
    """Return the first `count` in `order` that weigh the subjects differently from all before them."""
    if len(order) < 2:
        return order
    weights = criterion.weights(squares_at(criterion, candidates.point[order]))[0] * criterion.count
    products = weights @ weights.T
    norms = products.diagonal()
    alike = norms[:, None] + norms - 2 * products < apart**2 * norms / 4
    taken: list[int] = []
    free = np.ones(len(order), dtype=bool)
    while free.any() and len(taken) < count:
        taken.append(int(free.argmax()))
        free &= ~alike[taken[-1]]
        free[taken[-1]] = False
    return order[taken]


def winner(criterion: SCriterion, candidates: Candidates) -> Candidates:
    objective = candidates.objective
    if not criterion.engine.design.balanced and len(candidates) > 1:
        eligible = candidates.converged.copy()
        if candidates.collapsed.any():
            eligible |= candidates.collapsed & ~_shuns_the_fullest(criterion, candidates)
        if eligible.any():
            objective = np.where(eligible, objective, np.inf)
    return candidates[objective.argmin(axis=0, keepdims=True)]
