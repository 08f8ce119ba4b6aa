"""The whole screen: a value goes only if a better shape or scale would not explain it."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from ...models.design import Design
from ...models.rough import MAD_TO_SD
from ...types import Array, Progress, share_of
from ..batched import one_thread
from .covariates import judge_covariates
from .findings import Opinion, Screened
from .lenient import RECORDED, Scale, curves, gentler_scales, widened
from .median import weighted_fit
from .procedure import opinion

# A value that a model leaves more standard deviations from its prediction than this is not explained by it. In
# comparing models it counts as no farther, so that wild values do not choose the model.
_UNEXPLAINED = 3.0
# So far out under a better model, a value goes even if the user's model is too poor to show it. With a lower limit
# true values go, since a close fit of the mean lays bare whatever V has wrong.
_GROSS = 20.0
# Each lenient model costs another screen, and a log can swallow a clump of true errors. So it is tried only if the
# fit at hand promises this much less deviance per measurement, and if chance would do so less often than this.
_WORTH, _CHANCE = 0.08, 0.001


@one_thread()
def screen(
    design: Design, seed: int = 0, progress: Progress | None = None, covariates: Sequence[Array] = ()
) -> Screened:
    """Find the wild measurements and the wild subjects. The mean may be curved in the `covariates`."""
    # Whatever overflows, or has no positive definite V, ends as a NaN, which is never beyond a limit.
    with np.errstate(all="ignore"):
        judged = judge_covariates(design)
        if (first := opinion(design, judged, seed, share_of(progress, 0, 2))) is None:
            return Screened.nothing(design, failed=True)
        scales, columns = gentler_scales(design), curves(design, covariates)
        skewed = _may_be_skewed(design, first, scales)
        if not (skewed or _may_be_curved(design, first, columns)):
            return first.screened
        lenient, opinions = widened(design, columns), [(_deviance(design, RECORDED, *first.errors), first)]
        for done, scale in enumerate([RECORDED, *scales]):
            if scale is RECORDED and lenient is design:
                continue
            if other := opinion(scale.applied(lenient), judged, seed, share_of(progress, 3 + done, 6)):
                opinions.append((_deviance(design, scale, *other.errors), other))
            # A wrong shape can hide a wrong scale, so the fit with the curve is asked too.
            if not (skewed := skewed or _may_be_skewed(design, opinions[-1][1], scales)):
                break
        if (best := min(opinions, key=lambda each: each[0])[1]) is first:
            return first.screened
        return _agreed(design, [each.screened for _, each in opinions], best)


def _deviance(design: Design, scale: Scale, errors: Array, sds: Array) -> float:
    """Return −2 log of the density of each response given its subject's others, summed. It compares across scales."""
    z = np.minimum(np.abs(errors / sds), _UNEXPLAINED)
    # Where a wild value lies must not speak for a scale either.
    slopes = scale.slope(np.where(z < _UNEXPLAINED, design.y, np.median(design.y[design.observed])))
    each = z**2 + 2 * np.log(sds / slopes)
    return float(each[design.observed & np.isfinite(each)].sum())


def _promises(gain: float, count: int, df: int) -> bool:
    return bool(gain > max(_WORTH * count, chdtri(df, _CHANCE)))


def _may_be_curved(design: Design, found: Opinion, columns: Array) -> bool:
    """Tell whether the `columns` explain how the kept values miss their predictions, or their subject's level."""
    if not columns.size:
        return False
    kept = design.observed & ~found.screened.aside
    residuals = found.design.residuals(found.reference.beta)
    levels = (residuals * kept).sum(axis=1, keepdims=True) / kept.sum(axis=1, keepdims=True)
    # A V that has bent to cover the curve hides it from the errors, and random slopes hide it from the residuals.
    for misfit in (np.divide(*found.errors), residuals - levels):
        z = np.where(kept, np.nan_to_num(misfit), 0.0)
        curved = (columns @ weighted_fit(columns, design.cell, z, 1.0 * kept))[design.cell]
        if _promises(kept.sum() * (curved * z).sum() / (z**2).sum(), kept.sum(), columns.shape[-1]):
            return True
    return False


def _may_be_skewed(design: Design, found: Opinion, scales: Sequence[Scale]) -> bool:
    """Tell whether predictions on the recorded scale do better when they are carried over to one of the `scales`.

    A wild subject's level does not count, or a clump of subjects who are all too high would pass for skewness.
    """
    if not scales or found.screened.spared.any():  # most of a group was unusual, so the fit describes too few
        return bool(scales)
    (errors, sds), observed, wild = found.errors, design.observed, found.screened.wild_subjects.any(axis=1)
    expected = np.maximum(design.y - errors, design.y[observed & ~found.screened.aside].min())
    ordinary = observed & ~found.screened.wild_subjects
    if found.screened.aside.any() and _grow_with(expected[ordinary], (errors / sds)[ordinary]):
        return True

    def deviance(scale: Scale) -> float:
        moved = scale(design.y) - scale(expected)
        moved[wild] -= np.nanmedian(np.where(observed, moved, np.nan)[wild], axis=1, keepdims=True)
        return _deviance(design, scale, moved, sds * MAD_TO_SD * np.nanmedian(np.abs(moved / sds)[observed]))

    return _promises(deviance(RECORDED) - min(map(deviance, scales)), observed.sum(), 1)


def _grow_with(expected: Array, z: Array) -> bool:
    """Tell whether the errors `z` grow with the mean. That shows even where V has bent to cover a wrong scale."""
    ranks = np.searchsorted(np.sort(expected), expected)
    correlation = np.corrcoef(ranks, np.fmin(np.abs(z), _UNEXPLAINED))[0, 1]
    return correlation > 0 and _promises(len(z) * correlation**2, len(z), 1)


def _agreed(design: Design, verdicts: Sequence[Screened], best: Opinion) -> Screened:
    """Join the `verdicts` of all models, of which the first is the user's and the `best` is another."""
    first, second, z = verdicts[0], best.screened, np.abs(np.divide(*best.errors))
    # Among the many trials of a crossed study, chance alone leaves dozens unexplained.
    unexplained = second.aside if design.crossed else z > _UNEXPLAINED
    unanimous = np.logical_and.reduce([each.aside | each.spared for each in verdicts])
    confirmed = (unanimous | first.aside & unexplained) & ~second.spared
    aside = confirmed | second.aside & ((z > _GROSS) | first.spared & unexplained)
    whole = second.wild_subjects & (aside == design.observed).all(axis=1, keepdims=True)
    far = first.wild_covariates
    p = np.where(first.aside & ~whole, first.p, second.p)
    spared = (
        first.spared & ~aside & second.spared.any()
    )  # not if the better model suits that level or occasion
    return Screened(aside & ~whole & ~far, whole, far, spared, p)
