"""From a crossed design to its estimate, with the derivatives that intervals and tests are made of."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import StructcovError
from ...models.design import Design
from ...phrases import quote
from ...types import Array, Progress
from .. import cone
from ..batched import one_thread
from ..conditioning import condition
from ..descent import ticker
from ..method import Method
from ..refusals import check_informed
from ..solution import Solution
from .ascent import first_ratios, maximum
from .equations import Equations
from .roots import by_roots
from .rows import Rows

_EXACT = 1e-24  # of the responses' mean square: residuals this small are rounding
_ABSORBED = 1e-7  # of a factor's variation, if the fixed effects leave no more of it
# The least eigenvalue of the scaled information that finite differences can tell from zero.
_CONFOUNDED = 2e-5


@dataclass(frozen=True)
class CrossedEstimate(Solution):
    """All are in working units, and the information is that of the likelihood which was maximised."""

    beta_covariance: Array
    beta_slopes: Array  # (l, q, q) its derivatives in θ
    score: Array
    traces: Array  # tr PLₐ under REML, and tr V⁻¹Lₐ under ML
    absorbed: Array  # the difference between the two
    expected_information: Array
    observed_information: Array


@one_thread()
def crossed_estimate(design: Design, method: Method, *, progress: Progress | None = None) -> CrossedEstimate:
    units = condition(design)
    rows = Rows.of(units.design)
    # Sums of squares keep their digits once the mean is out.
    least_squares = np.linalg.lstsq(rows.x, rows.y)[0]
    centred = replace(rows, y=rows.y - rows.x @ least_squares)
    _check_counts(rows)
    if (centred.y**2).sum() <= _EXACT * (rows.y**2).sum():
        raise _exact_fit()
    try:
        equations, tick = Equations(centred), ticker(progress)
        best, converged = maximum(equations, method.tuned.restricted, first_ratios(equations), tick=tick)
        if not converged:
            best, converged = by_roots(best, tick)
        expected = best.expected_information()
    except np.linalg.LinAlgError:
        raise _exact_fit() from None
    steps = best.even_steps.copy()
    steps[-1, :-1] = 0  # σ² alone, so that a refusal names the right components
    check_informed(rows.structure, steps @ expected @ steps.T, _CONFOUNDED)
    return CrossedEstimate(
        method,
        units,
        point=np.append(least_squares + best.beta, best.theta),
        s_point=None,
        objective=(best.deviance - best.df * (1 + math.log(2 * math.pi))) / len(rows.y),
        converged=converged,
        on_boundary=bool(cone.outside(rows.structure, best.theta[None], cone.EDGE)[0]),
        real_breakdown=None,
        beta_covariance=best.variance * np.linalg.inv(best.factored.normal_of_x),
        beta_slopes=best.factored.beta_slopes,
        score=best.score,
        traces=best.traces,
        absorbed=best.absorbed,
        expected_information=expected,
        observed_information=2 * best.average_information - expected,
    )


def _check_counts(rows: Rows) -> None:
    basis = np.linalg.qr(rows.x)[0]
    if len(rows.y) < rows.x.shape[1] + len(rows.structure.components):
        raise StructcovError(
            f"There are only {len(rows.y)} measurements, fewer than the model's parameters. Remove a term.",
            "formula",
        )
    for factor in rows.factors:
        if factor.count == 1:
            raise StructcovError(
                f"{quote(factor.name)} has one level only. Remove its random term.", "formula"
            )
        if ((factor.sums(basis) ** 2).sum(axis=(0, 2)) > (1 - _ABSORBED) * (factor.z**2).sum(axis=0)).any():
            raise StructcovError(
                f"The fixed effects already tell the levels of {quote(factor.name)} apart, so nothing is left for "
                "its random effects. Remove one of the two terms.",
                "formula",
            )


def _exact_fit() -> StructcovError:
    return StructcovError(
        "The fixed and random effects leave no residual, so this is an exact fit with no variance to estimate, or a "
        "few extreme values dwarf the rest. Check the response column, or remove a term.",
        "response",
    )
