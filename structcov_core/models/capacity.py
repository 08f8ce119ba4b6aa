"""Whether the data can carry the model: enough subjects, and occasions that identify the structure."""

import math
from collections.abc import Sequence

import numpy as np

from ..errors import StructcovError
from ..limits import MAX_MODEL_NUMBERS
from ..phrases import enumerate_words, quote
from ..structures import structure as named_structure
from ..types import Array
from .design import Design, triangular_factor

_SIMPLER = "Choose a simpler structure"
_TELLING_TIE = 5  # fewer subjects may well tie by chance


def check_identified(design: Design, occasions: Sequence[str]) -> None:
    """Refuse a structure with a component that the pairs of occasions seen together say nothing about."""
    structure, name = design.structure, design.structure.name
    if design.own_times and design.k == 1 and name != "independent":
        raise StructcovError(
            "Every subject was measured at one occasion only, which does not identify the structure "
            f"'{name}'. Check the subject column.",
            "subject",
        )
    if design.complete or design.own_times:
        return
    masks = 1.0 * design.patterns.masks
    together = masks.T @ masks > 0
    if together.all():
        return
    if name == "random-slope" and design.times is not None:  # far from zero, as dates are, the rank drowns
        structure = named_structure(name, (design.times - design.times.mean()) / design.times.std())
    generic = structure.nearest(np.eye(design.k) / 2 + 0.5)
    seen = structure.jacobian(generic)[:, together]
    lengths = np.linalg.norm(seen, axis=1)
    blind = np.flatnonzero(lengths == 0)
    neighbours = not name.startswith("ar1") or together.diagonal(1).any()
    if not len(blind) and neighbours and np.linalg.matrix_rank(seen / lengths[:, None], 1e-9) == len(seen):
        return
    unseen = np.flatnonzero(~together.diagonal())
    if len(blind):
        apart = ~together & (structure.jacobian(generic)[blind[0]] != 0)
        unseen = np.flatnonzero(apart.diagonal())
    else:
        apart = ~together & (neighbours | np.eye(design.k, k=1, dtype=bool))
    if design.sizes.max() == 1:
        cause = "every subject was measured at one occasion only"
    elif len(unseen):
        cause = f"nobody was measured at occasion {quote(occasions[unseen[0]])}"
    else:
        first, second = np.argwhere(apart)[0]
        cause = (
            f"nobody was measured at both occasions {quote(occasions[first])} and {quote(occasions[second])}"
        )
    lost = (
        enumerate_words([quote(structure.components[j]) for j in blind[:4]], len(blind)) or "its components"
    )
    raise StructcovError(
        f"The observed occasions do not identify the structure '{name}': {cause}, so {lost} cannot be "
        f"estimated. {_SIMPLER}, or remove or merge sparse occasions.",
        "structure",
    )


def constant_occasions(design: Design, occasions: Sequence[str]) -> list[str]:
    """Warn of occasions at which all subjects tie, or refuse them if each occasion has its own variance."""
    if design.own_times:
        return []
    first = design.y[design.observed.argmax(axis=0), np.arange(design.k)]
    tied = np.flatnonzero(~((design.y != first) & design.observed).any(axis=0))
    names = [quote(occasions[j]) for j in tied.tolist() if design.observed[:, j].sum() >= _TELLING_TIE]
    if not names:
        return []
    found = (
        f"The response is constant at occasion{'s' * (len(names) > 1)} {enumerate_words(names)}, as a change "
        "from baseline is at the baseline"
    )
    name = design.structure.name
    if name in ("diagonal", "unstructured") or name.endswith("heterogeneous"):
        raise StructcovError(
            f"{found}, so its variance there is zero. Leave that out of the data.", "structure"
        )
    return [f"{found}, but the structure takes it to vary. Consider leaving that out of the data."]


def check_memory(numbers: int, n: int, k: int) -> None:
    if numbers > MAX_MODEL_NUMBERS:
        raise StructcovError(
            f"With {n:,} subjects and {k} occasions this model needs more than {MAX_MODEL_NUMBERS:,} numbers "
            "in memory, the limit. Use fewer terms or a part of the data.",
            "fixed",
        )


def exactly_fitted(design: Design) -> int:
    """Return κ: how many subjects in general position the model can fit exactly with a singular V."""
    name, k = design.structure.name, design.k
    if name == "independent":
        return int(design.q / design.sizes.mean())
    # V turns singular along one combination of the occasions, which leaves a regression on this many columns.
    combined = np.sqrt(np.arange(2.0, k + 2)) @ design.x[:2000]
    factor = triangular_factor(combined)
    lengths = np.linalg.norm(factor, axis=0)
    regressors = int(np.linalg.matrix_rank(factor / np.where(lengths > 0, lengths, 1.0), 1e-8))
    directions = {"unstructured": k - 1, "random-slope": 1, "custom": len(design.structure.components) // k}
    return regressors + directions.get(name, (k - 1) // 2 if name.startswith("toeplitz") else 0)


def real_breakdown(stakes: Array, exact: int, breakdown: float) -> float:
    """Return the least share of subjects that can break an S-estimator down, by explosion or by implosion.

    `stakes` holds each subject's largest loss, which grows with its number of measurements.
    """
    held = np.cumsum(np.sort(stakes)[::-1])
    explode, implode = 1 + np.searchsorted(held, (np.array([breakdown, 1 - breakdown]) - 1e-10) * held[-1])
    return float(max(min(explode, implode - exact), 0) / len(stakes))


def check_enough(design: Design, exact: int, breakdown: float | None) -> None:
    n, needed = design.n, max(exact + 1, 2)
    if breakdown is not None:
        needed = max(needed, math.floor(exact / (1 - breakdown) + 1e-9) + 1)
    if n < needed:
        lower = breakdown is not None and n > max(exact, 1)
        at = f" at breakdown point {breakdown:g}" if breakdown is not None else ""
        raise StructcovError(
            f"There are too few subjects for this model: {n}, and with {design.k} occasions, {design.q} "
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
