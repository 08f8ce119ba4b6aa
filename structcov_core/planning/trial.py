"""A study of two arms that is yet to be run, and the model by which it will be analysed."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..options import checked, one_of
from ..structures import Structure, structure
from ..types import Array

TARGETS = {
    "last": "at the last occasion",
    "change": "in the change from the first occasion to the last",
    "slope": "in slope",
    "clusters": "between arms of clusters",
}
ARMS = ("control", "treated")
MOST_OCCASIONS, MOST_MEMBERS, MOST_RATIO = 20, 200, 10
_ROUNDING = 1e-4  # of a correlation: a matrix that was written down to a few digits keeps its structure
_SINGULAR = 1e-8  # the least eigenvalue of a correlation matrix that can be computed with


@dataclass(frozen=True, eq=False)
class Trial:
    """Both arms have the same covariance and dropout. A cluster's members count as its occasions."""

    covariance: Array  # (k, k)
    retained: Array  # (k,) the share still seen at each occasion
    times: Array  # (k,)
    target: str
    ratio: float  # the size of the second arm over that of the first

    @classmethod
    def checked(
        cls,
        covariance: ArrayLike,
        retained: ArrayLike | None,
        times: ArrayLike | None,
        target: str,
        ratio: float,
    ) -> "Trial":
        one_of(TARGETS).plain(target, "target")
        matrix = _covariance(covariance, MOST_MEMBERS if target == "clusters" else MOST_OCCASIONS)
        k = len(matrix)
        if k == 1 and target != "last":
            raise StructcovError(f"A difference {TARGETS[target]} needs at least two measurements.", "target")
        ratio = checked(ratio, 1 / MOST_RATIO, MOST_RATIO, "The ratio of the arms' sizes", "ratio")
        trial = cls(matrix, _retained(retained, k), _times(times, k), target, ratio)
        if target == "clusters" and not trial._has("compound-symmetry"):
            raise StructcovError(
                "A cluster's members need one variance, and one correlation between any two.", "covariance"
            )
        return trial

    @property
    def k(self) -> int:
        return len(self.times)

    @property
    def unit(self) -> str:
        return "cluster" if self.target == "clusters" else "subject"

    def arms(self, per_arm: int) -> tuple[int, int]:
        return per_arm, math.ceil(round(self.ratio * per_arm, 9))  # 1.1 × 50 must not come to 56

    @property
    def _progress(self) -> Array:
        """The times from 0 to 1, so that their unit and origin cannot matter."""
        return np.interp(self.times, self.times[[0, -1]], [0, 1])

    def _has(self, name: str) -> bool:
        family, sd = structure(name, self._progress), np.sqrt(self.covariance.diagonal())
        error = family.matrix(family.nearest(self.covariance)) - self.covariance
        return bool(np.abs(error / np.outer(sd, sd)).max() < _ROUNDING)

    @cached_property
    def structure(self) -> Structure:
        """That of the analysis. Lines with random slopes are fitted only if the covariance is of that form."""
        if self.target == "clusters":
            return structure("compound-symmetry", self._progress)
        lines = self.target == "slope" and self.k > 2 and self._has("random-slope")
        return structure("random-slope" if lines else "unstructured", self._progress)

    @property
    def x(self) -> Array:
        """The design matrix (k, q) of one arm: a mean for each occasion, a line, or one mean."""
        if self.structure.saturated:
            return np.eye(self.k)
        return self._progress[:, None] ** np.arange(self.structure.random_powers or 0)

    @property
    def weights(self) -> Array:
        """The weights (k,) by which an arm's means give its value of the target."""
        if self.target == "clusters":
            return np.full(self.k, 1 / self.k)
        if self.target == "slope":
            centred: Array = self.times - self.times.mean()
            return centred / (centred @ centred)
        unit = np.eye(self.k)
        weights: Array = unit[-1] - unit[0] * (self.target == "change")
        return weights

    @cached_property
    def precisions(self) -> dict[int, Array]:
        """V⁻¹ for each number of occasions after which some subjects stop, padded with zeros to (k, k)."""
        return {
            size: np.pad(np.linalg.inv(self.covariance[:size, :size]), (0, self.k - size))
            for size in (np.flatnonzero(self.stopping[1:]) + 1).tolist()
        }

    @property
    def stopping(self) -> Array:
        """The shares (k + 1,) of the subjects who are seen 0, 1, …, k times."""
        return -np.diff([1, *self.retained, 0])

    @property
    def model(self) -> dict[str, Any]:
        """The keywords of `fit`, for a table with the columns id, arm, time and y."""
        clock = {} if self.target == "clusters" else {"time": "time"}
        crossed = "arm*occasion" if self.structure.saturated else "arm*time"
        fixed = crossed if clock and self.k > 1 else "arm"
        return {"subject": "id", **clock, "response": "y", "fixed": fixed, "structure": self.structure.name}

    @property
    def contrast(self) -> dict[str, dict[Any, float]]:
        """The argument of `Fit.contrast` that gives the target."""
        arms = {"arm": dict(zip(ARMS, (-1.0, 1.0), strict=True))}
        if self.model["fixed"] == "arm":
            return arms
        pairs = zip(self.times.tolist(), self.weights.tolist(), strict=True)
        return arms | {"time": {time: weight for time, weight in pairs if weight}}


def _numbers(given: ArrayLike, what: str, option: str) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise StructcovError(f"{what} must hold finite numbers only.", option)
    return values


def _covariance(given: ArrayLike, most: int) -> Array:
    matrix = np.atleast_2d(_numbers(given, "The covariance matrix", "covariance"))
    if matrix.shape != (len(matrix),) * 2 or len(matrix) > most:
        shape = " × ".join(map(str, matrix.shape))
        raise StructcovError(
            f"The covariance matrix must be square, with 1 to {most} rows, not {shape}.", "covariance"
        )
    if (matrix.diagonal() > 0).all():
        sd = np.sqrt(matrix.diagonal())
        correlation = matrix / np.outer(sd, sd)
        if np.abs(correlation - correlation.T).max() > _ROUNDING:
            raise StructcovError("The covariance matrix must be symmetric.", "covariance")
        if np.linalg.eigvalsh(correlation)[0] > _SINGULAR:
            return (matrix + matrix.T) / 2
    raise StructcovError(
        "No measurements have this covariance matrix: it is not positive definite. Check that the variances "
        "are positive, and that the correlations lie within ±1 and agree with each other.",
        "covariance",
    )


def _per_occasion(given: ArrayLike, k: int, what: str, option: str) -> Array:
    values = _numbers(given, what, option)
    if values.shape != (k,):
        raise StructcovError(f"{what} must be {k} numbers, one for each occasion, not {values.size}.", option)
    return values


def _retained(given: ArrayLike | None, k: int) -> Array:
    shares = np.ones(k) if given is None else _per_occasion(given, k, "The shares still seen", "retained")
    if (np.diff([1, *shares]) > 0).any():
        raise StructcovError(
            "The shares still seen start at 1 or below and never rise, as in 1, 0.9, 0.8.", "retained"
        )
    if shares[-1] <= 0:
        raise StructcovError(
            "Nobody is left at the last occasion. Give it a share above 0, or leave it out.", "retained"
        )
    return shares


def _times(given: ArrayLike | None, k: int) -> Array:
    times = np.arange(float(k)) if given is None else _per_occasion(given, k, "The times", "times")
    if (np.diff(times) <= 0).any():
        raise StructcovError("Each time must be later than the one before.", "times")
    return times
