"""What a reader must be told about a fit before trusting it."""

import numpy as np

from ..estimation.solution import Solution
from ..models.study import Study
from ..phrases import enumerate_words, quote
from ..types import Mask

# The real breakdown point is always a little below the chosen one, so only a clear shortfall counts.
_SHORTFALL = 0.8
REAL_BREAKDOWN = "the real breakdown point is"  # by which the page knows that warning
_NEAR_BREAKDOWN = 2 / 3  # of the subjects that could break the fit down: so many outliers leave little margin
_SEVERAL = 3  # outliers; in a small clean study a robust fit often finds one or two
_MUCH_LOST = 1 / 3  # of the planned measurements. The benchmarks lose about a quarter to dropout.
_FEW_FOR_UNSTRUCTURED = 20  # subjects; with 18, the benchmarks' robust tests reject up to 11% of the time
_KENWARD_ROGER_ON_BOUNDARY = (
    "Kenward–Roger takes it as known that the random effects lie on the boundary, as lmerTest's Satterthwaite method "
    "does. R's pbkrtest does not, and can give far fewer degrees of freedom. The sandwich does not depend on this."
)
_CROSSED = (
    "Crossed random effects leave no independent subjects, which the robust estimators and the sandwich need. So "
    "this fit is robust through the screen alone: what it kept was fitted by {}, with intervals from the model."
)


def fit_warnings(whole: Study, study: Study, found: Solution, outliers: Mask) -> tuple[str, ...]:
    """`study` is the part of the `whole` that the screen kept, and that was fitted."""
    warnings = []
    if not found.converged:
        warnings.append(
            "The fit did not converge, so the numbers below are not to be trusted. Try a simpler structure, fewer "
            "fixed effects or a lower breakdown point."
        )
    warnings += whole.warnings
    warnings += found.method.warnings
    structure = study.design.structure
    warnings += [structure.boundary_note] if found.on_boundary else structure.doubts(found.theta)
    if found.on_boundary and found.method.inference == "kenward-roger":
        warnings.append(_KENWARD_ROGER_ON_BOUNDARY)
    warnings += _near_breakdown(study, found, outliers) or _crowded_tests(study, found)
    if not found.method.classical:
        warnings += _rejected_levels(study, outliers)
    return (*warnings, *_heavy_dropout(whole, found))


def _near_breakdown(study: Study, found: Solution, outliers: Mask) -> list[str]:
    """Warn only if one subject could break the fit down, or if the outliers come near the number that could."""
    real, count = found.real_breakdown, int(outliers.sum())
    if real is None or real >= _SHORTFALL * found.method.breakdown:
        return []
    n = min(len(subjects) for subjects, _, _ in study.design.strata)
    if round(real * n) <= 1:
        danger = "so a single wild subject could break the fit down"
    elif count >= max(_NEAR_BREAKDOWN * real * study.design.n, _SEVERAL):
        danger = f"and {count:,} of them lie far from the fit"
    else:
        return []
    simpler = (
        "one covariance matrix for all groups"
        if study.model.by
        else "a simpler structure or fewer fixed effects"
    )
    fuller = "" if study.design.complete else ", of whom the fuller ones count for more"
    return [
        f"With {study.design.n:,} subjects for this model{fuller}, {REAL_BREAKDOWN} {real:.2f}, {danger}. "
        f"Look at the subjects' profiles, and see whether the answer holds with {simpler}."
    ]


def _crowded_tests(study: Study, found: Solution) -> list[str]:
    design = study.design
    if not (found.method.high_breakdown and design.member.saturated and study.grouping):
        return []
    if design.k < 3 or (fewest := int(design.observed.sum(axis=0).min())) >= _FEW_FOR_UNSTRUCTURED:
        return []
    return [
        f"An unstructured covariance matrix rests here on as few as {fewest} subjects at one occasion. A robust test "
        "between groups at the 5% level can then reject a true hypothesis twice as often. See whether the answer "
        "holds with a simpler structure, or by REML with Kenward–Roger."
    ]


def _heavy_dropout(study: Study, found: Solution) -> list[str]:
    observed = study.design.observed
    if study.layout.own_sites or study.layout.sparse or assumption(study, found) is None:
        return []
    observed = observed[:, observed.any(axis=0)]
    if (lost := observed[:, ::-1].argmax(axis=1).sum() / observed.size) <= _MUCH_LOST:
        return []
    also = "" if found.method.classical else ", and by REML"
    return [
        f"Subjects who left early account for {lost:.0%} of the planned measurements, so the late means rest on the "
        f"model more than on the data. Find out why they left, and see whether the answer holds at an earlier "
        f"occasion{also}."
    ]


def _rejected_levels(study: Study, outliers: Mask) -> list[str]:
    warnings = []
    for name, factor in study.grouping.items():
        codes, levels = study.groups(factor), factor.levels or ()
        sizes, rejected = np.bincount(codes), np.bincount(codes[outliers], minlength=len(levels))
        if lost := [
            f"{quote(levels[i])} ({rejected[i]} of {sizes[i]})"
            for i in np.flatnonzero(2 * rejected > sizes).tolist()
        ]:
            warnings.append(
                f"Most subjects in level {enumerate_words(lost)} of {quote(name)} are unusual under this model, "
                "and count for little. Its effect rests on few subjects: look at that group's profiles."
            )
    return warnings


def assumption(study: Study, found: Solution) -> str | None:
    """Return what the fit assumes about the missed occasions, if there are any, or what crossing made it do."""
    design, layout = study.design, study.layout
    if design.crossed:
        return _CROSSED.format(found.method.tuned.short) if found.method.screen else None
    if (
        design.complete
        or study.specification.time is None
        or layout.repeated
        or len(layout.nesting.chain) > 1
    ):
        return None
    count = int((design.sizes < design.k).sum())
    missed = f"{count:,} of {design.n:,} subjects have fewer than {design.k} measurements, and still count."
    if found.method.classical:
        return f"{missed} This assumes that occasions are missed at random, given the earlier measurements."
    return (
        f"{missed} This assumes that occasions are missed completely at random, whereas ML and REML need only that "
        "they are missed at random. In simulations in which up to 60% of an arm left, depending on their last value, "
        "the screened MM-estimator was as free of bias as REML. Neither allows for leaving because of a value that "
        "was never seen."
    )
