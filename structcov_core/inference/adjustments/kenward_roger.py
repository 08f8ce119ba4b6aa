"""Kenward and Roger's (1997) intervals and F test for REML, in the linear form.

With Φ the covariance matrix of β, the adjusted one is Φ + 2ΦΣ(Q − PΦP)Φ. The sum runs over uncorrelated steps
of θ of one standard error each, which change V by L, with P = XᵀV⁻¹LV⁻¹X and Q = XᵀV⁻¹LV⁻¹LV⁻¹X.
"""

import numpy as np

from ...types import Array
from ..small_sample import SmallSample, quadratic_forms, standard_steps
from .base import FTest
from .model import Satterthwaite
from .moments import Moments
from .whitening import Whitened, in_batches


class KenwardRoger(Satterthwaite):
    fit: SmallSample

    def __init__(self, fit: SmallSample) -> None:
        super().__init__(fit)
        self._steps, phi = standard_steps(fit.df_covariance), fit.kept_bread
        absorbed = sum((slopes @ phi @ slopes).sum(axis=0) for slopes in fit.normal_slopes(self._steps))
        self.covariance = phi + 2 * phi @ (self._summed_q() - absorbed) @ phi

    def _summed_q(self) -> Array:
        design, theta = self.fit.engine.design, self.fit.geometry.theta[0]
        # Subjects with the same V and the same X add the same.
        _, alike, counts = np.unique(
            design.kinds * len(design.x) + design.cell, return_index=True, return_counts=True
        )
        shares, total = np.zeros(design.n), np.zeros((design.q, design.q))
        shares[alike] = np.sqrt(counts)
        for subjects in in_batches(design, shares > 0, copies=len(theta)):
            batch = Whitened(design, theta, subjects)
            pulled = batch.solve(batch.x * shares[subjects, None, None])
            moved = np.einsum(
                "sa,makq->mksq",
                self._steps,
                design.jacobians(theta, subjects) @ pulled[:, None],
                optimize=True,
            )
            rows = batch.whiten(moved.reshape(*moved.shape[:2], -1)).reshape(-1, design.q)
            total += rows.T @ rows
        return total

    def variances(self, rows: Array) -> tuple[Array, Array]:
        return quadratic_forms(rows, self.covariance), super().variances(rows)[1]

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        moments = Moments.of(self.fit, hypothesis, given, self._steps)
        return moments.matched_f(self.wald(hypothesis, self.covariance))
