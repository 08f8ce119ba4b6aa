"""A seeded normal sample with outlying subjects or bad measurements, and what fits make of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..estimation.method import Method
from ..options import checked
from ..structures import Structure
from ..theory.limit import limit_constants
from ..theory.projection import checked_theta
from ..types import Array, Indices, Mask, Progress
from .ellipse import Ellipse
from .model import check_sample, checked_count, fitted, least_subjects

SHARES = np.arange(0, 31) / 50
CONTAMINATIONS = ("subjects", "measurements")
_FARTHEST_EDIT = 1e9


@dataclass(frozen=True)
class Scenario:
    """n subjects with mean zero and Σ = V(θ), of whom `share` are outliers.

    The cluster's centre lies at Mahalanobis distance `distance`. At an `angle` of 0° it lies along the
    longest axis of Σ (that of the random effects, if there are any), and at 90° along the shortest. Its
    standard deviations are `spread` times those of the clean subjects.

    If the `contamination` is "measurements", that share of the measurements is `distance` standard deviations
    too high instead, at random places.

    `edits` then moves subjects, by their index, to a place in the `plane`. An index from n on adds a subject,
    and None removes one.
    """

    structure: Structure
    theta: ArrayLike
    n: int = 200
    share: float = 0.2
    distance: float = 8.0
    angle: float = 90.0
    spread: float = 0.5
    seed: int = 0
    contamination: str = "subjects"
    edits: Mapping[int, tuple[float, float] | None] = field(default_factory=dict, hash=False)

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
        if self.contamination not in CONTAMINATIONS:
            raise StructcovError(f"The contamination must be {' or '.join(CONTAMINATIONS)}.", "contamination")
        for subject, place in self.edits.items():
            checked_count(subject, 0, 2**31, "An edited subject's index", "edits")
            if place is not None and np.shape(place) != (2,):
                raise StructcovError("An edited subject's place must be two numbers, or None.", "edits")
            for coordinate in () if place is None else place:
                checked(coordinate, -_FARTHEST_EDIT, _FARTHEST_EDIT, "An edited coordinate", "edits")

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

    @property
    def shows_occasions(self) -> bool:
        return self.structure.k == 2 or self.contamination == "measurements"

    def plane(self) -> Array:
        """Return the plane to look at (k, 2): the first two occasions, or Σ's longest and shortest axes."""
        return np.eye(self.structure.k, 2) if self.shows_occasions else self.axes()[0]

    def contaminated(self) -> tuple[Array, Mask]:
        """Return the responses (n, k) before any edit, and which are bad. A larger share spoils more of them."""
        random = np.random.default_rng(int(self.seed))
        clean = random.standard_normal((int(self.n), self.structure.k)) @ np.linalg.cholesky(self.matrix).T
        if self.contamination == "measurements":
            bad = random.permutation(clean.size).reshape(clean.shape) < round(self.share * clean.size)
            return clean + bad * self.distance * np.sqrt(self.matrix.diagonal()), bad
        bad = np.broadcast_to(np.arange(self.n)[:, None] < round(self.share * self.n), clean.shape)
        return np.where(bad, self.centre() + self.spread * clean, clean), bad

    def draw(self) -> tuple[Array, Mask]:
        """Return the responses (n, k) before any edit, and which subjects are spoilt."""
        y, bad = self.contaminated()
        return y, bad.sum(axis=1) > 0


@dataclass(frozen=True)
class SampleFit:
    """One fit. The biases are distances from the truth that no linear change of units alters."""

    ellipse: Ellipse
    weights: Array  # (n,) w₁(d)/w₁(0)
    set_aside: Mask  # (n, k) by the method's screen
    mean_bias: float  # the Mahalanobis distance of the fitted mean
    covariance_bias: float  # ‖log(Σ^(−1/2) V Σ^(−1/2))‖


@dataclass(frozen=True)
class Sample:
    """The sample as edited, in the scenario's plane."""

    scenario: Scenario
    points: Array  # (n, 2)
    subjects: Indices  # (n,) as `Scenario.edits` names them
    placed: Mask  # (n,) by an edit
    bad: Mask  # (n, k) as the scenario spoilt them, in the subjects that no edit placed
    truth: Ellipse
    fits: dict[str, SampleFit]

    @property
    def planted(self) -> Mask:
        """Which subjects are spoilt."""
        spoilt: Mask = self.bad.sum(axis=1) > 0
        return spoilt


@dataclass(frozen=True)
class BiasCurves:
    """Each estimator's biases against the share of outliers. NaN marks a sample that it could not fit."""

    shares: Array
    mean: dict[str, Array]
    covariance: dict[str, Array]


def _edited(scenario: Scenario) -> tuple[Array, Mask, Indices]:
    """Return the responses, which are bad, and the subjects' indices. A move stays within the plane."""
    (y, bad), plane, edits = scenario.contaminated(), scenario.plane(), scenario.edits
    subjects = np.union1d(np.arange(len(y)), np.fromiter(edits, int))
    added = ((0, len(subjects) - len(y)), (0, 0))
    y, bad, kept = np.pad(y, added), np.pad(bad, added), np.ones(len(subjects), bool)
    for row, place in zip(np.searchsorted(subjects, list(edits)), edits.values(), strict=True):
        if place is None:
            kept[row] = False
        else:
            y[row] += plane @ (np.asarray(place) - y[row] @ plane)
            bad[row] = False
    if kept.sum() < (least := least_subjects(len(plane))):
        raise StructcovError(f"A fit needs at least {least} points here. Undo a removal.", "edits")
    return y[kept], bad[kept], subjects[kept]


def _fit(scenario: Scenario, y: Array, method: Method) -> SampleFit:
    structure, whiten = scenario.structure, np.linalg.inv(np.linalg.cholesky(scenario.matrix))
    found, set_aside = fitted(y, np.eye(structure.k), structure, method)
    weights, matrix, residuals = method.weights(structure.k), structure.matrix(found.theta), y - found.beta
    distances = np.sqrt((residuals.T * np.linalg.solve(matrix, residuals.T)).sum(axis=0))
    # Student ML is not consistent at the normal law, and that is no effect of the outliers.
    matrix = matrix / limit_constants(weights, structure.k).inflation
    return SampleFit(
        ellipse=Ellipse.seen(found.beta, matrix, scenario.plane()),
        weights=weights.w1(distances) / weights.w1(np.zeros(1)),
        set_aside=set_aside,
        mean_bias=float(np.linalg.norm(whiten @ found.beta)),
        covariance_bias=float(np.linalg.norm(np.log(np.linalg.eigvalsh(whiten @ matrix @ whiten.T)))),
    )


def fit_sample(scenario: Scenario, methods: Mapping[str, Method], progress: Progress | None = None) -> Sample:
    """Draw the sample and fit it, with a mean for each occasion, by each of the named methods."""
    (y, bad, subjects), plane, fits = _edited(scenario), scenario.plane(), {}
    for done, (name, method) in enumerate(methods.items(), 1):
        fits[name] = _fit(scenario, y, method)
        if progress:
            progress(done / len(methods))
    truth = Ellipse.seen(np.zeros(len(plane)), scenario.matrix, plane)
    return Sample(scenario, y @ plane, subjects, np.isin(subjects, list(scenario.edits)), bad, truth, fits)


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
        y, *_ = _edited(replace(scenario, share=share))
        for name, method in methods.items():
            try:
                fit = _fit(scenario, y, method)
            except StructcovError:
                continue
            mean[name][index], covariance[name][index] = fit.mean_bias, fit.covariance_bias
        if progress:
            progress((index + 1) / len(shares))
    return BiasCurves(shares, mean, covariance)
