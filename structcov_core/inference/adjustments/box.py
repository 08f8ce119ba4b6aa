"""A sandwich that keeps its power in a small study whose groups are of like size.

The sandwich's own F test inverts a noisy matrix, and pays for every entry of it. Box's (1954) test weighs the rows
of a hypothesis as the model does, and asks the sandwich only two things: how large their variances are on average,
and how unequal. The first scales the statistic, and the second cuts both degrees of freedom.
"""

from dataclasses import replace

import numpy as np

from ...types import Array
from ..small_sample import standard_steps
from .base import LEAST_DF, FTest
from .model import remaining_share, robust_inflation
from .moments import Moments
from .sandwich import TIED, Sandwich


class Box(Sandwich):
    allows_for_moving_weights = True

    def f_test(self, hypothesis: Array, given: Array) -> FTest:
        fit, count = self.fit, len(hypothesis)
        ratios = np.linalg.eigvalsh(hypothesis @ self.covariance @ hypothesis.T)  # to the model's variances
        if count == 1 or ratios.mean() < TIED or not fit.affordable:
            return super().f_test(hypothesis, given)
        df = max(float(self._wishart_df(hypothesis[None])[0]), LEAST_DF)
        inflation = float(ratios.mean() * robust_inflation(fit, hypothesis, together=True))

        # The matrix in the statistic errs in size as the sandwich does, and in shape as the model does: not at all
        # under compound symmetry, and as much as the sandwich if V is unstructured.
        model, of_sandwich = self._model_moments(hypothesis, given), (count - 1) * (count + 2) / df
        shape_error = min(model.a2 - model.a1 / count, of_sandwich)
        moments = replace(model, a1=2 * count / df, a2=2 / df + shape_error)
        test = moments.matched_f(self.wald(hypothesis, fit.kept_covariance) / inflation)

        epsilon = _sphericity(ratios, by_chance=(of_sandwich - shape_error) / (count + 2 / df))
        return FTest(test.f, count * epsilon, max(test.df_denominator * epsilon, LEAST_DF))

    def _model_moments(self, hypothesis: Array, given: Array) -> Moments:
        fit, covariance = self.fit, self.fit.df_covariance
        if not fit.criterion.restricted:
            covariance = covariance / remaining_share(fit, fit.log_variance_slopes(hypothesis).mean(axis=0))
        return Moments.of(fit, hypothesis, given, standard_steps(covariance) * fit.theta_inflation)


def _sphericity(ratios: Array, by_chance: float) -> float:
    """Return Box's ε, less what chance adds to the ratios' relative variance, much as Huynh and Feldt's (1976).

    It is 1 if the ratios are alike, and 1/count if one of them holds all the variance.
    """
    most = len(ratios) - 1
    unequal = min(ratios.var() / ratios.mean() ** 2, most)
    return 1.0 if unequal <= by_chance else float(1 / (1 + most * (unequal - by_chance) / (most - by_chance)))
