"""The seeded global search for the S-estimate. benchmarks/search.py checks its tuned numbers."""

from copy import copy

import numpy as np

from ..models.design import Design
from ..types import Array, Indices
from . import cone
from .candidates import Candidates
from .criteria import SCriterion
from .descent import Tick, descend
from .engines import engine_for
from .judging import distinct, ranking, squares_at, winner
from .method import Method
from .pilot import Pilot, pilot
from .starts import DETERMINISTIC, fit_subsets, subsets
from .step import assess

_STARTS, _STARTS_PER_OCCASION = (50, 120), 10  # more dimensions hide more minima
_LEAST_STARTS = 20  # of a model too large for more
_WORK = 2e8  # array elements that one step of all the starts may touch
_COLUMNS_PER_PASS = 20  # the normal equations of this many columns of X cost as much as one pass over it
_FINALISTS = 8
# A sample shows the same minima as the whole if it has this many subjects, and so many for each column and occasion.
_SAMPLE, _SAMPLE_PER_COLUMN, _SAMPLE_PER_OCCASION = 300, 10, 8
_WORTH_SAMPLING = 1.5  # times the sample; below, finishing twice costs more than the sample saves
_ROUGH = 0.03  # the tolerance for the scale while candidates are only being ranked
_ROUGH_ERROR = 0.01  # of an objective at that tolerance
_ON_SAMPLE, _STEPS_ON_SAMPLE = 2e-3, 30  # a sample's minimum is farther than this from that of the whole
_APART, _APART_AT_MINIMUM = 0.3, 0.1  # candidates whose weights differ by less head for one minimum
_RARE = 25  # a factor level with at most this many subjects can settle on the wrong ones
_DOWNWEIGHTED = 0.2  # of the full weight
_SWAPS, _STEPS_PER_SWAP = (4, 60), 20  # as many as _WORK allows, if each takes so many steps
_SWAP_ROUNDS = 10  # each mends at least one level
_GAIN = 1e-9  # of the objective; less is rounding


def search(free: SCriterion, method: Method, effort: int = 1, tick: Tick | None = None) -> Candidates:
    """Return the best minimum found, as one row. It stays in the cone wherever one applies."""
    design, random, first = free.engine.design, method.random(), pilot(free.engine)
    criterion = on_sample = copy(free)
    if len(sample := _sample(design, first, effort, random)) < design.n:
        on_sample = SCriterion(engine_for(design.take(sample)), method.scale_loss)
    criterion.confined = on_sample.confined = cone.applies(design)
    finalists = _finalists(on_sample, first, random, effort, tick)
    if on_sample is criterion:
        finalists = _exactly(criterion, finalists)
    else:
        finalists = assess(criterion, _minima(on_sample, finalists, first, tick))
    best = winner(criterion, descend(criterion, finalists, race=True, tick=tick))
    for _ in range(_SWAP_ROUNDS):
        swapped = _swap_within_levels(criterion, best, tick)
        if swapped.objective[0] > best.objective[0] - _GAIN:
            break
        best = swapped
    return best


def _sample(design: Design, first: Pilot, effort: int, random: np.random.Generator) -> Indices:
    """Return subjects at evenly spaced ranks of remoteness, which have the same share of outliers as the whole."""
    size = max(
        _SAMPLE, _SAMPLE_PER_COLUMN * design.q, _SAMPLE_PER_OCCASION * design.k * (not design.own_sites)
    )
    size *= int(np.ceil(np.sqrt(effort)))
    chosen = []
    for subjects, _, _ in design.strata:
        if len(subjects) > _WORTH_SAMPLING * size:
            ranks = ((np.arange(size) + random.random(size)) * (len(subjects) / size)).astype(np.intp)
            subjects = np.unique(subjects[np.argsort(first.remoteness[subjects])[ranks]])
        chosen.append(subjects)
    return np.concatenate(chosen)


