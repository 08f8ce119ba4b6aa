"""The variance components and the quantities made from them, with standard errors."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from ..structures import Structure
from ..theory.maps import Mapped, direction, scale, shares
from ..types import Array
from .uncertainty import LEVEL, Uncertainty


def _errors(jacobian: Array, covariance: Array) -> Array:
    # Each row is scaled first, since the square of a variance in extreme units would overflow.
    size = np.maximum(np.abs(jacobian).max(axis=1), 1e-300)
    unit = jacobian / size[:, None]
    errors: Array = size * np.sqrt(np.maximum(np.einsum("ma,ma->m", unit @ covariance, unit), 0))
    return errors


def shifted(structure: Structure, theta: Array, change: Array) -> Array:
    """Return θ + change, taken on the log scale for a variance and on Fisher's for a correlation."""
    moved, positive, bounded = theta + change, structure.positive, ~structure.scales
    moved[..., positive] = theta[positive] * np.exp(np.minimum(change[..., positive] / theta[positive], 100))
    rho = theta[bounded]
    moved[..., bounded] = np.tanh(np.arctanh(rho) + change[..., bounded] / (1 - rho**2))
    return moved


def component_columns(structure: Structure, uncertainty: Uncertainty) -> dict[str, Any]:
    theta = uncertainty.estimate.theta
    se = _errors(uncertainty.estimate.units.theta_map, uncertainty.theta_covariance)
    lower, upper = shifted(structure, theta, ndtri((1 + LEVEL) / 2) * np.array([-se, se]))
    return {"name": list(structure.components), "estimate": theta, "se": se, "lower": lower, "upper": upper}


def derived_columns(structure: Structure, uncertainty: Uncertainty) -> dict[str, Any]:
    """Return the direction θ/‖θ‖, the scale |V|^(1/(2k)) and each component's share of the variance."""
    estimate = uncertainty.estimate
    units, design = estimate.units, estimate.engine.design
    theta, theta_map = structure.scaled(estimate.theta, units.unit**-2), units.theta_map.copy()
    theta_map[structure.scales] /= units.unit**2
    targets = {"direction": direction(structure, theta), "share": shares(structure, theta)}
    targets = {
        key: Mapped(each.names, each.value, each.jacobian @ theta_map) for key, each in targets.items()
    }
    working = estimate.point[design.q :]
    if not design.own_sites and np.linalg.slogdet(design.structure.matrix(working))[0] > 0:
        size = scale(design.structure, working)
        targets["scale"] = Mapped(size.names, size.value * units.unit, size.jacobian * units.unit)
    found = [(key, targets[key]) for key in ("direction", "scale", "share") if key in targets]
    return {
        "quantity": [key for key, target in found for _ in target.names],
        "name": [name for _, target in found for name in target.names],
        "estimate": np.concatenate([target.value for _, target in found]),
        "se": _errors(np.vstack([target.jacobian for _, target in found]), uncertainty.theta_covariance),
    }
