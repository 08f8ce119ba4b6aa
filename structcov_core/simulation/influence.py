"""One contaminating point at the normal law: a robust estimator's influence beside that of Gaussian ML.

The point lies in the plane of the first two occasions. Any further occasion takes the value that those two
predict, so that the point's distance is its distance in the plane.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..options import checked
from ..structures import Structure
from ..theory.asymptotics import Asymptotics, Index
from ..theory.maps import MAPS
from ..theory.sensitivity import Supremum, gross_error_sensitivity, sensitivity_index, worst_influence
from ..theory.weights import Weights, gaussian
from ..types import Array
from .ellipse import Ellipse

CONTAMINATION = 0.1  # the share of subjects at the point, by which the ellipses move
MAP_MARGIN = 1.05  # the map reaches at least this many times as far as the point
INVARIANT = ("shape", "direction", "shape-components", "shares")
INDEX_OF: dict[str, Index] = {"beta": "g1", "scale": "g3", **dict.fromkeys(INVARIANT, "g2")}


@dataclass(frozen=True)
class InfluenceCurves:
    """The largest norm of the influence on the target at each distance."""

    distances: Array
    robust: Array
    classical: Array
    ges: Supremum
    index: Supremum | None  # G₁, G₂ or G₃, if the target's sensitivity is a multiple of one
    shape_index: Array  # the curve whose supremum is G₂
    g2: Supremum
    multiples: dict[str, float]  # each scale-invariant target's curve, as a multiple of `shape_index`


@dataclass(frozen=True)
class InfluenceMap:
    """The norm of the robust influence over a square, and the ellipses as one point moves them."""

    axis: Array
    norms: Array  # (y, x)
    point: Array
    truth: Ellipse
    robust: Ellipse
    classical: Ellipse
    cutoff: float | None  # the distance from which a point has weight zero


@dataclass(frozen=True)
class InfluenceStudy:
    target: str
    distance: float
    curves: InfluenceCurves
    plane: InfluenceMap
    at_point: dict[str, tuple[float, float]]  # by target that θ can move: the robust norm, and that of ML
    factors: tuple[float, float, float]  # α_C, β_C and γ_C at the point


def _moved(model: Asymptotics, residual: Array) -> Ellipse:
    matrix = model.matrix + CONTAMINATION * model.influence("covariance", residual).reshape(model.k, model.k)
    return Ellipse(CONTAMINATION * model.influence("beta", residual)[:2], matrix[:2, :2])


def _curves(robust: Asymptotics, classical: Asymptotics, target: str, reach: float) -> InfluenceCurves:
    kinks = [kink for kink in robust.weights.kinks if kink < reach]
    distances = np.union1d(np.linspace(0, reach, 141), kinks)
    multiples = {
        name: float((worst_influence(classical, name, 1.0) / classical.index_curve("g2", 1.0))[0])
        for name in INVARIANT
    }
    return InfluenceCurves(
        distances=distances,
        robust=worst_influence(robust, target, distances),
        classical=worst_influence(classical, target, distances),
        ges=gross_error_sensitivity(robust, target),
        index=sensitivity_index(robust, INDEX_OF[target]) if target in INDEX_OF else None,
        shape_index=robust.index_curve("g2", distances),
        g2=sensitivity_index(robust, "g2"),
        multiples=multiples,
    )


def study_influence(
    structure: Structure, theta: ArrayLike, weights: Weights, target: str, distance: float, angle: float
) -> InfluenceStudy:
    """Return the influence on `target`, and all that a point at this distance and angle (in degrees) does."""
    if structure.k < 2:
        raise StructcovError("A plane needs at least two occasions.", "k")
    checked(distance, 0, 1e6, "The distance", "distance")
    checked(angle, -360, 360, "The angle", "angle")
    robust, classical = Asymptotics(structure, theta, weights), Asymptotics(structure, theta, gaussian())
    truth = Ellipse(np.zeros(2), robust.matrix[:2, :2])
    lift = np.linalg.solve(truth.matrix, robust.matrix[:2])
    heading = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
    point = heading * distance / math.sqrt(heading @ np.linalg.solve(truth.matrix, heading))
    residual = point @ lift

    last_kink = max(weights.kinks, default=0.0)
    reach = max(math.sqrt(structure.k) + 4, 1.15 * last_kink)
    curves = _curves(robust, classical, target, max(reach, 1.05 * distance))
    widest = math.sqrt(truth.matrix.diagonal().max())
    half = max(0.8 * reach * widest, 1.15 * last_kink * widest, MAP_MARGIN * np.abs(point).max())
    axis = np.linspace(-half, half, 81)
    norms = np.linalg.norm(
        robust.influence(target, np.stack(np.meshgrid(axis, axis), axis=-1) @ lift), axis=-1
    )
    rejects = last_kink > 0 and robust.alpha_c(1.01 * last_kink) == 0

    def norm(model: Asymptotics, name: str) -> float:
        return float(np.linalg.norm(model.influence(name, residual)))

    return InfluenceStudy(
        target=target,
        distance=distance,
        curves=curves,
        plane=InfluenceMap(
            axis=axis,
            norms=norms * (curves.ges.value > 0),
            point=point,
            truth=truth,
            robust=_moved(robust, residual),
            classical=_moved(classical, residual),
            cutoff=last_kink if rejects else None,
        ),
        at_point={
            name: (norm(robust, name), norm(classical, name))
            for name in ("beta", *MAPS)
            if curves.multiples.get(name) != 0
        },
        factors=(
            float(robust.alpha_c(distance)),
            float(robust.beta_c(distance)),
            float(robust.gamma_c(distance)),
        ),
    )
