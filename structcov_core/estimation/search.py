"""The seeded global search for the S-estimate."""

from collections.abc import Callable

import numpy as np

from ..types import Array, Indices, Mask
from . import cone
from .criteria import SCriterion
from .descent import Candidates, assess, descend
from .engines import Engine, engine_for
from .method import Method
from .pilot import Pilot, pilot
from .starts import DETERMINISTIC, fit_subsets, subsets

STARTS = (50, 120)  # the least and the most; between them, ten per occasion
FINALISTS = 8
SAMPLE = 300
_ROUGH = 0.03  # the tolerance for the scale while candidates are only being ranked
_SHUNNED = 0.85  # of the largest loss
_RARE = 25  # a factor level with at most this many subjects can settle on the wrong ones
_WORK = 2e8  # array elements that one step of all the starts may touch

Tick = Callable[[], None]


def search(engine: Engine, method: Method, effort: int = 1, tick: Tick | None = None) -> Candidates:
    """Return the best minimum found, as one row."""
    design, random = engine.design, method.random()
    criterion = on_sample = SCriterion(engine, method)
    first = pilot(engine)
    size = max(SAMPLE, 10 * design.q, 8 * design.k) * int(np.ceil(np.sqrt(effort)))
    if design.n > 1.5 * size:
        # Evenly spaced ranks give the sample the same share of outliers as the whole.
        ranks = ((np.arange(size) + random.random(size)) * (design.n / size)).astype(np.intp)
        sample = design.take(np.unique(np.argsort(first.remoteness)[ranks]))
        on_sample = SCriterion(engine_for(sample), method)
    criterion.confined = on_sample.confined = cone.applies(design)
    finalists = _finalists(on_sample, first, random, effort, tick)
    if on_sample is not criterion:
        finalists = descend(on_sample, finalists, tolerance=2e-3, steps=30, tick=tick)
        # A sample cannot tell which of two close minima is the lower, or whether a singular V is real.
        order = np.argsort(finalists.objective)
        order = order[~finalists.collapsed[order]]
        points = finalists.point[_distinct(on_sample, finalists, order, len(order), 0.1)]
        if finalists.collapsed.any() or not len(points):
            points = np.vstack(
                [points, finalists.point[finalists.collapsed][:1], np.append(first.beta, first.theta)]
            )
        finalists = assess(criterion, points)
    else:
        # The rough objectives must be redone exactly, and that may as well be a step further on.
        rough, finalists = finalists, assess(criterion, finalists.point + finalists.step)
        if len(worse := np.flatnonzero((finalists.objective > rough.objective + 0.01) | rough.collapsed)):
            finalists[worse] = assess(criterion, rough.point[worse])
    best = _winner(criterion, descend(criterion, finalists, race=True, tick=tick))
    for _ in range(10):
        swapped = _swap_within_levels(criterion, best, tick)
        if swapped.objective[0] > best.objective[0] - 1e-9:
            break
        best = swapped
    return best


