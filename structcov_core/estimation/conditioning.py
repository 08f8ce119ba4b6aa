"""Units in which the arithmetic is safe, and the way back to the user's."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..errors import StructcovError
from ..models.design import Design
from ..models.rank import triangular_factor
from ..structures import Mixed, Structure
from ..types import Array

_SAMPLED = 500  # responses are enough for a median that only sets a unit
_EXTREME = 1e70  # the fourth power, which the variance of a variance needs, must not overflow


@dataclass(frozen=True)
class Conditioned:
    """A design with responses near 1, and with an orthonormal X and Z."""

    design: Design
    unit: float  # of the response
    beta_map: Array  # (q, q): the user's β is beta_map @ β
    theta_map: Array  # (l, l): likewise


def condition(design: Design) -> Conditioned:
    unit, whitening, z_factor = _response_unit(design), _whitening(design), _z_factor(design)
    structure, theta_map = design.structure.conditioned(z_factor)
    working = _in_units(design, unit, whitening, z_factor, structure)
    return Conditioned(working, unit, unit * whitening, theta_map * np.where(structure.scales, unit**2, 1.0))


def _in_units(
    design: Design, unit: float, whitening: Array, z_factor: Array | None, structure: Structure
) -> Design:
    sites = design.sites
    if sites is not None and z_factor is not None:
        sites = replace(sites, z=sites.z @ np.linalg.inv(z_factor))
    x = (design.x.reshape(-1, design.q) @ whitening).reshape(design.x.shape)
    working = replace(design, y=design.y / unit, x=x, structure=structure, sites=sites)
    return working.pickled_as(partial(_in_units, design, unit, whitening, z_factor, structure))


def _response_unit(design: Design) -> float:
    """Return a power of two, which changes no digit. The responses are not centred: an outlier could set the centre."""
    sample = np.abs(design.y[design.y != 0])
    sample = np.sort(sample[:: 1 + len(sample) // _SAMPLED])
    unit = 2.0 ** float(np.round(np.log2(sample[len(sample) // 2]))) if len(sample) else 1.0
    if not (1 / _EXTREME < unit < _EXTREME and np.abs(design.y).max() < _EXTREME * unit):
        raise StructcovError(
            f"The responses are typically about {unit:.0e} and reach {np.abs(design.y).max():.0e}, which is too "
            "extreme to compute variances with. Change their unit, or blank the values that are not real.",
            "response",
        )
    return unit


def _whitening(design: Design) -> Array:
    """Return the map that makes X orthonormal, and under which a between-subject column stays one."""
    within = (design.x != design.x[:, :1]).any(axis=(0, 1))
    order = np.argsort(within, kind="stable")
    factor = np.asarray(np.linalg.qr(design.x_factor[:, order], mode="r"))
    whitening = np.empty_like(factor)
    whitening[order] = np.triu(np.linalg.inv(factor))
    return whitening


def _z_factor(design: Design) -> Array | None:
    member = design.member
    if not isinstance(member, Mixed):
        return None
    return triangular_factor(member.z if design.sites is None else design.sites.z[design.observed])
