"""The tests of `prediction_tests`, for random effects. The error in θ is allowed for by finite differences."""

import numpy as np
from scipy.special import fdtrc

from ...models.design import Design
from ...types import Array, Indices, Mask
from .effects import EffectsBatch, Given
from .refit import Reference
from .verdicts import subject_p

_NUDGE = 1e-5  # of a component and σ² together; the derivatives then have about five digits


class EffectsTests:
    """The tests of a batch of m subjects. `rows` picks among them, and masks are (len(rows), k')."""

    def __init__(self, design: Design, batch: EffectsBatch, residuals: Array, reference: Reference) -> None:
        self._batch, self.width, theta = batch, batch.width, reference.theta[batch.own]
        self._residuals = residuals[batch.subjects, : self.width]
        self._x = np.moveaxis(design.x[design.cell[batch.subjects], : self.width], -1, 0)
        nudges = _NUDGE * (np.abs(theta) + theta[-1])
        self._thetas = np.vstack([theta, theta + np.diag(nudges)])
        self._theta_covariance = reference.theta_covariance[batch.own, batch.own] / np.outer(nudges, nudges)
        self._beta_covariance = reference.beta_covariance

    def _given(self, rows: Indices, given: Mask) -> tuple[Given, Given]:
        """Return the predictions of r and of 1 under every θ, and those of X under the first."""
        batch, residuals = self._batch.take(rows), self._residuals[rows]
        return (
            batch.given(self._thetas, given, np.stack([residuals, np.ones_like(residuals)])),
            batch.given(self._thetas[:1], given, self._x[:, rows]),
        )

    def measurements(self, rows: Indices, given: Mask, tested: Mask) -> Array:
        """Return the p-value of each `tested` measurement, predicted from the `given` ones. The rest get NaN."""
        of_r, of_x = self._given(rows, given)
        p = np.full(tested.shape, np.nan)
        p[tested] = self._p(of_r.errors[:, 0, tested], of_r.variances[:, tested], of_x.errors[0][:, tested])
        return p

    def subjects(self, rows: Indices, given: Mask) -> Array:
        """Return the p-value of the `given` measurements together, for each subject."""
        of_r, of_x = self._given(rows, given)
        pulled, x, count = of_r.pulled, of_x.pulled[0], given.sum(axis=1)
        total, information = np.moveaxis(pulled.sum(axis=-1), 1, 0)
        of_level = self._p(total / information, 1 / information, x.sum(axis=-1) / information[0])
        squares = (pulled[:, 0] * self._residuals[rows]).sum(axis=-1)
        of_beta = _variance((x * self._residuals[rows]).sum(axis=-1), self._beta_covariance)
        mean_square = squares[0] ** 2 / (squares[0] + of_beta) / count
        return subject_p(of_level, fdtrc(count, self._df(squares), mean_square), mean_square, count)

    def groups(self, rows: Indices, given: Mask) -> Array:
        """Return, for each depth below the subject, the p-value (len(rows), k') of the level of each row's group."""
        of_r, of_x = self._given(rows, given)
        z, found = self._batch.z[:, rows][:, given].T, []
        shift = np.linalg.lstsq(z, np.ones(len(z)))[0]  # the effects that raise a whole group by 1
        for own, x in zip(of_r.depths[1:], of_x.depths[1:], strict=True):
            information = np.einsum("i,sijn,j->sn", shift, own.information, shift)
            errors = shift @ own.pulls[:, 0] / information
            p = self._p(errors, 1 / information, shift @ x.pulls[0] / information[0])
            found.append(np.nan_to_num(p, nan=1.0)[own.index].reshape(given.shape))
        return np.array(found)

    def _p(self, errors: Array, variances: Array, of_x: Array) -> Array:
        """Test errors (S, h) with these variances (S, h). `of_x` (q, h) is how they move with β."""
        of_theta = _variance(errors[1:] - errors[0], self._theta_covariance)
        total = variances[0] + _variance(of_x, self._beta_covariance) + of_theta
        p: Array = fdtrc(1, self._df(variances), errors[0] ** 2 / total)
        return p

    def _df(self, variances: Array) -> Array:
        """Return Satterthwaite's degrees of freedom of estimated variances (S, h)."""
        return np.maximum(2 / _variance(variances[1:] / variances[0] - 1, self._theta_covariance), 1.0)


def _variance(slopes: Array, covariance: Array) -> Array:
    variances: Array = ((covariance @ slopes) * slopes).sum(axis=0)
    return variances
