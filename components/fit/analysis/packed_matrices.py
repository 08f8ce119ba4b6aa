"""A user's own matrices in a short form, since the browser sends the analysis back with each edit.

Such matrices hold a few distinct numbers in a regular pattern, so a code for each entry compresses very well.
"""

import zlib
from base64 import b64decode, b64encode
from typing import Any

import numpy as np

from structcov_core.limits import MAX_BASIS_BYTES

# Rows of a matrix. Smaller ones are short enough as they are, and many of them would take much memory.
_SMALLEST = 10
_MOST_ENTRIES = MAX_BASIS_BYTES // len("0.0, ")  # as many as a settings file can hold
_CODE = np.dtype("<u4")


def packed(basis: Any) -> Any:
    """Return the short form of large square matrices, and anything else as it is."""
    try:
        matrices = np.array(basis, dtype=float)
    except (TypeError, ValueError):
        return basis
    if (
        matrices.ndim != 3
        or matrices.size > _MOST_ENTRIES
        or not _SMALLEST <= matrices.shape[1] == matrices.shape[2]
    ):
        return basis
    values, codes = np.unique(matrices, return_inverse=True)
    text = b64encode(zlib.compress(codes.astype(_CODE).tobytes())).decode()
    return {"k": matrices.shape[1], "values": values.tolist(), "codes": text}


def unpacked(basis: Any) -> Any:
    """Undo `packed`. Raise a ValueError for a short form that it cannot have made."""
    if not isinstance(basis, dict):
        return basis
    try:
        k, values = basis["k"], np.array([float(value) for value in basis["values"]], dtype=object)
        stream = zlib.decompressobj()
        codes = stream.decompress(b64decode(basis["codes"]), _MOST_ENTRIES * _CODE.itemsize + 1)
        if k < _SMALLEST or not stream.eof:
            raise ValueError("The matrices are too many.")
        return values[np.frombuffer(codes, _CODE)].reshape(-1, k, k).tolist()
    except (zlib.error, IndexError, OverflowError) as error:
        raise ValueError("The matrices are damaged.") from error
