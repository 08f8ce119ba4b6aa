"""p-values of what was left out, allowing for the error in β and θ by the delta method.

Each test is of a combination aᵀr of a subject's residuals. For an unstructured V and complete data, the degrees of
freedom are those of the exact t test of a regression's prediction, and of Hotelling's T².
"""

import numpy as np
from scipy.special import fdtrc

from ...models.design import Design
from ...types import Array, Indices, Mask
from .conditional import covariances, precisions, times
from .refit import Reference
from .verdicts import level_direction, subject_p

# Predicting from the other measurements uses up degrees of freedom. At least this share is taken to remain.
_LEAST_SHARE = 0.1


class PredictionTests:
    """The tests of a batch of m subjects. `rows` picks among them, and masks are (len(rows), k')."""

    def __init__(
        self, design: Design, subjects: Indices, residuals: Array, reference: Reference, allowance: Array
    ) -> None:
        self._reference = reference
        self._matrices = covariances(design, reference.theta, subjects, allowance)
        self._jacobians = design.jacobians(reference.theta, subjects)
        self.width = self._matrices.shape[-1]
        self._shift = level_direction(design, self._matrices.diagonal(axis1=1, axis2=2))
        self._residuals = residuals[subjects, : self.width]
        self._x = design.x[design.cell[subjects], : self.width]

    def measurements(self, rows: Indices, given: Mask, tested: Mask) -> Array:
        """Return the p-value of each `tested` measurement, predicted from the `given` ones. The rest get NaN."""
        matrices = self._matrices[rows]
        precision = precisions(matrices, given)
        columns = np.argsort(~tested, axis=1, kind="stable")[:, : tested.sum(axis=1).max()]
        each = np.arange(len(rows))[:, None]
        combinations = np.eye(self.width)[columns] - matrices[each, columns] @ precision
        ratios, df, share = self._ratios(rows, combinations, precision, apart=True)
        p = np.full(tested.shape, np.nan)
        # `share` enters twice: an estimated regression understates the residual variance, and has an error of its own.
        p[each, columns] = fdtrc(1, df * share, ratios * share**2)
        return np.where(tested, p, np.nan)

    def subjects(self, rows: Indices, given: Mask) -> Array:
        """Return the p-value of the `given` measurements together, for each subject."""
        precision, count = precisions(self._matrices[rows], given), given.sum(axis=1)
        # a = V⁻¹·shift tests the subject's overall level, and a = V⁻¹r its Mahalanobis distance.
        combinations = np.stack(
            [times(precision, self._shift[rows] * given), times(precision, self._residuals[rows])], axis=1
        )
        combinations /= np.abs(combinations).max(axis=2, keepdims=True)
        ratios, df, share = self._ratios(rows, combinations, precision, apart=False)
        mean_square = ratios[:, 1] * share[:, 1] / count
        of_level = fdtrc(1, df[:, 0] * share[:, 0], ratios[:, 0] * share[:, 0] ** 2)
        return subject_p(of_level, fdtrc(count, df[:, 1] * share[:, 1], mean_square), mean_square, count)

    def _ratios(
        self, rows: Indices, combinations: Array, precision: Array, apart: bool
    ) -> tuple[Array, Array, Array]:
        """Return (aᵀr)² over its variance, the degrees of freedom of that variance, and the share of them left.

        The other degrees of freedom are spent on the regression on the measurements that `precision` covers.
        `apart` says that aᵀr is uncorrelated with those. Otherwise it is a combination of them, and is not counted
        among its own predictors. `combinations` (m, h, k') holds h vectors a for each subject. Each result is (m, h).
        """
        theta_covariance = self._reference.theta_covariance
        errors = np.einsum("mhk,mk->mh", combinations, self._residuals[rows])
        variances = ((combinations @ self._matrices[rows]) * combinations).sum(axis=2)
        x = combinations @ self._x[rows]
        of_beta = ((x @ self._reference.beta_covariance) * x).sum(axis=2)

        pushed = (combinations[:, None] @ self._jacobians[rows]).swapaxes(1, 2)  # (∂V/∂θ)a as (m, h, l, k')
        slopes = np.einsum("mhlk,mhk->mhl", pushed, combinations) / variances[..., None]
        uncertainty = ((slopes @ theta_covariance) * slopes).sum(axis=2)  # the variance of log(aᵀVa)
        spent = ((theta_covariance @ pushed) * (pushed @ precision[:, None])).sum(axis=(2, 3)) / variances
        share = np.clip(1 - spent + (0.0 if apart else uncertainty), _LEAST_SHARE, 1.0)
        return errors**2 / (variances + of_beta), np.maximum(2 / uncertainty, 1.0), share
