"""A seeded normal sample with a share of its subjects moved to one cluster, and what fits make of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..estimation.estimators import estimate
from ..estimation.method import Method
from ..models.design import Design
from ..structures import Structure
from ..theory.limit import limit_constants
from ..theory.projection import checked_theta
from ..theory.tuning import checked
from ..types import Array, Mask, Progress
from .ellipse import Ellipse
from .model import check_sample, checked_count

SHARES = np.arange(0, 31) / 50


@dataclass(frozen=True)
class Scenario:
    """n subjects with mean zero and Σ = V(θ), of whom `share` are outliers.

    The cluster's centre lies at Mahalanobis distance `distance`. At an `angle` of 0° it lies along the
    longest axis of Σ (that of the random effects, if there are any), and at 90° along the shortest. Its
    standard deviations are `spread` times those of the clean subjects.
    """

    structure: Structure
    theta: ArrayLike
    n: int = 200
    share: float = 0.2
    distance: float = 8.0
    angle: float = 90.0
    spread: float = 0.5
    seed: int = 0

    def __post_init__(self) -> None:
        if self.structure.k < 2:
            raise StructcovError("A plane needs at least two occasions.", "k")
        checked_theta(self.structure, self.theta)
        check_sample(self.n, self.structure.k)
        checked(self.share, 0, 1, "The share of outliers", "share")
        checked(self.distance, 0, 1e6, "The distance", "distance")
        checked(self.angle, -360, 360, "The direction", "angle")
        checked(self.spread, 0, 1e3, "The spread", "spread")
        checked_count(self.seed, 0, 2**63, "The seed", "seed")

    @property
    def matrix(self) -> Array:
        return self.structure.matrix(checked_theta(self.structure, self.theta))

    def axes(self) -> tuple[Array, Array]:
        """Return Σ's longest and shortest axes as unit columns (k, 2), and their standard deviations."""
        variances, axes = np.linalg.eigh(self.matrix)
        ends = axes[:, [-1, 0]]
        leading = ends[(np.abs(ends) > 1e-8).argmax(axis=0), [0, 1]]
        return ends * np.sign(leading) * [1, -1], np.sqrt(variances[[-1, 0]])

    def centre(self) -> Array:
        """Return the centre (k,) of the cluster."""
        (axes, sd), angle = self.axes(), math.radians(self.angle)
        centre: Array = self.distance * axes * sd @ [math.cos(angle), math.sin(angle)]
        return centre

    def draw(self) -> tuple[Array, Mask]:
        """Return the responses (n, k) and which are outliers. A larger share moves more of them."""
        z = np.random.default_rng(int(self.seed)).standard_normal((int(self.n), self.structure.k))
        clean, planted = z @ np.linalg.cholesky(self.matrix).T, np.arange(self.n) < round(self.share * self.n)
        return np.where(planted[:, None], self.centre() + self.spread * clean, clean), planted


@dataclass(frozen=True)
class SampleFit:
    """One fit. The biases are distances from the truth that no linear change of units alters."""

    ellipse: Ellipse
    weights: Array  # (n,) w₁(d)/w₁(0)
    mean_bias: float  # the Mahalanobis distance of the fitted mean
    covariance_bias: float  # ‖log(Σ^(−1/2) V Σ^(−1/2))‖


@dataclass(frozen=True)
class Sample:
    """The sample in the plane of the two occasions, or if k > 2 in that of Σ's longest and shortest axes."""

    scenario: Scenario
    points: Array  # (n, 2)
    planted: Mask
    truth: Ellipse
    fits: dict[str, SampleFit]


@dataclass(frozen=True)
class BiasCurves:
    """Each estimator's biases against the share of outliers. NaN marks a sample that it could not fit."""

    shares: Array
    mean: dict[str, Array]
    covariance: dict[str, Array]


def _plane(scenario: Scenario) -> Array:
    return np.eye(2) if scenario.structure.k == 2 else scenario.axes()[0]


def _fit(scenario: Scenario, y: Array, method: Method) -> SampleFit:
    structure, whiten = scenario.structure, np.linalg.inv(np.linalg.cholesky(scenario.matrix))
    found = estimate(Design.from_arrays(y, np.eye(structure.k), structure), method)
    weights, matrix, residuals = method.weights(structure.k), structure.matrix(found.theta), y - found.beta
    distances = np.sqrt((residuals.T * np.linalg.solve(matrix, residuals.T)).sum(axis=0))
    # Student ML is not consistent at the normal law, and that is no effect of the outliers.
    matrix = matrix / limit_constants(weights, structure.k).inflation
    return SampleFit(
        ellipse=Ellipse.seen(found.beta, matrix, _plane(scenario)),
        weights=weights.w1(distances) / weights.w1(np.zeros(1)),
        mean_bias=float(np.linalg.norm(whiten @ found.beta)),
        covariance_bias=float(np.linalg.norm(np.log(np.linalg.eigvalsh(whiten @ matrix @ whiten.T)))),
    )


def fit_sample(scenario: Scenario, methods: Mapping[str, Method], progress: Progress | None = None) -> Sample:
    """Draw the sample and fit it, with a mean for each occasion, by each of the named methods."""
    (y, planted), plane, fits = scenario.draw(), _plane(scenario), {}
    for done, (name, method) in enumerate(methods.items(), 1):
        fits[name] = _fit(scenario, y, method)
        if progress:
            progress(done / len(methods))
    return Sample(
        scenario, y @ plane, planted, Ellipse.seen(np.zeros(len(plane)), scenario.matrix, plane), fits
    )


def bias_curves(
    scenario: Scenario,
    methods: Mapping[str, Method],
    shares: Array = SHARES,
    progress: Progress | None = None,
) -> BiasCurves:
    """Refit the scenario's sample at each share of outliers."""
    for method in methods.values():
        method.weights(scenario.structure.k)  # tuning out of reach is an error, not a gap in a curve
    mean = {name: np.full(len(shares), np.nan) for name in methods}
    covariance = {name: np.full(len(shares), np.nan) for name in methods}
    for index, share in enumerate(shares):
        y, _ = replace(scenario, share=share).draw()
        for name, method in methods.items():
            try:
                fit = _fit(scenario, y, method)
            except StructcovError:
                continue
            mean[name][index], covariance[name][index] = fit.mean_bias, fit.covariance_bias
        if progress:
            progress((index + 1) / len(shares))
    return BiasCurves(shares, mean, covariance)
