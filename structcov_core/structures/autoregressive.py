"""First-order autoregression: the correlation is ρ to the power of the lag."""

from functools import cached_property

import numpy as np

from ..types import Array
from .correlated import Correlated


class Autoregressive(Correlated):
    name, title, formula_name = "ar1", "AR(1)", "ar1"
    counts_lags = needs_order = needs_neighbours = markov = True

    @cached_property
    def masks(self) -> Array:
        lags = self.occasions.lags
        nearest: Array = 1.0 * (lags == lags[lags > 0].min())
        return nearest[None]

    def correlation(self, rho: Array) -> Array:
        return self._powers(np.clip(rho, -1, 1))[..., self.occasions.lags]

    def correlation_slopes(self, rho: Array) -> Array:
        lags = self.occasions.lags
        slopes: Array = lags * self._powers(rho)[..., np.maximum(lags - 1, 0)]
        return slopes[..., None, :, :]

    def _powers(self, rho: Array) -> Array:
        return rho ** np.arange(self.occasions.lags.max() + 1)


class HeterogeneousAutoregressive(Autoregressive):
    name, title, formula_name = "ar1-heterogeneous", "Heterogeneous AR(1)", "ar1h"
    own_variances = True
