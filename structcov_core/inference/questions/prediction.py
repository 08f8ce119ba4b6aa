"""Predictions of the population's mean, of a subject's own mean, and of a new measurement.

With c the covariance of a row's random part with its subject's measurements y, and w = V⁻¹c, the prediction is
(x − Xᵀw)ᵀβ + wᵀy. Its error has the variance of that combination of β, plus zᵀGz − cᵀw (Henderson, 1975).
"""

from collections.abc import Iterator

import numpy as np

from ...errors import StructcovError
from ...models.blocks import blocks_of
from ...models.model import NewRows
from ...models.study import Study
from ...structures import Mixed
from ...tables.table import Table
from ...types import Array, Indices, Mask
from ..adjustments.base import LEAST_DF, MOST_DF
from ..adjustments.whitening import Whitened
from ..bounds import t_margin
from ..effects_given import effects_given, without_v
from ..grid import Combinations, Grid, Predictor
from ..small_sample import SLOPE_STEP, standard_steps
from .contrasts import UNTESTED, warn
from .targets import Targets, of_measurements, of_table

_BATCH_NUMBERS = 2_000_000  # of the covariances c, at a time


def predictions(
    grid: Grid, model: Combinations, kept: Study, table: Table | None, random: bool, new: bool
) -> dict[str, Array]:
    """Return the columns for the rows of a table, or else for the measurements of the study."""
    if random and not blocks_of(kept):
        raise StructcovError("The model has no random effects to add. Leave out random=True.", "random")
    targets = of_measurements(grid.study, kept) if table is None else of_table(kept, table, random, new)
    if table is not None:
        warn(_cautions(grid, model, table, targets, random or new), depth=2)
    if not (random or new):
        found = model.columns(targets.x)
        return {name: found[name] for name in UNTESTED}

    fit, given = model.uncertainty, _by_equations if random and without_v(kept.design) else _given_subjects
    subjects = targets.subjects(kept) if random and not kept.design.crossed else np.full(len(targets.x), -1)
    theta, steps = fit.estimate.theta, standard_steps(fit.df_covariance) @ fit.estimate.units.theta_map.T

    def at(theta: Array) -> tuple[Array, Array]:
        sums = given(kept, theta, targets, subjects)
        return sums, np.maximum(_variances(kept, theta, targets, new) - sums[:, -1], 0)

    sums, rest = at(theta)
    found = model.columns(targets.x + np.column_stack([-sums[:, :-2] @ kept.aliases, sums[:, -2]]))
    of_beta = found["se_adjusted"] ** 2
    se, df = np.sqrt(of_beta + rest), np.full(len(rest), MOST_DF)
    if fit.estimate.method.corrected:
        # Satterthwaite's method. Both parts of the variance come from the one θ, so their errors add.
        of_rest = np.sqrt(
            sum(((at(theta + SLOPE_STEP * step)[1] - rest) / SLOPE_STEP) ** 2 for step in steps)
        )
        error = of_beta * np.sqrt(2 / found["df"]) + of_rest
        with np.errstate(all="ignore"):
            df = np.clip(np.where(error == 0, MOST_DF, 2 * (se**2 / error) ** 2), LEAST_DF, MOST_DF)
    estimate, margin = found["estimate"], t_margin(se, df, fit.estimate.method.confidence)
    return dict(zip(UNTESTED, (estimate, se, df, estimate - margin, estimate + margin), strict=True))


def _cautions(
    grid: Grid, model: Combinations, table: Table, targets: Targets, all_terms: bool
) -> Iterator[str]:
    study = grid.study
    fixed, rows = study.specification.fixed, NewRows(study.model, table)
    variables = study.specification.variables if all_terms else fixed.variables
    for column in dict.fromkeys(name for each in variables for name in each.columns if name in study.inputs):
        if caution := Predictor(column, study.inputs[column], study.layout.observed).beyond(
            rows.numbers(column)
        ):
            yield caution
    if len(lost := np.flatnonzero(~model.estimable(targets.x))):
        yield (
            f"There is no prediction for {table.place(lost)}: a value is missing or not defined there, or the data "
            "have no such combination of levels."
        )


def _variances(kept: Study, theta: Array, targets: Targets, new: bool) -> Array:
    """Return zᵀGz, and for a `new` measurement the residual variance with it."""
    total, parts = np.where(targets.stratum < 0, np.nan, 0.0), kept.design.structure.parts
    for block, z in zip(blocks_of(kept), targets.z, strict=True):
        total += np.einsum("ma,mab,mb->m", z, block.spreads(kept.design, theta)[targets.stratum], z)
    if new:
        member = kept.design.member
        residual, first = (member.residual, member.count) if isinstance(member, Mixed) else (member, 0)
        diagonals = np.array([residual.matrix(theta[own][first:]).diagonal() for _, own, _ in parts])
        own = diagonals[targets.stratum, 0 if residual.anywhere else targets.occasion]
        total += np.where(targets.occasion < 0, np.nan, own)
    return total


def _given_subjects(kept: Study, theta: Array, targets: Targets, subjects: Indices) -> Array:
    """Return Xᵀw, wᵀy and cᵀw side by side (m, q + 2). They are zero for a new subject."""
    design, blocks = kept.design, blocks_of(kept)
    sums, strata = np.zeros((len(subjects), design.q + 2)), design.stratum_codes
    for who, rows, real in _rounds(kept, subjects):
        width = int(design.widths[who].max())
        c = np.zeros((len(who), width, rows.shape[1]))
        for block, z, groups in zip(blocks, targets.z, targets.groups, strict=True):
            together = block.groups.codes[who, :width, None] == groups[rows][:, None]
            c += block.z[who, :width] @ block.spreads(design, theta)[strata[who]] @ z[rows].mT * together
        batch = Whitened(design, theta, who)
        w, known = batch.solve(c), np.dstack([batch.x, batch.y])
        sums[rows[real]] = np.concatenate([w.mT @ known, (w * c).sum(axis=1)[..., None]], axis=2)[real]
    return sums


def _by_equations(kept: Study, theta: Array, targets: Targets, subjects: Indices) -> Array:
    """Return the same without V."""
    design, (who, when) = kept.design, np.nonzero(kept.design.observed)
    known = np.column_stack([design.x[design.cell[who], when], design.y[who, when]])
    means, left = effects_given(kept, theta, known, targets.z, targets.groups, subjects)
    explained = _variances(kept, theta, targets, new=False) - left
    return np.column_stack([means, np.where(np.isnan(left), 0.0, explained)])


def _rounds(kept: Study, subjects: Indices) -> Iterator[tuple[Indices, Indices, Mask]]:
    """Yield a batch of subjects, some rows (subjects, r) of each, and which of those are no mere padding."""
    known = np.flatnonzero(subjects >= 0)
    order = known[np.argsort(subjects[known], kind="stable")]
    counts = np.bincount(subjects[known], minlength=kept.design.n)
    firsts = np.cumsum(counts) - counts
    for batch in kept.design.by_size() if len(known) else ():
        done, width = 0, int(kept.design.widths[batch].max())
        while len(batch := batch[counts[batch] > done]):
            ranks = np.arange(done, counts[batch].max())[: max(_BATCH_NUMBERS // (len(batch) * width), width)]
            real = ranks < counts[batch, None]
            yield batch, order[firsts[batch, None] + ranks * real], real
            done += len(ranks)
