"""The power and the false-positive rate of an analysis, from studies that are drawn and then fitted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from ..errors import StructcovError
from ..fitting import fit
from ..types import Array, Mask
from .trial import ARMS, Trial


@dataclass(frozen=True)
class Drawn:
    """A study in which the arms do not differ."""

    trial: Trial
    arm: Mask  # (n,) whether a subject is in the second arm
    sizes: Array  # (n,) the number of occasions that it attends
    errors: Array  # (n, k) normal, with the trial's covariance
    scales: Array  # (n,)
    slips: Array  # (n, k)

    @classmethod
    def clean(cls, trial: Trial, per_arm: int, random: np.random.Generator) -> "Drawn":
        arm = np.repeat([False, True], trial.arms(per_arm))
        sizes = (random.random((len(arm), 1)) < trial.retained).sum(axis=1)
        errors = random.standard_normal((len(arm), trial.k)) @ np.linalg.cholesky(trial.covariance).T
        return cls(trial, arm, sizes, errors, np.ones(len(arm)), np.zeros_like(errors))

    @property
    def responses(self) -> Array:
        return self.scales[:, None] * self.errors + self.slips

    @property
    def table(self) -> pd.DataFrame:
        who, when = np.nonzero(np.arange(self.trial.k) < self.sizes[:, None])
        y, arm = self.responses, np.where(self.arm, ARMS[1], ARMS[0])
        return pd.DataFrame({"id": who, "arm": arm[who], "time": self.trial.times[when], "y": y[who, when]})

    def _ideal(self) -> tuple[float, float]:
        """Return the estimate of someone who knows V, the scales and the slips, and its standard deviation."""
        trial, estimates, variance = self.trial, [], 0.0
        x, row = trial.x, trial.weights @ trial.x
        for members in (~self.arm, self.arm):
            normal, score = np.zeros((len(row), len(row))), np.zeros(len(row))
            for size, precision in trial.precisions.items():
                own = members & (self.sizes == size)
                normal += np.sum(self.scales[own] ** -2.0) * x.T @ precision @ x
                score += (1 / self.scales[own]) @ self.errors[own] @ precision @ x
            direction = np.linalg.solve(normal, row)
            estimates.append(float(direction @ score))
            variance += float(direction @ row)
        return estimates[1] - estimates[0], np.sqrt(variance)

    def rejections(self, method: Mapping[str, Any], differences: Array, alpha: float) -> Array:
        """Return the chance that the test rejects, had the arms each of these `differences`; NaN if no fit.

        The ideal estimate is normal and independent of the residuals. A fit's distance from it, and the fit's
        standard error, depend on the residuals alone. So one fit serves every difference, and its chance varies
        far less from study to study than a yes or no would. It is averaged over the two signs of a difference.
        """
        try:
            found = fit(self.table, **self.trial.model, **method).contrast(self.trial.contrast).iloc[0]
            ideal, sd = self._ideal()
        except (StructcovError, np.linalg.LinAlgError):
            return np.full(len(differences), np.nan)
        centres = np.outer([1, -1], differences) + found["estimate"] - ideal
        reach = found["se_adjusted"] * stdtrit(found["df"], 1 - alpha / 2)
        chances: Array = (ndtr((centres - reach) / sd) + ndtr((-centres - reach) / sd)).mean(axis=0)
        return chances


def margin(chances: Array) -> Array:
    """Return half the width of a 95% interval for the mean over the last axis, which holds the runs."""
    runs = chances.shape[-1]
    margins: Array = stdtrit(runs - 1, 0.975) * chances.std(axis=-1, ddof=1) / np.sqrt(runs)
    return margins
