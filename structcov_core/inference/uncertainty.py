"""Standard errors, and the contrasts that intervals and tests are made of."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr, stdtrit

from ..estimation.batched import inverse
from ..estimation.estimators import Estimate
from ..estimation.leverage import design_scores
from ..theory.laws import NORMAL
from ..theory.limit import limit_constants
from ..types import Array
from .limit_covariance import theta_covariance
from .small_sample import observed_covariance, shortfall, weighting_cost

LEVEL = 0.95


@dataclass(frozen=True)
class Contrasts:
    """Linear combinations of β. `se` is asymptotic, and `spread` is the one that intervals and tests use."""

    estimate: Array
    se: Array
    spread: Array
    df: Array

    def columns(self) -> dict[str, Array]:
        margin = stdtrit(self.df, (1 + LEVEL) / 2) * self.spread
        p = 2 * stdtr(self.df, -np.abs(self.estimate / self.spread))
        bounds = {"lower": self.estimate - margin, "upper": self.estimate + margin}
        return {"estimate": self.estimate, "se": self.se, "df": self.df, "p": p} | bounds


def _forms(rows: Array, matrix: Array) -> Array:
    forms: Array = np.einsum("mp,mp->m", rows @ matrix, rows)
    return forms


class Uncertainty:
    """All matrices are in the estimate's working units."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        engine, method = estimate.engine, replace(estimate.method, seed=0)  # one entry in the caches
        criterion, q = estimate.criterion(), engine.design.q
        self._geometry = geometry = engine.geometry(estimate.point[None, q:])
        self.squares = estimate.squares(geometry)
        weights, full = criterion.weights(np.array([self.squares, 0 * self.squares]))[0]
        self.weights = weights / full

        def constants(size: int) -> tuple[float, float, float]:
            found = limit_constants(method.weights(size, criterion.fullest), size, method.law)
            cutoff = method.final_loss(size, criterion.fullest).cutoff if method.high_breakdown else np.inf
            return found.alpha, found.lam, 1 - float(NORMAL.tail(cutoff, size))

        alpha, lam, share_kept = (1.0, 1.0, 1.0) if method.classical else criterion.per_size(constants)
        # A rejected subject says nothing about β, but clean data too lose a known share to the cut-off.
        counted = engine.count * np.where(self.weights > 0, 1 / share_kept, 1e-6)
        self._slope = alpha * counted
        factors = [
            alpha * engine.count,
            lam * alpha**2 * engine.count,
            self._slope,
            lam * alpha * self._slope,
        ]
        normals = engine.normal(geometry, np.array(factors))
        bread, self._bread = inverse(normals[0]), inverse(normals[2])
        self.beta_covariance = bread @ normals[1] @ bread
        self.kept_covariance = self._bread @ normals[3] @ self._bread
        self.theta_covariance = self._theta_spread = theta_covariance(engine, geometry, method)

        self._shortfall: Array = np.zeros(len(self.theta_covariance))
        self._weighting: Array = np.zeros((q, q))
        if method.classical:
            self._theta_spread = observed_covariance(criterion, estimate.point, self.theta_covariance)
        else:
            self._shortfall = shortfall(engine, geometry, normals[2], counted, lam * self._slope)
            self._weighting = weighting_cost(
                engine, geometry, self._bread, self._slope, self.theta_covariance
            )

    def contrasts(self, rows: Array) -> Contrasts:
        """Return the combinations `rows` (m, q) of the user's β."""
        engine = self.estimate.engine
        working = rows @ self.estimate.units.beta_map
        unscaled = _forms(working, self._bread)
        # The gradient in θ of each log variance, as Satterthwaite's method needs it.
        slopes = design_scores(engine, self._geometry, working @ self._bread, self._slope) / unscaled[:, None]
        remaining = 1 - np.clip(slopes @ self._shortfall, 0, 0.75)
        # Kenward and Roger's relative term r is first order, and a robust fit's weights depend on V too.
        # e²ʳ in place of their 1 + r holds the level in benchmarks/coverage.py.
        inflation = np.exp(2 * np.clip(_forms(working, self._weighting) / unscaled, 0, 1.5)) / remaining
        return Contrasts(
            estimate=working @ self.estimate.point[: engine.design.q],
            se=np.sqrt(_forms(working, self.beta_covariance)),
            spread=np.sqrt(_forms(working, self.kept_covariance) * inflation),
            df=np.clip(2 * remaining / _forms(slopes, self._theta_spread), 1.0, 1e9),
        )
