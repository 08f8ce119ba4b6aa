"""What a reader must be told about a fit before trusting it."""

import numpy as np

from ..estimation.estimators import Estimate
from ..models.study import Study
from ..phrases import enumerate_words, quote
from ..types import Mask

# The real breakdown point is always a little below the chosen one, so only a clear shortfall is warned of.
SHORTFALL = 0.8
REAL_BREAKDOWN = "the real breakdown point is"  # by which the page knows that warning


def fit_warnings(whole: Study, study: Study, found: Estimate, outliers: Mask) -> tuple[str, ...]:
    """`study` is the part of the `whole` that the screen kept, and that was fitted."""
    warnings, real_breakdown = [], found.real_breakdown
    if not found.converged:
        warnings.append(
            "The fit did not converge, so the numbers below are not to be trusted. Try a simpler structure, fewer "
            "fixed effects or a lower breakdown point."
        )
    warnings += whole.warnings
    warnings += found.method.warnings
    structure = study.design.structure
    warnings += [structure.boundary_note] if found.on_boundary else structure.doubts(found.theta)
    if real_breakdown is not None and real_breakdown < SHORTFALL * found.method.breakdown:
        cause = f"With only {study.design.n} subjects for this model"
        remedy = "A simpler structure or fewer fixed effects raise it."
        if study.model.by is not None:
            cause = "In the group that is smallest for its covariance matrix"
        elif not study.design.complete:
            cause = f"With {study.design.n:,} subjects for this model, of whom the fuller ones count for more"
            remedy = "That share of outliers, all among the fullest subjects, could break the fit down."
        warnings.append(
            f"{cause}, {REAL_BREAKDOWN} {real_breakdown:.2f}, below the chosen "
            f"{found.method.breakdown:g}. {remedy}"
        )
    if not found.method.classical:
        warnings += _rejected_levels(study, outliers)
    return tuple(warnings)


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
                f"Most subjects in level {enumerate_words(lost)} of {quote(name)} are outliers, down-weighted or "
                "rejected. Its effect rests on few subjects, and the model may not suit that group."
            )
    return warnings


def assumption(study: Study, found: Estimate) -> str | None:
    """Return what the fit assumes about the missed occasions, if there are any."""
    design, layout = study.design, study.layout
    if (
        design.complete
        or study.specification.time is None
        or layout.repeated
        or len(layout.nesting.chain) > 1
    ):
        return None
    count = int((design.sizes < design.k).sum())
    missed = f"{count:,} of {design.n:,} subjects have fewer than {design.k} measurements, and all of theirs are used."
    if found.method.classical:
        return f"{missed} This assumes that occasions are missed at random, given the earlier measurements."
    return (
        f"{missed} This assumes that occasions are missed completely at random, whereas ML and REML need only that "
        "they are missed at random."
    )
