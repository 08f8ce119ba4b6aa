"""The Outliers view's verdict: what the chosen estimator made of the sample."""

from typing import Any

from dash import html

from structcov_core.estimation import ESTIMATORS
from structcov_core.simulation import Sample

from .. import theme
from ..url_state import Values
from ..widgets.model_controls import LABELS, in_a_sentence, reach_note
from ..widgets.terms import explained, if_known


def _named(estimator: str) -> list[Any]:
    """Open a sentence with the estimator."""
    return ["The " * (in_a_sentence(estimator) != LABELS[estimator]), if_known(LABELS[estimator])]


def _rejects(rejected: int, count: int, one: str) -> str:
    if count == 1:
        return f"{'rejects' if rejected else 'keeps'} the {one}"
    if rejected == count:
        return f"rejects both {one}s" if count == 2 else f"rejects all {count} {one}s"
    return f"rejects {rejected} of the {count} {one}s"


def _weighs(sample: Sample, estimator: str) -> str:
    """Say what an estimator that rejects nobody does with the outliers."""
    odd, weights = sample.planted | sample.placed, sample.fits[estimator].weights
    what = ("outlier" if sample.planted.any() else "red point") + "s" * int(odd.sum() > 1)
    if ESTIMATORS[estimator].classical or odd.all():
        return f"keeps the {what}"
    return f"gives the {what} {theme.percent(weights[odd].mean() / weights[~odd].mean())} of the others' mean weight"


def _on_outliers(sample: Sample, estimator: str) -> list[Any]:
    rejected, planted, placed = sample.fits[estimator].weights == 0, sample.planted, sample.placed
    caught, count, end = int(rejected[planted].sum()), int(planted.sum()), "."
    if not (count or placed.any()):
        classical = ESTIMATORS[estimator].classical
        outcome = "is at its best" if classical else "can only lose some [efficiency]"
        return explained(f"There are no outliers, so {in_a_sentence(estimator)} {outcome}.")
    if not ESTIMATORS[estimator].high_breakdown:
        action = _weighs(sample, estimator)
    elif not count:
        action = _rejects(int(rejected[placed].sum()), int(placed.sum()), "red point")
    elif 2 * rejected[~planted].sum() > (~planted).sum():
        action = "takes the outliers for the bulk"
    elif 2 * caught >= count:
        action = _rejects(caught, count, "outlier")
    else:
        action, end = "absorbs the cluster", f": it rejects {caught} of {count}."
    return [*_named(estimator), " ", html.B(action), end]


def _on_measurements(sample: Sample, estimator: str) -> list[Any]:
    bad, fits = sample.bad, sample.fits
    plain, screened = (
        theme.number(fits[name].ellipse.matrix.trace() / sample.truth.matrix.trace(), 2)
        for name in (estimator, "screened")
    )
    found = (fits["screened"].set_aside & bad).sum()
    return [
        f"{bad.sum():,} bad measurements spoil ",
        html.B(f"{sample.planted.sum():,} of the {len(bad):,} subjects"),
        ". ",
        *_named(estimator),
        *explained(
            f"'s variances are {plain} times the truth, and {screened} times after the [screen], "
            f"which finds {'all' if found == bad.sum() else f'{found:,}'} of the bad values."
        ),
    ]


def verdict(sample: Sample, values: Values) -> list[Any]:
    estimator = values["estimator"]
    if "screened" in sample.fits and sample.bad.sum() > 1:
        return [*_on_measurements(sample, estimator), reach_note(values)]
    own, ml = (theme.fixed(sample.fits[name].mean_bias, 2) for name in (estimator, "ml"))
    beside = "" if ESTIMATORS[estimator].classical else f", and that of [Gaussian ML] by {ml}"
    misses = explained(f" Its mean is off by {own} standard deviations{beside}.")
    return [*_on_outliers(sample, estimator), *misses, reach_note(values)]
