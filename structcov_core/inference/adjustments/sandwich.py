"""Intervals and tests that do not trust the model for V: the sandwich CR2, for every estimator.

At its weights w, a fit of β is least squares on √w·V^(−1/2)(X, y). In coordinates of β where ΣFᵀF = I, a
subject has the rows F, the residuals e and the leverage H = FFᵀ. Its score Fᵀe is enlarged to Fᵀ(I − H)^(−1/2)e
(Bell and McCaffrey, 2002). The bread is the derivative of ΣFᵀe in β, in which the weights move too.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...types import Array, Indices
from ..asymptotic import REJECTED_WEIGHT
from ..small_sample import SmallSample, quadratic_forms, standard_steps
from .base import LEAST_DF, Adjustment, FTest
from .model import robust_inflation
from .moments import Moments, hotelling_f
from .whitening import whitened_rows

_SERIES_BELOW = 0.02  # a leverage up to which three terms give (1 − h)^(−1/2) to six digits
_ALONE = 1e-4  # of 1 − h: below it, one subject decides an effect and leaves no residual to judge it by
_LEAST_BREAD = 0.05  # the bread is semi-definite at a minimum, and this keeps a flat one from being singular
_SINGULAR = 1e-12  # of the largest variance: fewer subjects than rows, or ties, leave a hypothesis no test
TIED = 1e-8  # of the model's variance: less is rounding, left by values that all tie and so tell no spread
_WEIGHT_STEP = 1e-5  # of a finite difference, relative to the squared distance
_KEPT_ELEMENTS = 2_000_000  # the rows of all subjects are stored up to this size, and else made again
# Two subjects' residuals are correlated by the product of their leverages, so only the largest pairs count.
_MOST_PAIRED, _PAIR_ELEMENTS = 300, 2_000_000


@dataclass(frozen=True)
class _Batch:
    """m subjects with r rows each: their measurements, or q + 1 combinations of them that carry as much."""

    subjects: Indices
    rows: Array  # F (m, r, q)
    residuals: Array  # e (m, r, 1)
    enlargement: Array  # (I − H)^(−1/2) (m, r, r), but zero where the subject is alone
    alone: Array  # (·, q) the directions of β that one subject decides


def _enlargement(rows: Array) -> tuple[Array, Array]:
    """Return the `enlargement` and the `alone` of a batch."""
    leverage = rows @ rows.mT
    enlargement = np.eye(rows.shape[1]) + leverage / 2 + 3 / 8 * leverage @ leverage
    heavy = np.trace(leverage, axis1=1, axis2=2) > _SERIES_BELOW
    values, vectors = np.linalg.eigh(leverage[heavy])
    alone = values > 1 - _ALONE
    enlargement[heavy] = vectors * (~alone / np.sqrt(np.maximum(1 - values, _ALONE)))[:, None] @ vectors.mT
    return enlargement, (vectors.mT @ rows[heavy])[alone]


class Sandwich(Adjustment):
    fit: SmallSample
    allows_for_moving_weights = False  # in the leverage; the bread always does

    def __init__(self, fit: SmallSample) -> None:
        super().__init__(fit)
        engine, design = fit.engine, fit.engine.design
        self._weights = engine.by_subject(fit.weights)
        factors = np.array([fit.weights, REJECTED_WEIGHT * (fit.weights == 0)]) * engine.count
        kept, rejected = engine.normal(fit.geometry, factors)
        self._root = np.linalg.inv(np.linalg.cholesky(kept + rejected)).T  # β = root · the new coordinates
        small = np.minimum(design.sizes, design.q + 1).sum() * design.q <= _KEPT_ELEMENTS
        self._stored = list(self._make_batches()) if small else None

        bread, meat = np.eye(design.q), self._root.T @ rejected @ self._root
        self._leverages, bends = np.zeros(design.n), self._weight_bends()
        scores, enlarged = np.zeros((2, design.n, design.q))
        for batch in self._batches():
            scores[batch.subjects] = (batch.residuals.mT @ batch.rows)[:, 0]
            enlarged[batch.subjects] = (batch.residuals.mT @ batch.enlargement @ batch.rows)[:, 0]
            # Where no residual tells the spread, the model's variance stands in.
            meat += batch.alone.T @ batch.alone
            self._leverages[batch.subjects] = np.einsum("mrq,mrq->m", batch.rows, batch.rows)
        values, vectors = np.linalg.eigh(bread + (scores.T * bends) @ scores)
        inverse_bread = (vectors / np.maximum(values, _LEAST_BREAD)) @ vectors.T
        if self.allows_for_moving_weights:
            # A subject's weight falls as its residual grows, so the fit leans on it less than H says. This is the
            # root of what leaving that part out of the bread does to its score, by Sherman and Morrison's formula.
            enlarged /= np.sqrt(1 - np.minimum(bends, 0) * quadratic_forms(scores, inverse_bread))[:, None]
        meat += enlarged.T @ enlarged
        self._influence = self._root @ inverse_bread
        self.covariance = self._influence @ meat @ self._influence.T

    def _weight_bends(self) -> Array:
        """Return 2w′/w² by subject, with w′ the derivative of the weight in the squared distance."""
        fit = self.fit
        step = _WEIGHT_STEP * (1 + fit.squares)
        squares = np.array([fit.squares + step, np.maximum(fit.squares - step, 0), 0 * step])
        ahead, behind, at_centre = fit.criterion.weights(squares)[0]
        slopes = (ahead - behind) / (squares[0] - squares[1]) / at_centre
        divisor = np.where(fit.weights > 0, fit.weights, np.inf)
        return fit.engine.by_subject(2 * slopes / divisor / divisor)

    def _batches(self) -> Iterable[_Batch]:
        return self._stored or self._make_batches()

    def __getstate__(self) -> dict[str, Any]:
        """Leave the subjects' rows out of a pickle."""
        return vars(self) | {"_stored": None}

    def _make_batches(self) -> Iterator[_Batch]:
        for subjects, rows in whitened_rows(self.fit, self._root, self._weights > 0):
            both = rows * np.sqrt(self._weights[subjects])[:, None, None]
            yield _Batch(subjects, both[..., :-1], both[..., -1:], *_enlargement(both[..., :-1]))

    def _wishart_df(self, hypotheses: Array) -> Array:
        """Return the degrees of freedom of each of some hypotheses (h, s, q) of s rows.

        They are those of a Wishart matrix with the same total variance as the sandwich has if the model holds
        (Pustejovsky and Tipton, 2018). That variance is Σᵢⱼ tr Ωᵢⱼ² + (tr Ωᵢⱼ)², where Ωᵢⱼ (s, s) is the
        covariance between the enlarged scores of subjects i and j. For one row they are Bell and McCaffrey's.
        """
        count, size, q = hypotheses.shape
        directions = np.linalg.qr((hypotheses @ self._influence).mT)[0]
        columns = directions.swapaxes(0, 1).reshape(q, -1)
        paired = np.zeros(len(self._leverages), dtype=bool)
        most = min(_MOST_PAIRED, int(np.sqrt(_PAIR_ELEMENTS) / size))
        paired[np.argsort(-self._leverages, kind="stable")[:most]] = True

        variances, spills = np.zeros(count), []
        for batch in self._batches():
            own = (batch.rows.reshape(-1, q) @ columns).reshape(*batch.rows.shape[:2], count, size)
            variances += _own_variance(own.transpose(2, 0, 1, 3))
            chosen = paired[batch.subjects]
            spills.append(batch.rows[chosen].mT @ batch.enlargement[chosen] @ batch.rows[chosen] @ columns)
        spilt = np.concatenate(spills).reshape(-1, q, count, size)
        variances += [_paired_variance(spilt[:, :, h]) for h in range(count)]
        most_df = max(np.count_nonzero(self._weights) - 1, LEAST_DF)
        df: Array = size * (size + 1) / np.maximum(variances, size * (size + 1) / most_df)
        return df

    def variances(self, rows: Array) -> tuple[Array, Array]:
        df = self._wishart_df(rows[:, None])
        own, of_model = (quadratic_forms(rows, each) for each in (self.covariance, self.fit.kept_covariance))
        variances = np.where(own > TIED * of_model, own, of_model)
        return variances * robust_inflation(self.fit, rows), np.maximum(df, LEAST_DF)

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        spread = np.linalg.eigvalsh(hypothesis @ self.covariance @ hypothesis.T)
        if spread[0] < _SINGULAR * max(spread[-1], 1.0):
            return FTest(np.nan, len(hypothesis), np.nan)
        fit, df = self.fit, float(self._wishart_df(hypothesis[None])[0])
        wald = self.wald(hypothesis, self.covariance) / float(
            robust_inflation(fit, hypothesis, together=True)
        )
        if len(given) and fit.affordable:
            moments = Moments.of(
                fit, hypothesis, given, standard_steps(fit.df_covariance) * fit.theta_inflation
            )
            wald, df = wald * moments.precision_left, df * moments.df_left
        return hotelling_f(wald, len(hypothesis), df)


def _own_variance(rows: Array) -> Array:
    """Return the terms with i = j, for each hypothesis, from the rows F·C (h, m, r, s)."""
    # Ωᵢᵢ has the traces of the smaller of the two products.
    products = rows @ rows.mT if rows.shape[2] < rows.shape[3] else rows.mT @ rows
    total: Array = (products**2).sum(axis=(1, 2, 3)) + (np.trace(products, axis1=2, axis2=3) ** 2).sum(axis=1)
    return total


def _paired_variance(spills: Array) -> float:
    """Return the terms with i ≠ j, where Ωᵢⱼ = −UᵢᵀUⱼ for the `spills` U (m, q, s)."""
    count, q, size = spills.shape
    flat = spills.mT.reshape(-1, q)
    omega = (flat @ flat.T).reshape(count, size, count, size)
    omega[np.arange(count), :, np.arange(count)] = 0.0
    traces = np.einsum("isjs->ij", omega)
    return float(np.einsum("isjt,itjs->", omega, omega) + (traces**2).sum())