def _finalists(
    criterion: SCriterion, first: Pilot, random: np.random.Generator, effort: int, tick: Tick | None
) -> Candidates:
    """Take a step from the better half of many starts, and return the most promising."""
    engine, wanted = criterion.engine, int(np.clip(10 * criterion.fullest, *STARTS))
    count = effort * int(np.clip(_WORK / (engine.elements * (1 + engine.design.q / 20)), 20, wanted))
    chosen = subsets(engine.design, first, count, random)
    points = np.vstack(
        [np.append(first.beta, first.theta), fit_subsets(engine, first.beta, first.theta, chosen)]
    )
    candidates, kept = assess(criterion, points, _ROUGH), np.arange(1 + DETERMINISTIC)
    candidates = candidates[np.append(kept, _ranking(criterion, candidates, len(kept))[: count // 2])]
    descend(criterion, candidates, tolerance=_ROUGH, steps=1, tick=tick)
    order = _ranking(criterion, candidates, 0)
    best = _distinct(criterion, candidates, order, FINALISTS * effort, 0.3)
    return candidates[best if engine.design.balanced and len(best) else np.union1d(best, kept)]


def _ranking(criterion: SCriterion, candidates: Candidates, skipped: int) -> Indices:
    """Order the candidates, but for the first few, by the objective that their next step promises."""
    promise = candidates.objective - np.minimum(np.nan_to_num(candidates.size) ** 2, 1.0) / 2
    promise = promise + 1e3 * _shuns_the_fullest(criterion, candidates)
    order = skipped + np.argsort(promise[skipped:])
    return order[candidates.objective[order] < np.inf]


def _squares(criterion: SCriterion, points: Array) -> Array:
    engine, q = criterion.engine, criterion.engine.design.q
    parts = (points[part] for part in engine.batches(len(points)))
    return np.vstack([engine.residuals(engine.geometry(part[:, q:]), part[:, :q]).squares for part in parts])


def _shuns_the_fullest(criterion: SCriterion, candidates: Candidates) -> Mask:
    """Tell which candidates reject nearly all of the fullest subjects, or all those seen at some occasion.

    When such subjects are a minority, V can turn singular at their expense and the objective falls without
    bound. That is no fit of the data, so the search wants the best minimum short of it.
    """
    engine, shunned = criterion.engine, np.zeros(len(candidates), dtype=bool)
    if engine.design.complete or not len(candidates):
        return shunned
    watched = np.column_stack([engine.design.observed[engine.subjects], criterion.sizes == criterion.fullest])
    most = criterion.loss.maximum * criterion.count
    limits = _SHUNNED * most @ watched
    minorities = limits < most.sum() / 2  # the constraint allows no more loss than that
    if minorities.any():
        losses = criterion.loss.rho_of_square(_squares(criterion, candidates.point)) * criterion.count
        shunned |= (losses @ watched > limits).any(axis=1)
    return shunned


def _distinct(
    criterion: SCriterion, candidates: Candidates, order: Indices, count: int, apart: float
) -> Indices:
    """Return the first `count` in `order` that weigh the subjects differently from all before them."""
    if len(order) < 2:
        return order
    weights = criterion.weights(_squares(criterion, candidates.point[order]))[0] * criterion.count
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


def _winner(criterion: SCriterion, candidates: Candidates) -> Candidates:
    objective = candidates.objective
    if not criterion.engine.design.balanced and len(candidates) > 1:
        eligible = candidates.converged.copy()
        if candidates.collapsed.any():
            eligible |= candidates.collapsed & ~_shuns_the_fullest(criterion, candidates)
        if eligible.any():
            objective = np.where(eligible, objective, np.inf)
    return candidates[objective.argmin(axis=0, keepdims=True)]


def _swap_within_levels(criterion: SCriterion, best: Candidates, tick: Tick | None) -> Candidates:
    """Try each down-weighted subject of a rare level as that level's centre, leaving the rest of the fit.

    Random starts seldom get every rare level right at once.
    """
    engine, q = criterion.engine, criterion.engine.design.q
    rare = [members for members in engine.design.groups if 1 <= len(members) <= _RARE]
    if not rare or not best.converged[0]:
        return best
    weights = engine.by_subject(criterion.weights(_squares(criterion, best.point))[0][0])
    swaps = [
        (members, subject)
        for members in sorted(rare, key=lambda members: weights[members].mean())
        for subject in members[weights[members] < 0.2]
    ][: int(np.clip(_WORK / 20 / engine.elements, 4, 60))]
    if not swaps:
        return best
    chosen = np.tile(weights, (len(swaps), 1))
    for row, (members, subject) in zip(chosen, swaps, strict=True):
        row[members] = 0.0
        row[subject] = 1.0
    points = fit_subsets(engine, best.point[0, :q], best.point[0, q:], chosen)
    points[:, q:] = best.point[0, q:]
    candidates = Candidates.join([best, assess(criterion, points)])
    return _winner(criterion, descend(criterion, candidates, race=True, tick=tick))
