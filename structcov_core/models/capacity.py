"""Whether the data can carry the model: enough subjects, and occasions that identify the structure."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..errors import StructcovError
from ..limits import MAX_MODEL_NUMBERS
from ..phrases import enumerate_words, quote, quoted
from ..structures import Mixed
from ..types import Array
from .design import Design
from .rank import ALIASED, triangular_factor

_SIMPLER = "Choose a simpler structure"
_ROUNDING = 1e-10
_CELLS = 2000  # are enough to show the rank of X
_TELLING_TIE = 5  # fewer subjects may well tie by chance


def check_identified(design: Design) -> None:
    for (group, _, _), (_, _, own) in zip(design.structure.parts, design.strata, strict=True):
        with _in_group(group):
            _check_pairs(own)


@contextmanager
def _in_group(group: str) -> Iterator[None]:
    """Name the group, if there is one, in a refusal."""
    try:
        yield
    except StructcovError as error:
        if not group:
            raise
        message = f"In the group {quote(group)}: {error} Or fit one covariance matrix for all groups."
        raise StructcovError(message, error.option) from None


def _check_pairs(design: Design) -> None:
    """Refuse a structure with a component that the pairs of occasions seen together say nothing about."""
    structure, name, occasions = design.structure, design.structure.name, design.structure.occasions.labels
    if design.own_sites and design.k == 1 and len(structure.components) > 1:
        raise StructcovError(
            "Every subject was measured at one occasion only, which does not identify the structure "
            f"'{name}'. Check the subject column.",
            "subject",
        )
    if design.complete or design.own_sites:
        return
    masks = 1.0 * design.patterns.masks
    together = masks.T @ masks > 0
    if together.all():
        return
    if isinstance(structure, Mixed):  # with times far from zero, as dates are, the rank drowns
        structure = structure.conditioned(triangular_factor(structure.z))[0]
    generic = structure.nearest(np.eye(design.k) / 2 + 0.5)
    seen = structure.jacobian(generic)[:, together]
    lengths = np.linalg.norm(seen, axis=1)
    blind, adjacent = np.flatnonzero(lengths == 0), structure.occasions.lags == 1
    neighbours = not structure.needs_neighbours or together[adjacent].any() or not adjacent.any()
    if not len(blind) and neighbours and np.linalg.matrix_rank(seen / lengths[:, None], ALIASED) == len(seen):
        return
    unseen = np.flatnonzero(~together.diagonal())
    if len(blind):
        apart = ~together & (structure.jacobian(generic)[blind[0]] != 0)
        unseen = np.flatnonzero(apart.diagonal())
    else:
        apart = ~together & (neighbours | adjacent)
    if design.sizes.max() == 1:
        cause = "every subject was measured at one occasion only"
    elif len(unseen):
        cause = f"nobody was measured at occasion {quote(occasions[unseen[0]])}"
    else:
        first, second = np.argwhere(apart)[0]
        cause = (
            f"nobody was measured at both occasions {quote(occasions[first])} and {quote(occasions[second])}"
        )
    lost = quoted(structure.components[j] for j in blind.tolist()) or "its components"
    raise StructcovError(
        f"The observed occasions do not identify the structure '{name}': {cause}, so {lost} cannot be "
        f"estimated. {_SIMPLER}, or remove or merge sparse occasions.",
        "structure",
    )


def constant_occasions(design: Design, refuse: bool) -> list[str]:
    """Warn of occasions at which all subjects tie, or refuse them if each occasion has its own variance."""
    if design.own_sites or (refuse and not design.member.own_variances):
        return []
    occasions = design.structure.occasions.labels
    first = design.y[design.observed.argmax(axis=0), np.arange(design.k)]
    tied = np.flatnonzero(~((design.y != first) & design.observed).any(axis=0))
    names = [quote(occasions[j]) for j in tied.tolist() if design.observed[:, j].sum() >= _TELLING_TIE]
    if not names:
        return []
    found = (
        f"The response is constant at occasion{'s' * (len(names) > 1)} {enumerate_words(names)}, as a change "
        "from baseline is at the baseline"
    )
    if refuse:
        raise StructcovError(
            f"{found}, so its variance there is zero. Leave it out with 'exclude', or from the columns.",
            "structure",
        )
    return [f"{found}, but the structure takes it to vary. Consider leaving it out with 'exclude'."]


def check_memory(numbers: int, n: int, k: int) -> None:
    if numbers > MAX_MODEL_NUMBERS:
        raise StructcovError(
            f"With {n:,} subjects and {k} occasions this model needs more than {MAX_MODEL_NUMBERS:,} numbers "
            "in memory, the limit. Use fewer terms or a part of the data.",
            "fixed",
        )


def exactly_fitted(design: Design) -> int:
    """Return κ: how many subjects in general position the model can fit exactly with a singular V."""
    structure, x = design.structure, design.x[:_CELLS]
    pooled = isinstance(structure, Mixed) and (structure.plain or structure.residual_level > 0)
    if pooled and (structure.confined or _shares_times(design)):
        # V turns singular only if R does, in all groups at once.
        # Still, the subjects must outnumber the columns that describe nothing but them.
        within = _rank((x - x[:, :1]).reshape(-1, design.q))
        spare = max(float(design.sizes.mean()) - structure.singular_from + 1, 1.0)
        return max(design.q - within, int(within / spare))
    # Unequal weights, so that no contrast among the occasions cancels.
    regressors = _rank(np.sqrt(np.arange(2.0, design.k + 2)) @ x)
    return structure.exactly_fitted(regressors, float(design.sizes.mean()), design.q)


def _shares_times(design: Design) -> bool:
    return design.sites is not None and bool((np.diff(design.sites.time)[design.observed[:, 1:]] == 0).any())


def _rank(rows: Array) -> int:
    if len(rows) == 1:
        return int(rows.any())
    factor = triangular_factor(rows)
    lengths = np.linalg.norm(factor, axis=0)
    return int(np.linalg.matrix_rank(factor / np.where(lengths > 0, lengths, 1.0), ALIASED))


def real_breakdown(design: Design, stakes: Array, exact: list[int], breakdown: float) -> float:
    """Return the least share of a stratum's subjects that can break an S-estimator down.

    `stakes` holds each subject's largest loss, which grows with its number of measurements.
    """
    shares = []
    for (subjects, _, _), fitted in zip(design.strata, exact, strict=True):
        held = np.cumsum(np.sort(stakes[subjects])[::-1])
        needed = (np.array([breakdown, 1 - breakdown]) - _ROUNDING) * held[-1]
        explode, implode = 1 + np.searchsorted(held, needed)
        shares.append(max(min(explode, implode - fitted), 0) / len(subjects))
    return float(min(shares))


def check_enough(design: Design, breakdown: float | None) -> list[int]:
    """Refuse a model with too few subjects, and else return each stratum's κ."""
    exact = [exactly_fitted(own) for _, _, own in design.strata]
    for (group, _, _), (_, _, own), fitted in zip(design.structure.parts, design.strata, exact, strict=True):
        with _in_group(group):
            _check_count(own, fitted, breakdown)
    return exact


def _check_count(design: Design, exact: int, breakdown: float | None) -> None:
    n, needed = design.n, max(exact + 1, 2)
    if breakdown is not None:
        needed = max(needed, math.floor(exact / (1 - breakdown) + _ROUNDING) + 1)
    if n < needed:
        lower = breakdown is not None and n > max(exact, 1)
        at = f" at breakdown point {breakdown:g}" if breakdown is not None else ""
        raise StructcovError(
            f"There are too few subjects for this model: {n}, and with up to {design.k} measurements each, {design.q} "
            f"fixed-effect columns and the structure '{design.structure.name}' it needs at least "
            f"{needed}{at}. {_SIMPLER} or fewer fixed "
            f"effects{', or a lower breakdown point' if lower else ''}.",
            "structure",
        )
    measurements, parameters = int(design.sizes.sum()), design.q + len(design.structure.components)
    if measurements < parameters:
        raise StructcovError(
            f"There are too few subjects and occasions for this model: {measurements} measurements for "
            f"{parameters} parameters. {_SIMPLER} or fewer fixed effects.",
            "structure",
        )
