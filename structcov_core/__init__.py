"""Robust estimation of structured covariance matrices.

The paper's general theory is in `structcov_core.theory`, its teaching experiments are in
`structcov_core.simulation`, and saved settings and spreadsheets are in `structcov_core.export`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import StructcovError

if TYPE_CHECKING:
    from .examples import example
    from .fitting import fit
    from .models.guess import guess_options
    from .planning import plan
    from .result import Fit
    from .tables import read_basis, read_table
    from .tables.table import Table
    from .theory.tradeoff import tradeoff

__all__ = [
    "Fit",
    "StructcovError",
    "Table",
    "example",
    "fit",
    "guess_options",
    "plan",
    "read_basis",
    "read_table",
    "tradeoff",
]

# Names load on first use, so that `structcov tradeoff` does not wait for pandas.
_HOMES = {
    "Fit": "result",
    "Table": "tables",
    "example": "examples",
    "fit": "fitting",
    "guess_options": "models",
    "plan": "planning",
    "read_basis": "tables",
    "read_table": "tables",
    "tradeoff": "theory.tradeoff",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
