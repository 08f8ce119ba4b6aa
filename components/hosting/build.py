"""A mark of the running code. A pickle is loaded only by the code that wrote it."""

import hashlib
import os
import sys
from importlib.metadata import version
from pathlib import Path

import structcov_core

# A server hands its mark to its own job runner, which may start after the files have been edited.
BUILD_VARIABLE = "STRUCTCOV_BUILD"
_PICKLED_LIBRARIES = ("numpy", "pandas", "dash")


def _fingerprint() -> str:
    """Hash the source, since two commits with other classes may have one version number."""
    digest = hashlib.sha256(
        repr((__name__, sys.version_info[:2], *map(version, _PICKLED_LIBRARIES))).encode()
    )
    for package in (Path(structcov_core.__file__).parent, Path(__file__).parents[1]):
        for file in sorted(package.rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


BUILD = os.environ.get(BUILD_VARIABLE) or _fingerprint()
