"""Step 2: a first covariance matrix, from the half of the subjects that lie closest together.

An S-estimate would resist scattered outliers, but it stretches to cover a quarter of the subjects if they lie together.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ...models.design import Design
from ...types import Array, Mask
from ..batched import solve
from ..engines import Engine, engine_for
from ..pilot import pilot
from ..starts import fit_subsets, subsets
from .median import spreads
from .verdicts import chi_square_medians, mostly_gone, slack

_HIDDEN_BEYOND = 3.0  # this step ignores a residual beyond so many robust standard deviations of its occasion
_SAMPLE = 300  # this many subjects are enough to tell the bulk from the rest
_SAMPLE_PER_OCCASION = 15  # more with many occasions, so that half the sample can estimate an unstructured V
_RANKED_DIGITS = 8  # distances that agree to so many decimals are tied, so rounding errors do not order them
_OWN_CENTRES = 20  # up to this many occasions, each gets its own mean; beyond that they share one
_STARTS = 14  # enough for two of each kind of half that `subsets` draws, and a few small random subsets
_STEPS = 2  # the first steps bring most of the improvement, and peeling refines V anyway
# A subject with a smaller p-value is left out of the first V. The rule is strict because a V that is too wide hides
# outliers, while the later steps correct one that is too narrow.
_INLIER_LEVEL = 0.05
_HEALTHY = 1e-8  # V counts as singular if the other occasions explain all but this share of a variance
_SHORTENINGS = 8  # a step that still makes V singular after this many halvings is not taken


def concentrate(design: Design, allowance: Array, seed: int) -> tuple[Array, Array]:
    """Return recentred residuals (n, k) and θ, given a design whose responses are residuals."""
    residuals, theta = np.empty_like(design.y), np.empty(len(design.structure.components))
    for subjects, own, part in design.strata:
        residuals[subjects], theta[own] = _concentrate(part, spreads(part, part.y, allowance), seed)
    return residuals, theta


def _concentrate(design: Design, spread: Array, seed: int) -> tuple[Array, Array]:
    centres = (
        np.eye(design.k) if design.k <= _OWN_CENTRES and not design.own_sites else np.ones((design.k, 1))
    )
    centres = centres[:, centres.T @ design.observed.any(axis=0) > 0]
    plain = replace(design, x=centres[None], cell=np.zeros(design.n, dtype=np.intp), groups=())
    sample, remoteness = _sample(plain, spread)
    fits = _SubsetFits(engine_for(sample))
    first = pilot(fits.engine)
    chosen = subsets(sample, first, _STARTS, np.random.default_rng(seed))
    chosen[0] = remoteness <= np.median(remoteness)
    points = fit_subsets(fits.engine, first.beta, first.theta, chosen)
    points[~fits.healthy(points)] = np.append(first.beta, first.theta)
    for _ in range(_STEPS):
        points = fits.step(points, fits.closest_half(points)[0])
    # The half with the least volume may include a tight clump of outliers. The half nearest the median may include
    # subjects that are odd only in their correlations. So a subject is used only if both fits accept it.
    rivals = points[[0, int(fits.closest_half(points)[1].argmin())]]
    point = fits.step(rivals[:1], np.logical_and(*fits.inliers(rivals))[None])
    point = fits.step(point, fits.inliers(point))
    return plain.residuals(point[0, : plain.q]), point[0, plain.q :]


def _sample(design: Design, spread: Array) -> tuple[Design, Array]:
    """Return a sample of the subjects with their far measurements hidden, and each one's distance from zero.

    The distance includes the far measurements, clipped, and ignores the correlations.
    """
    sizes = np.minimum(np.abs(design.y) / spread, _HIDDEN_BEYOND)
    remoteness = (sizes**2).sum(axis=1) / chi_square_medians(design.sizes)
    far = sizes == _HIDDEN_BEYOND
    far |= mostly_gone(far.sum(axis=1), design.sizes)[:, None]
    size = min(max(_SAMPLE, _SAMPLE_PER_OCCASION * design.k), design.n)
    # Evenly spaced ranks give the sample the same share of outliers as the whole. It stays in the order of those
    # ranks, so that the random starts pick the same subjects whatever their ids are.
    order = np.argsort(remoteness.round(_RANKED_DIGITS), kind="stable")
    taken = order[((np.arange(size) + 0.5) * design.n / size).astype(np.intp)]
    design, far, remoteness = design.take(taken), far[taken], remoteness[taken]
    sample, left = design.hiding(far & design.observed)
    return sample, remoteness[left]


class _SubsetFits:
    """Gaussian fits of S subsets of the subjects at once.

    `points` (S, q + l) holds β and then θ of each fit. The subsets are masks (S, slots).
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self._q = engine, engine.design.q
        self._real = engine.count > 0
        self._sizes = engine.design.sizes[engine.subjects]
        self._medians = chi_square_medians(self._sizes)

    def healthy(self, points: Array) -> Mask:
        return self.engine.geometry(points[:, self._q :]).health > _HEALTHY

    def _distances(self, points: Array) -> tuple[Array, Array]:
        """Return each squared distance over its median under the normal law, and log |V| per measurement."""
        geometry = self.engine.geometry(points[:, self._q :])
        squares = self.engine.residuals(geometry, points[:, : self._q]).squares
        volumes = geometry.logdet @ self.engine.by_block(self.engine.count) / self.engine.design.sizes.sum()
        return np.where(self._real, squares / self._medians, np.inf), volumes

    def closest_half(self, points: Array) -> tuple[Mask, Array]:
        """Return the half of the subjects nearest to each fit, and the log volume of the ellipsoid they fill."""
        ratios, volumes = self._distances(points)
        design = self.engine.design
        half = min((design.n + int(np.median(design.sizes)) + 1) // 2, 3 * design.n // 4 + 1, design.n)
        ordered = np.sort(ratios, axis=1)[:, :half]
        filled = np.nan_to_num(volumes + np.log(ordered.mean(axis=1)), nan=np.inf)
        return ratios <= ordered[:, -1:], filled

    def inliers(self, points: Array) -> Mask:
        """Return the subjects that each fit accepts, once its V is rescaled to suit the median distance."""
        ratios = self._distances(points)[0]
        ratios /= np.median(ratios[:, self._real], axis=1, keepdims=True) * slack(self.engine.design)
        return self._real & ~(chdtrc(self._sizes, ratios * self._medians) < _INLIER_LEVEL)

    def step(self, points: Array, chosen: Mask) -> Array:
        """Take one scoring step, shortened until V is positive definite."""
        engine, q, weights = self.engine, self._q, 1.0 * chosen
        geometry, blocks = engine.geometry(points[:, q:]), engine.by_block(weights)
        score = engine.beta_score(engine.residuals(geometry, points[:, :q]), weights)
        beta = points[:, :q] + solve(engine.normal(geometry, weights), score)
        residuals = engine.residuals(geometry, beta)
        scale = np.maximum((weights * residuals.squares).sum(axis=1) / (weights @ self._sizes), _HEALTHY)
        score = engine.theta_score(geometry, residuals, weights / scale[:, None], blocks)
        change = engine.theta_step(geometry, score, blocks, False)
        for _ in range(_SHORTENINGS):
            if (healthy := engine.geometry(points[:, q:] + change).health > _HEALTHY).all():
                break
            change[~healthy] /= 2
        change[~healthy] = 0.0
        return np.hstack([beta, engine.design.structure.scaled(points[:, q:] + change, scale)])