def _finalists(
    criterion: SCriterion, first: Pilot, random: np.random.Generator, effort: int, tick: Tick | None
) -> Candidates:
    """Take a step from the better half of many starts, and return the most promising."""
    engine, count = criterion.engine, effort * _affordable_starts(criterion)
    chosen = subsets(engine.design, first, count, random)
    points = np.vstack(
        [np.append(first.beta, first.theta), fit_subsets(engine, first.beta, first.theta, chosen)]
    )
    candidates, kept = assess(criterion, points, _ROUGH), np.arange(1 + DETERMINISTIC)
    candidates = candidates[np.append(kept, ranking(criterion, candidates, len(kept))[: count // 2])]
    descend(criterion, candidates, tolerance=_ROUGH, steps=1, tick=tick)
    best = distinct(criterion, candidates, ranking(criterion, candidates, 0), _FINALISTS * effort, _APART)
    return candidates[best if engine.design.balanced and len(best) else np.union1d(best, kept)]


def _affordable_starts(criterion: SCriterion) -> int:
    engine, design = criterion.engine, criterion.engine.design
    # Random effects give a large cluster no more dimensions to hide in than a small one.
    dimensions = design.member.singular_from if design.own_sites else criterion.fullest
    wanted = int(np.clip(_STARTS_PER_OCCASION * dimensions, *_STARTS))
    return int(np.clip(_WORK / (engine.elements * (1 + design.q / _COLUMNS_PER_PASS)), _LEAST_STARTS, wanted))


def _exactly(criterion: SCriterion, rough: Candidates) -> Candidates:
    """Redo the rough objectives exactly, which may as well be a step further on."""
    exact = assess(criterion, rough.point + rough.step)
    if len(worse := np.flatnonzero((exact.objective > rough.objective + _ROUGH_ERROR) | rough.collapsed)):
        exact[worse] = assess(criterion, rough.point[worse])
    return exact


def _minima(on_sample: SCriterion, finalists: Candidates, first: Pilot, tick: Tick | None) -> Array:
    """Return the sample's distinct minima. It cannot tell which is the lowest, or whether a singular V is real."""
    finalists = descend(on_sample, finalists, tolerance=_ON_SAMPLE, steps=_STEPS_ON_SAMPLE, tick=tick)
    order = np.argsort(finalists.objective)
    order = order[~finalists.collapsed[order]]
    points = finalists.point[distinct(on_sample, finalists, order, len(order), _APART_AT_MINIMUM)]
    if finalists.collapsed.any() or not len(points):
        return np.vstack(
            [points, finalists.point[finalists.collapsed][:1], np.append(first.beta, first.theta)]
        )
    return points


def _swap_within_levels(criterion: SCriterion, best: Candidates, tick: Tick | None) -> Candidates:
    """Try each down-weighted subject of a rare level as that level's centre, leaving the rest of the fit.

    Random starts seldom get every rare level right at once.
    """
    engine, q = criterion.engine, criterion.engine.design.q
    rare = [members for members in engine.design.groups if 1 <= len(members) <= _RARE]
    if not rare or not best.converged[0]:
        return best
    weights = engine.by_subject(criterion.weights(squares_at(criterion, best.point))[0][0])
    swaps = [
        (members, subject)
        for members in sorted(rare, key=lambda members: weights[members].mean())
        for subject in members[weights[members] < _DOWNWEIGHTED]
    ][: int(np.clip(_WORK / _STEPS_PER_SWAP / engine.elements, *_SWAPS))]
    if not swaps:
        return best
    chosen = np.tile(weights, (len(swaps), 1))
    for row, (members, subject) in zip(chosen, swaps, strict=True):
        row[members] = 0.0
        row[subject] = 1.0
    points = fit_subsets(engine, best.point[0, :q], best.point[0, q:], chosen)
    points[:, q:] = best.point[0, q:]
    candidates = Candidates.join([best, assess(criterion, points)])
    return winner(criterion, descend(criterion, candidates, race=True, tick=tick))
