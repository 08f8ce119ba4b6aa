"""Units in which the arithmetic is safe, and the way back to the user's."""

from dataclasses import dataclass, replace

import numpy as np

from ..errors import StructcovError
from ..models.design import STANDARD_TIMES, Design, triangular_factor
from ..structures import Linear, structure
from ..types import Array


@dataclass(frozen=True)
class Conditioned:
    """A design with responses near 1, an orthonormal X and standardised times."""

    design: Design
    unit: float  # of the response
    beta_map: Array  # (q, q): the user's β is beta_map @ β
    theta_map: Array  # (l, l): likewise


def condition(design: Design) -> Conditioned:
    sample = np.abs(design.y[design.y != 0])
    sample = sample[:: 1 + len(sample) // 500]
    # A power of two changes no digit. The responses are not centred, since an outlier could set the centre.
    unit = 2.0 ** float(np.round(np.log2(np.sort(sample)[len(sample) // 2]))) if len(sample) else 1.0
    if not (1e-70 < unit < 1e70 and np.abs(design.y).max() < 1e70 * unit):
        raise StructcovError(
            f"The responses are typically about {unit:.0e} and reach {np.abs(design.y).max():.0e}, which is too "
            "extreme to compute variances with. Change their unit, or blank the values that are not real.",
            "response",
        )
    whitening = np.linalg.inv(triangular_factor(design.observed_rows()))
    covariance, times = design.structure, design.times
    theta_map = np.diag(np.where(covariance.scales, unit**2, 1.0))
    if times is not None and covariance.name == "random-slope":
        used = times[design.observed] if design.own_times else times
        centre, spread = float(used.mean()), float(used.std())
        times = (times - centre) / spread
        covariance = structure(covariance.name, STANDARD_TIMES if design.own_times else times)
        a, b = -centre / spread, 1 / spread  # the new time is a + b · the old
        theta_map[:3, :3] = unit**2 * np.array([[1, 2 * a, a * a], [0, b, a * b], [0, 0, b * b]])
    elif isinstance(covariance, Linear) and covariance.name == "custom":
        sizes = np.abs(covariance.basis).max(axis=(1, 2))
        covariance = Linear(
            "custom", covariance.basis / sizes[:, None, None], covariance.components, covariance.positive
        )
        theta_map /= sizes
    working = replace(design, y=design.y / unit, x=design.x @ whitening, structure=covariance, times=times)
    return Conditioned(working, unit, unit * whitening, theta_map)
