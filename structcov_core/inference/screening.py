"""All of a study's subjects and measurements beside the fit of those that the screen kept."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..estimation.batched import one_thread
from ..estimation.crossed import crossed_estimate
from ..estimation.estimators import estimate
from ..estimation.method import Method
from ..estimation.screen import Predictions, Screened, predictions, screen
from ..estimation.solution import Solution
from ..models.capacity import check_identified
from ..models.design import Design
from ..models.study import Study
from ..phrases import enumerate_words, quote
from ..types import Array, Indices, Progress, share_of
from .performance import outlier_cutoffs
from .wild_levels import WildLevels

_LISTED = ("id", "crossed", "occasion", "response", "expected", "p", "reason", "row")
_MUCH = 0.15  # of the measurements; skewed or heavy-tailed data lose less
_FAILED = (
    "The screen set nothing aside, because the bulk of the data leaves no spread to judge by: there are too few "
    "subjects for this model, or too many tied values. Look through the measurements yourself."
)


@dataclass(frozen=True)
class Screening:
    """Without the screen, `kept` is the `study` and nothing is set aside."""

    study: Study
    screened: Screened
    kept: Study
    left: Indices  # the subjects of `study` that are in `kept`
    found: Solution  # of `kept`

    @classmethod
    def fitted(cls, study: Study, method: Method, progress: Progress | None) -> "Screening":
        """Screen if the method says so, and then estimate."""
        screened, solve = (
            Screened.nothing(study.design),
            crossed_estimate if study.design.crossed else estimate,
        )
        if method.screen:
            screened = screen(study.design, method.seed, share_of(progress, 0, 2), [*study.inputs.values()])
            progress = share_of(progress, 1, 2)
        if not (count := int(screened.aside.sum())):
            found = solve(study.design, method, progress=progress)
            return cls(study, screened, study, np.arange(study.design.n), found)
        try:
            kept, left = study.hiding(screened.aside)
            check_identified(kept.design)
            return cls(study, screened, kept, left, solve(kept.design, method, progress=progress))
        except StructcovError as error:
            cause = f"The screen set aside {count:,} of the {study.design.sizes.sum():,} measurements."
            raise StructcovError(f"{cause} {error}", error.option) from None

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = [_FAILED] * self.screened.failed
        if (share := self.screened.aside.sum() / self.study.design.sizes.sum()) > _MUCH:
            warnings.append(
                f"The screen set aside {share:.0%} of the measurements as unusual under this model, and the results "
                "describe the rest. Look at them: if they are true values, the model does not suit the data."
            )
        if len(subjects := np.flatnonzero(self.screened.spared.any(axis=1))):
            named = enumerate_words(
                [quote(self.study.layout.subjects[i]) for i in subjects[:4]], len(subjects)
            )
            warnings.append(
                f"The screen kept measurements of {named} that are unusual under this model, because they are most of "
                "a factor's level or of an occasion. Check how they were recorded, or let the model treat them apart."
            )
        return tuple(warnings)

    def among_kept(self, subjects: Indices) -> Indices:
        """Return the positions of the study's `subjects` in `kept`, and −1 for those that are not in it."""
        positions = np.full(self.study.design.n, -1)
        positions[self.left] = np.arange(len(self.left))
        return positions[subjects]

    def _fit_of_all(self) -> tuple[Design, Array, Array, float]:
        """Return the whole design with β, θ and the unit of its responses: the safer working ones, if it has any."""
        found = self.found
        if self.kept is not self.study:
            return self.study.design, found.beta, found.theta, 1.0
        design = found.units.design
        return design, found.point[: design.q], found.point[design.q :], found.units.unit

    @property
    def residuals(self) -> tuple[Array, Array]:
        """The residuals (n, k), and their standard deviations."""
        design, beta, theta, unit = self._fit_of_all()
        return unit * design.residuals(beta), unit * np.sqrt(
            np.where(design.observed, design.variances(theta), 1.0)
        )

    @cached_property
    def predictions(self) -> Predictions:
        design, beta, theta, unit = self._fit_of_all()
        with one_thread(), np.errstate(all="ignore"):
            found = predictions(design, beta, theta, design.observed & ~self.screened.aside)
        return Predictions(unit * found.errors, unit * found.sds, found.squares)

    def measurement_columns(self, who: Indices, when: Indices) -> dict[str, Any]:
        """Return the columns of `Fit.measurements` that depend on the fit, for these places of the grid."""
        y, (residuals, sds) = self.study.layout.y[who, when], self.residuals
        given = self.predictions if len(y) else Predictions(residuals, sds, y)  # no rows, so spare the work
        return {
            "response": y,
            "fitted": y - residuals[who, when],
            "residual": residuals[who, when],
            "standardised": residuals[who, when] / sds[who, when],
            "expected": y - given.errors[who, when],
            "expected_sd": given.sds[who, when],
            "set_aside": self.screened.aside[who, when],
        }

    def subject_columns(self, of_kept: Mapping[str, Array]) -> dict[str, Any]:
        """Widen the columns of `Fit.subjects` from the kept subjects to all, and add `set_aside`."""
        design = self.study.design
        gone = self.among_kept(np.arange(design.n)) < 0
        if not gone.any():
            return {**of_kept, "set_aside": gone}
        cutoffs = outlier_cutoffs(self.found.method, design.sizes)[gone]
        alone = design.take(np.flatnonzero(gone))
        with one_thread(), np.errstate(all="ignore"):
            distances = np.sqrt(predictions(alone, self.found.beta, self.found.theta, alone.observed).squares)
        of_gone = {
            "occasions": alone.sizes,
            "distance": distances,
            "cutoff": cutoffs,
            "weight": 0.0,
            "outlier": distances > cutoffs,
            "p": np.minimum(design.n * self.screened.p[gone].min(axis=1), 1.0),
        }
        columns = {name: np.empty(design.n, values.dtype) for name, values in of_kept.items()}
        for name, column in columns.items():
            column[self.left], column[gone] = of_kept[name], of_gone[name]
        return columns | {"set_aside": gone}

    def set_aside(self, measurements: pd.DataFrame, who: Indices, when: Indices) -> pd.DataFrame:
        """Return `Fit.set_aside`, from the rows of `Fit.measurements` at these places."""
        screened = self.screened
        reasons = np.select(
            [screened.wild_subjects[who, when], screened.wild_covariates[who, when]],
            ["wild subject", "wild covariate"],
            "wild measurement",
        )
        if self.study.design.crossed:
            reasons = np.where(self.wild_levels.index[who, when] < 0, reasons, "wild level")
        table = measurements.assign(p=screened.p[who, when], reason=reasons.astype(object))
        return table[[name for name in _LISTED if name in table]]

    @cached_property
    def wild_levels(self) -> WildLevels:
        return WildLevels.of(self.study.layout, self.screened)
