"""Standard errors, and the small-sample degrees of freedom and inflation behind intervals and tests."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr, stdtrit

from ..estimation.batched import inverse, solve
from ..estimation.criteria import Criterion
from ..estimation.descent import design_scores, leverage
from ..estimation.estimators import Estimate
from ..estimation.method import Method
from ..theory.constants import limit_constants
from ..types import Array
from .sandwich import theta_covariance

LEVEL = 0.95
_WORK = 3e8  # array elements that the observed information may cost; past it, the expected one is as good


@dataclass(frozen=True)
class Contrasts:
    """Linear combinations of β. `se` is asymptotic, and `spread` is the one that intervals and tests use."""

    estimate: Array
    se: Array
    spread: Array
    df: Array

    @property
    def p(self) -> Array:
        p: Array = 2 * stdtr(self.df, -np.abs(self.estimate / self.spread))
        return p

    def columns(self) -> dict[str, Array]:
        margin = stdtrit(self.df, (1 + LEVEL) / 2) * self.spread
        bounds = {"lower": self.estimate - margin, "upper": self.estimate + margin}
        return {"estimate": self.estimate, "se": self.se, "df": self.df, "p": self.p} | bounds


class Uncertainty:
    """All matrices are in the estimate's working units."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate = estimate
        engine, method = estimate.engine, replace(estimate.method, seed=0)
        criterion, q = estimate.criterion(), engine.design.q
        self.geometry = geometry = engine.geometry(estimate.point[None, q:])
        self.squares = estimate.squares()
        self.weights = (
            criterion.weights(self.squares[None])[0][0] / criterion.weights(0 * self.squares[None])[0][0]
        )

        def constant(name: str) -> float | Array:
            def of(size: int) -> float:
                return float(
                    getattr(limit_constants(method.weights(size, criterion.fullest), size, method.law), name)
                )

            return 1.0 if method.classical else criterion.per_size(of)

        alpha, lam = constant("alpha"), constant("lam")
        counted = engine.count
        if method.high_breakdown:
            # A rejected subject says nothing about β. Clean data lose a known share to the cut-off.
            share = criterion.per_size(lambda size: _share_kept(method, size, criterion.fullest))
            counted = engine.count * np.where(self.weights > 0, 1 / share, 1e-6)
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
        self.theta_covariance = theta_covariance(engine, geometry, method)

        self._shortfall = np.zeros(len(self.theta_covariance))
        self._theta_spread = self.theta_covariance
        if method.classical:
            self._theta_spread = self._observed_covariance(criterion)
        else:
            # Fitting β shrinks θ, as it does under ML, and λ times as much.
            gram = engine.gram(geometry, engine.by_block(counted)[None])[0]
            self._shortfall = inverse(gram) @ leverage(engine, geometry, normals[2], lam * self._slope)
            self._curvature = self._weighting_cost()

    def _theta_steps(self) -> Array:
        """Return uncorrelated changes of θ, each of one standard error, as rows."""
        scale = np.sqrt(self.theta_covariance.diagonal())
        values, vectors = np.linalg.eigh(self.theta_covariance / np.outer(scale, scale))
        steps: Array = (vectors * np.sqrt(np.abs(values))).T * scale
        return steps

    def _weighting_cost(self) -> Array:
        """Return Kenward and Roger's 2Λ: what weighting by an estimated V adds to var β, and hides of it."""
        engine, q = self.estimate.engine, self.estimate.engine.design.q
        count = len(self.theta_covariance)
        if 2 * count * engine.elements > _WORK:
            return np.zeros((q, q))
        steps = 1e-2 * self._theta_steps()
        thetas, total = self.estimate.point[q:] + np.vstack([steps, -steps]), 2 * count * self._bread
        scale = np.outer(*2 * [np.sqrt(self._bread.diagonal())])
        for part in engine.batches(len(thetas)):
            normals = engine.normal(engine.geometry(thetas[part]), self._slope[None])
            total -= np.linalg.inv(normals * scale).sum(axis=0) * scale
        return total / 1e-4

    def _observed_covariance(self, criterion: Criterion) -> Array:
        """Return the inverse of the observed information on θ, which Satterthwaite's method is defined with."""
        engine, point = self.estimate.engine, self.estimate.point
        q, expected = engine.design.q, self.theta_covariance
        if (
            2 * len(expected) * engine.elements * (1 + q * criterion.restricted) > _WORK
            or len(expected) > 250
        ):
            return expected
        root = self._theta_steps()
        shifted = point[q:] + 1e-3 * np.vstack([root, -root])
        scores = np.array([_profile_score(criterion, point[:q], theta) for theta in shifted]).reshape(
            2, len(root), -1
        )
        information = (scores[1] - scores[0]) @ root.T / 2e-3
        information = (information + information.T) / 2
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < 1e-3:
            return expected
        observed: Array = root.T @ np.linalg.solve(information, root)
        return observed

    def contrasts(self, rows: Array) -> Contrasts:
        """Return the combinations `rows` (m, q) of the user's β."""
        engine, method = self.estimate.engine, self.estimate.method
        working = rows @ self.estimate.units.beta_map
        directions = working @ self._bread
        # How each log variance changes with θ.
        slopes = design_scores(engine, self.geometry, directions, self._slope)
        unscaled = np.einsum("mq,mq->m", directions, working)
        slopes /= unscaled[:, None]
        df = 2 / np.einsum("ma,ma->m", slopes @ self._theta_spread, slopes)
        variance = np.einsum("mq,mq->m", working @ self.beta_covariance, working)
        kept = np.einsum("mq,mq->m", working @ self.kept_covariance, working)
        if not method.classical:
            self.parts = (
                slopes @ self._shortfall,
                df.copy(),
                kept.copy(),
                np.einsum("mq,mq->m", working @ self._curvature, working) / unscaled,
            )
            shrinkage = np.clip(slopes @ self._shortfall, 0, 0.75)
            kept, df = kept / (1 - shrinkage), df * (1 - shrinkage)
        estimate = working @ self.estimate.point[: engine.design.q]
        return Contrasts(estimate, np.sqrt(variance), np.sqrt(kept), np.clip(df, 1.0, 1e9))


def _share_kept(method: Method, size: int, fullest: int) -> float:
    return 1 - float(method.law.tail(method.final_loss(size, fullest).cutoff, size))


def _profile_score(criterion: Criterion, beta: Array, theta: Array) -> Array:
    """Return the gradient in θ of the Gaussian log-likelihood, maximised over β."""
    engine, count = criterion.engine, criterion.count[None]
    geometry = engine.geometry(theta[None])
    normal = engine.normal(geometry, count)
    beta = beta + solve(normal, engine.beta_score(engine.residuals(geometry, beta[None]), count))
    score = engine.theta_score(
        geometry, engine.residuals(geometry, beta), count, criterion.block_weights[None]
    )[0]
    return (score + leverage(engine, geometry, normal[0], count[0]) if criterion.restricted else score) / 2
