"""The maximum of the likelihood, by scoring steps that stay among the covariance matrices."""

from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...types import Array
from .. import cone
from ..descent import Tick
from .equations import Equations
from .likelihood import Likelihood

TOLERANCE = 1e-5  # of the last step, in standard errors
_MOST_STEPS, _MOST_HALVINGS = 16, 12  # five to ten steps are usual, and none is halved
_LEAST_RESIDUAL = 1e-9  # of the responses' mean square: the equations lose their digits below that
_MOST_LOST = 0.95  # of σ², in one step
_FIRST_RATIO = 0.3  # of each factor's variance to the residual one
_NEAR = 1.0  # standard errors: after a shorter step, the change of the score tells the true curvature
_ROUNDING = 1e-11  # of the deviance for each measurement


def first_ratios(equations: Equations) -> Array:
    ratios = np.zeros(len(equations.rows.structure.components))
    for factor in equations.rows.factors:
        variances = np.trace(factor.loadings, axis1=1, axis2=2)
        ratios += variances * _FIRST_RATIO / (factor.z**2).sum(axis=1).mean()
    ratios[-1] = 1.0
    return ratios


def maximum(
    equations: Equations,
    restricted: bool,
    ratios: Array,
    tolerance: float = TOLERANCE,
    tick: Tick | None = None,
) -> tuple[Likelihood, bool]:
    """Climb from some `ratios`, and tell whether that converged. An exact fit raises a LinAlgError."""
    here, structure = Likelihood(equations, ratios, restricted), equations.rows.structure
    history: list[tuple[Array, Array]] = []
    for _ in range(_MOST_STEPS):
        if tick:
            tick()
        if here.variance < _LEAST_RESIDUAL * (equations.rows.y**2).mean():
            raise np.linalg.LinAlgError
        theta, score, deviance, ratios = here.theta, here.score, here.deviance, here.factored.ratios
        metric = _corrected(here.rough_information, [*history, (theta, score)])
        scale = np.sqrt(metric.diagonal())
        target = theta + np.linalg.lstsq(metric / np.outer(scale, scale), score / scale)[0] / scale
        if cone.outside(structure, target[None])[0]:
            target = cone.nearest(structure, theta[None], target[None], metric[None], 0.0)[0]
        step = target - theta
        if (length := np.sqrt(abs(step @ metric @ step))) < tolerance:
            return here, True
        history = [*history, (theta, score)][-len(theta) :] if length < _NEAR else []
        del here  # it holds several dense matrices
        if (better := _along(equations, restricted, theta, step, deviance)) is None:
            return Likelihood(equations, ratios, restricted), False
        here = better
        del better
    return here, False


def _corrected(information: Array, points: list[tuple[Array, Array]]) -> Array:
    """Bend the information towards the curvature that the scores at the last points show, by the BFGS formula."""
    for (theta, score), (next_theta, next_score) in pairwise(points):
        step, change = next_theta - theta, score - next_score
        pushed = information @ step
        if step @ change > 0.1 * step @ pushed > 0:
            information = information + np.outer(change, change) / (step @ change)
            information -= np.outer(pushed, pushed) / (step @ pushed)
    return information


def _along(
    equations: Equations, restricted: bool, theta: Array, step: Array, deviance: float
) -> Likelihood | None:
    """Halve a step until the likelihood does not fall."""
    if -step[-1] > _MOST_LOST * theta[-1]:
        step = step * _MOST_LOST * theta[-1] / -step[-1]
    for halvings in range(_MOST_HALVINGS):
        moved = cone.clipped(equations.rows.structure, (theta + step / 2**halvings)[None])[0]
        with suppress(np.linalg.LinAlgError):
            there = Likelihood(equations, moved / moved[-1], restricted)
            if there.deviance <= deviance + _ROUNDING * there.df:
                return there
            del there
    return None
