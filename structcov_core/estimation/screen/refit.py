"""The REML fit of the measurements kept so far, against which the next round tests the others."""

from dataclasses import dataclass

import numpy as np

from ...models.design import Design
from ...types import Array, Mask
from ..batched import inverse
from ..criteria import Gaussian
from ..engines import engine_for
from ..estimators import settle

# The fit stops at a step of this many standard deviations of a measurement. That last step is still taken, so the
# remaining error is far smaller.
_TOLERANCE = 0.05
_HEALTHY = 1e-11  # the last step is undone if it leaves V this close to singular
_UNDETERMINED = 1e-10  # a combination of β with this share of the best one's information has no estimate


class CollapseError(Exception):
    """What is kept has a singular covariance matrix, so nothing can be judged by it."""


@dataclass(frozen=True)
class Reference:
    """A fit to test against, with the covariance matrices of its estimates."""

    beta: Array
    theta: Array
    beta_covariance: Array
    theta_covariance: Array


def refit(design: Design, kept: Mask, beta: Array, theta: Array) -> Reference:
    """Return the fit of the `kept` (n, k) measurements, setting out from `beta` and `theta`."""
    if kept.sum() <= design.q or not all(kept[subjects].any() for subjects, _, _ in design.strata):
        raise CollapseError
    engine, q = engine_for(design.hiding(~kept)[0]), design.q
    criterion = Gaussian(engine, restricted=True)
    found = settle(criterion, np.append(beta, theta)[None], None, _TOLERANCE)
    if not found.objective[0] < np.inf or found.collapsed[0]:
        raise CollapseError
    point = found.point[0] + found.step[0]
    if not (geometry := engine.geometry(point[None, q:])).health[0] > _HEALTHY:
        point, geometry = found.point[0], engine.geometry(found.point[:, q:])
    normal = engine.normal(geometry, engine.count[None])[0]
    information = engine.gram(geometry, criterion.block_weights[None])[0] / 2
    information *= 1 - q / kept.sum()  # estimating β uses up q of the measurements
    return Reference(point[:q], point[q:], inverse(normal), _vague_inverse(information))


def _vague_inverse(information: Array) -> Array:
    """Invert, giving a huge variance to a component that the kept measurements say nothing of."""
    diagonal = information.diagonal()
    return inverse(information + np.diag(np.where(diagonal > 0, _UNDETERMINED * diagonal, _UNDETERMINED)))


def anchors(design: Design, kept: Mask, oddness: Array) -> Mask:
    """Return the fewest measurements (n, k) that must join the `kept` ones for every coefficient to have an estimate.

    The model cannot tell which candidates are sound, so it takes those of least `oddness` (n, k), the distance from
    the median response.
    """
    needed = np.zeros_like(kept)
    used = np.zeros(design.x.shape[:2], dtype=bool)
    who, when = np.nonzero(kept)
    used[design.cell[who], when] = True
    who, when = np.nonzero(design.observed & ~used[design.cell])
    if not len(who):
        return needed
    rows = _unit_length(design.x[used])
    values, vectors = np.linalg.eigh(rows.T @ rows)
    order = np.argsort(oddness[who, when], kind="stable")
    who, when = who[order], when[order]
    # Each candidate's row of X, in the directions of β that the kept rows leave undetermined.
    unexplained = (
        _unit_length(design.x[design.cell[who], when]) @ vectors[:, values <= _UNDETERMINED * values[-1]]
    )
    while (useful := (unexplained**2).sum(axis=1) > _UNDETERMINED).any():
        first = useful.argmax()
        needed[who[first], when[first]] = True
        direction = unexplained[first] / np.linalg.norm(unexplained[first])
        unexplained -= np.outer(unexplained @ direction, direction)
    return needed


def _unit_length(rows: Array) -> Array:
    scaled: Array = rows / np.maximum(np.sqrt(np.einsum("mq,mq->m", rows, rows)), 1e-100)[:, None]
    return scaled
