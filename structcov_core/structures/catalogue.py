"""The one table of the structures that can be chosen by name."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ..errors import StructcovError
from ..phrases import quote
from .antedependence import AnteDependence, HeterogeneousAnteDependence
from .autoregressive import Autoregressive, HeterogeneousAutoregressive
from .base import Structure
from .correlated import HeterogeneousSymmetry, HeterogeneousToeplitz
from .custom import Custom
from .exponential import Exponential
from .linear import Diagonal, Independent, Toeplitz, Unstructured
from .mixed import CompoundSymmetry, Mixed, RandomSlope
from .sites import Occasions

STRUCTURES: dict[str, type[Structure]] = {
    each.name: each
    for each in (
        Independent,
        Diagonal,
        CompoundSymmetry,
        RandomSlope,
        Toeplitz,
        Unstructured,
        Autoregressive,
        HeterogeneousAutoregressive,
        HeterogeneousSymmetry,
        HeterogeneousToeplitz,
        AnteDependence,
        HeterogeneousAnteDependence,
        Exponential,
        Custom,
    )
}


def titles() -> dict[str, str]:
    return {name: each.title for name, each in STRUCTURES.items()}


def title_of(name: str) -> str:
    """Return the title of any fit's structure. A formula's random terms give one that cannot be chosen by name."""
    return STRUCTURES.get(name, Mixed).title


def family(name: object) -> type[Structure]:
    if not isinstance(name, str) or name not in STRUCTURES:
        raise StructcovError(
            f"There is no structure {quote(str(name))}. Choose one of {', '.join(STRUCTURES)}.", "structure"
        )
    return STRUCTURES[name]


def check_basis(chosen: type[Structure], basis: object) -> None:
    if basis is not None and not chosen.needs_basis:
        raise StructcovError(
            f"Matrices were given, but the structure is '{chosen.name}'. Choose 'custom' to use them.",
            "basis",
        )


def built(chosen: type[Structure], occasions: Occasions) -> Structure:
    if occasions.k < chosen.least_occasions:
        raise StructcovError(
            f"The structure '{chosen.name}' needs at least {chosen.least_occasions} occasions, and there "
            f"{'is' if occasions.k == 1 else 'are'} {occasions.k}. Choose a simpler structure, or check the time "
            "column.",
            "structure",
        )
    return chosen(occasions)


def structure(
    name: str,
    occasions: int | ArrayLike,
    *,
    labels: Sequence[str] | None = None,
    basis: ArrayLike | None = None,
) -> Structure:
    """Return the structure `name` over `occasions`: their times, or their number k for times 0, …, k − 1.

    `labels` name the occasions in the components' names. `basis` (l, k, k) holds the matrices of "custom".
    """
    return built(family(name), Occasions.at(occasions, labels, basis=basis))
