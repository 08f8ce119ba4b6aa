"""The Gaussian log-likelihood at an ML or REML estimate."""

import math

import numpy as np

from ..estimation.solution import Solution


def minus_2_loglik(found: Solution) -> float:
    """Return the deviance in the user's units, with the constants that lme4, nlme and SAS include."""
    design, units = found.units.design, found.units
    measurements = int(design.sizes.sum())
    deviance = measurements * (found.objective + 2 * math.log(units.unit))
    if found.method.tuned.restricted:
        measurements -= design.q
        deviance -= 2 * float(np.linalg.slogdet(units.beta_map)[1])
    return deviance + measurements * (1 + math.log(2 * math.pi))
