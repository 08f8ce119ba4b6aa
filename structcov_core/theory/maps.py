"""What can be estimated from θ: the targets of Theorem 3 and Lemma 2, each with its Jacobian in θ.

Where the paper divides θ by a size, a non-linear structure divides its variances and keeps its correlations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..structures import Structure
from ..types import Array


@dataclass(frozen=True)
class Mapped:
    """A target at one θ: the names of its m entries, its value (m,) and its Jacobian (m, l)."""

    names: tuple[str, ...]
    value: Array
    jacobian: Array


Map = Callable[[Structure, Array], Mapped]


def components(structure: Structure, theta: Array) -> Mapped:
    """θ itself."""
    return Mapped(structure.components, theta, np.eye(len(theta)))


def covariance(structure: Structure, theta: Array) -> Mapped:
    """vec V."""
    occasions = range(1, structure.k + 1)
    names = tuple(f"[{row}, {column}]" for column in occasions for row in occasions)
    return Mapped(names, structure.matrix(theta).ravel(), structure.jacobian(theta).reshape(len(theta), -1).T)


def _volume(structure: Structure, theta: Array) -> tuple[float, Array]:
    """Return |V|^(1/k) and the gradient of its logarithm."""
    matrix = structure.matrix(theta)
    volume = float(np.exp(np.linalg.slogdet(matrix)[1] / structure.k))
    return volume, structure.gradient(theta, np.linalg.inv(matrix)) / structure.k


def scale(structure: Structure, theta: Array) -> Mapped:
    """|V|^(1/(2k))."""
    volume, slope = _volume(structure, theta)
    return Mapped(("scale",), np.sqrt([volume]), np.sqrt(volume) / 2 * slope[None])


def shape(structure: Structure, theta: Array) -> Mapped:
    """vec V / |V|^(1/k)."""
    (volume, slope), whole = _volume(structure, theta), covariance(structure, theta)
    return Mapped(whole.names, whole.value / volume, (whole.jacobian - np.outer(whole.value, slope)) / volume)


def _divided(structure: Structure, theta: Array, size: float, log_slope: Array) -> Mapped:
    jacobian = np.diag(np.where(structure.scales, 1 / size, 1.0))
    jacobian -= np.outer(structure.radial(theta), log_slope) / size
    return Mapped(structure.components, structure.scaled(theta, 1 / size), jacobian)


def direction(structure: Structure, theta: Array) -> Mapped:
    """θ/‖θ‖."""
    radial = structure.radial(theta)
    length = float(np.linalg.norm(radial))
    return _divided(structure, theta, length, radial / length**2)


def shape_components(structure: Structure, theta: Array) -> Mapped:
    """θ/|V|^(1/k), the components of the shape."""
    return _divided(structure, theta, *_volume(structure, theta))


def shares(structure: Structure, theta: Array) -> Mapped:
    """θⱼ·tr Lⱼ / tr V: the share of the total variance, for each component that adds to it.

    Under compound symmetry the first share is the intraclass correlation.
    """
    traces = structure.mean_variances(theta)
    total, adds = traces @ theta, np.flatnonzero(traces)
    value = traces * theta / total
    jacobian = (np.diag(traces) - np.outer(value, traces)) / total
    return Mapped(tuple(structure.components[j] for j in adds), value[adds], jacobian[adds])


MAPS: dict[str, Map] = {
    "theta": components,
    "covariance": covariance,
    "shape": shape,
    "scale": scale,
    "direction": direction,
    "shape-components": shape_components,
    "shares": shares,
}


def scale_invariant(
    function: Callable[[Array], ArrayLike], of: Literal["theta", "covariance"] = "theta"
) -> Map:
    """Return the target H(θ), or H(V), for a smooth `function` H that a rescaling of V leaves unchanged."""
    if of not in ("theta", "covariance"):
        raise StructcovError(f"A map is of 'theta' or of 'covariance', not of '{of}'.", "of")

    def mapped(structure: Structure, theta: Array) -> Mapped:
        def at(point: Array) -> Array:
            argument = point.copy() if of == "theta" else structure.matrix(point)
            return np.asarray(function(argument), dtype=float).ravel()

        value = at(theta)
        # Each step changes V by the same small amount in its own metric, whatever the units of θⱼ.
        whitened = np.linalg.solve(structure.matrix(theta), structure.jacobian(theta))
        steps = 1e-5 / np.sqrt(np.einsum("jab,jba->j", whitened, whitened))
        changes = np.column_stack([at(theta + step) - at(theta - step) for step in np.diag(steps)])
        drift = np.abs([at(structure.scaled(theta, factor)) - value for factor in (0.37, 2.9)])
        if not np.all(drift <= 1e-8 * np.abs(value) + 1e-3 * np.abs(changes).max(axis=1) + 1e-14):
            raise StructcovError(
                "The map is not finite at θ, or it changes when V is rescaled. Theorem 3 needs "
                "H(aV) = H(V) for all a > 0: divide by a size, such as the trace.",
                "target",
            )
        return Mapped(tuple(f"H{j + 1}" for j in range(len(value))), value, changes / (2 * steps))

    return mapped


def as_map(target: str | Map) -> Map:
    if callable(target):
        return target
    if target not in MAPS:
        raise StructcovError(
            f"There is no target '{target}'. Choose one of {', '.join(MAPS)}, or wrap a function of your "
            "own in scale_invariant.",
            "target",
        )
    return MAPS[target]
