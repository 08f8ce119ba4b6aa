"""The one descent loop: steps for a batch of candidates, shortened until they help."""

from collections.abc import Callable
from itertools import count

import numpy as np

from ..types import Array, Mask, Progress
from .acceleration import Accelerator
from .candidates import CONVERGED, TOLERANCE, Candidates
from .criteria import Criterion
from .step import assess

Tick = Callable[[], None]

_LEFT_AFTER_A_STEP = 0.93  # of the progress bar, which is then near its end after the usual 40 steps
MAX_STEPS = 500
_PATIENT_AFTER = 25  # steps; by then the cheap ones have proved slow
_SHORTER = 2.5  # the factor by which a step that failed is cut
_MOST_FAILURES = 24  # in a row, by when the step is 1e-9 of what it was
_MOST_FAILURES_CONVERGED = 3  # what is left to gain is then rounding
_REACH = 200  # a candidate is taken to gain at most this many times its squared step
_SETTLED = 1e-3  # a candidate with a shorter step is at a minimum, and not on its way to a singular V
_LAST = 5e-7  # the longest step taken unassessed; it leaves about the error that TOLERANCE does
_ROUNDING, _NEAR = 1e-9, 1e-4  # of the objective, and the step below which a gain can drown in it


def descend(
    criterion: Criterion,
    candidates: Candidates,
    *,
    tolerance: float = TOLERANCE,
    steps: int = MAX_STEPS,
    race: bool = False,
    tick: Tick | None = None,
) -> Candidates:
    """Move the candidates, in place, until their steps are shorter than `tolerance`.

    In a `race`, those that cannot catch up with the best are left where they are.
    """
    accelerator = Accelerator(candidates)
    length, failures, rate = np.ones(len(candidates)), np.zeros(len(candidates)), np.ones(len(candidates))
    for iteration in range(steps):
        moving = _unfinished(candidates, tolerance, failures)
        rows = np.flatnonzero(
            moving & ~_beaten(criterion, candidates) if race and len(moving) > 1 else moving
        )
        if not len(rows):
            break
        if tick:
            tick()
        current, blended = candidates[rows], accelerator.trust[rows] > 0
        point = current.point + length[rows, None] * current.step
        # Where the steps shrink so fast that this one is the last, nothing is left to assess.
        expected = current.size * rate[rows]
        if not criterion.confined and ((expected < tolerance) & (current.size < _LAST)).all():
            candidates.point[rows], candidates.size[rows], candidates.step[rows] = point, expected, 0.0
            continue
        if blended.any():
            point += accelerator.correction(rows, current)
        trial = assess(criterion, point, tolerance, iteration >= _PATIENT_AFTER)
        accepted = _improves(criterion, current, trial)
        candidates[rows[accepted]] = trial if accepted.all() else trial[accepted]
        if iteration + 1 == steps:
            break
        accelerator.record(rows, current, trial, accepted)
        length[rows] = np.where(accepted | blended, 1.0, length[rows] / _SHORTER)
        failures[rows] = (failures[rows] + 1) * ~accepted
        rate[rows] = np.where(accepted, trial.size / current.size, 1.0)
    return candidates


def _unfinished(candidates: Candidates, tolerance: float, failures: Array) -> Mask:
    stuck = failures >= np.where(candidates.size < CONVERGED, _MOST_FAILURES_CONVERGED, _MOST_FAILURES)
    return (candidates.size > tolerance) & (candidates.objective < np.inf) & ~candidates.collapsed & ~stuck


def _beaten(criterion: Criterion, candidates: Candidates) -> Mask:
    """Tell which candidates cannot catch up with the leader."""
    # With missed occasions, a candidate on its way to a singular V must not set the pace.
    trusted = criterion.engine.design.balanced | (candidates.size < _SETTLED) & ~candidates.collapsed
    paces = np.where(trusted, candidates.objective, np.inf)
    leader = paces.argmin()
    beaten: Mask = candidates.objective - paces[leader] > _REACH * candidates.size**2
    beaten[leader] = False
    return beaten


def _improves(criterion: Criterion, current: Candidates, trial: Candidates) -> Mask:
    gain = current.objective - trial.objective
    if not criterion.has_objective:
        # The work done along the step, by the trapezoid rule, stands in for it.
        work = np.einsum("sp,sp->s", current.score + trial.score, trial.point - current.point) / 2
        gain = np.where(gain > -np.inf, work, gain)
    return (gain > 0) | (gain > -_ROUNDING) & (trial.size < current.size) & (current.size < _NEAR)


def ticker(progress: Progress | None) -> Tick | None:
    """Turn steps, whose number is not known in advance, into a share done."""
    steps = count(1)
    return None if progress is None else lambda: progress(1 - _LEFT_AFTER_A_STEP ** next(steps))
