"""The matrices L₁, …, Lₗ of a custom structure, from a file."""

import json
import re

import numpy as np

from ...errors import StructcovError
from ...limits import MAX_BASIS_BYTES, MAX_OCCASIONS
from ...types import Array
from ..columns.base import CellError, Conventions
from ..columns.text import TextColumn
from .delimiter import choose_delimiter
from .encoding import to_utf8
from .grid import read_grid
from .report import Report
from .source import Source, load

_SHAPE = "Give square matrices of one size, one below the other."


def read_basis(source: Source) -> Array:
    """Return the (l, k, k) matrices in a file: stacked, parted by blank lines, or as a JSON list.

    Lines that start with # are comments. Whether the matrices form a structure is not checked here.
    """
    try:
        text = to_utf8(load(source, MAX_BASIS_BYTES), None, Report())[0]
        return _from_json(text) if text.lstrip().startswith(b"[") else _from_rows(text)
    except StructcovError as error:
        raise StructcovError(f"In the basis: {error}", "basis") from None


def _from_json(text: bytes) -> Array:
    try:
        basis = np.array(json.loads(text))
    except json.JSONDecodeError as error:
        raise StructcovError(f"Line {error.lineno} is not valid JSON. Give a list of matrices.") from None
    except (ValueError, RecursionError):
        raise StructcovError(f"The lists differ in length or depth. {_SHAPE}") from None
    basis = basis[None] if basis.ndim == 2 else basis
    if basis.ndim != 3 or basis.shape[1] != basis.shape[2]:
        raise StructcovError(f"The lists have the shape {basis.shape}. Give a list of square matrices.")
    if basis.dtype.kind not in "iuf" or not np.isfinite(basis).all():
        raise StructcovError("Not every entry is a finite number. Correct those that are not.")
    _check_order(basis.shape[1])
    return basis.astype(float)


def _from_rows(text: bytes) -> Array:
    text, delimiter = choose_delimiter(re.sub(rb"(?m)^#.*", b"", text), None)
    grid = read_grid(text, delimiter)
    cells = grid.cells[:, (grid.cells != "").any(axis=0)]
    k = cells.shape[1]
    _check_order(k)
    try:  # as one column, so that all entries share one number format
        values = TextColumn(cells.ravel(), Conventions(delimiter=delimiter)).numbers().reshape(-1, k)
    except CellError as error:
        place = grid.place(np.unique(np.flatnonzero(error.rows) // k).tolist())
        raise StructcovError(
            f"A matrix {error.problem} ({place}). Give numbers only, with decimal points and without names."
        ) from None
    if short := np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
        raise StructcovError(f"There are fewer than {k} numbers on {grid.place(short)}. {_SHAPE}")
    starts = np.flatnonzero(np.diff(grid.lines, prepend=-1) > 1)
    heights = np.diff(starts, append=len(grid))
    if (uneven := np.flatnonzero(heights % k)).size:
        place, height = grid.place([starts[uneven[0]]]), heights[uneven[0]]
        raise StructcovError(f"The block from {place} has {height} rows of {k} numbers. {_SHAPE}")
    return values.reshape(-1, k, k)


def _check_order(k: int) -> None:
    if k > MAX_OCCASIONS:
        raise StructcovError(f"The matrices have {k:,} columns; the limit is {MAX_OCCASIONS} occasions.")
