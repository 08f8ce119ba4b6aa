"""`structcov fit`, run in this process."""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

from structcov_core.cli import main

FILES = Path(__file__).with_name("files")


@dataclass
class Outcome:
    fit: dict | None
    message: str  # of the refusal


def run_fit(path, *arguments):
    """Return the fit or the refusal, and fail on any other ending."""
    output, errors = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        status = main(["fit", str(path), *arguments, "--json"])
    if status == 0:
        return Outcome(json.loads(output.getvalue(), parse_constant=_forbid), "")
    assert (status, output.getvalue()) == (2, "")
    assert len(errors.getvalue().splitlines()) == 1
    return Outcome(None, errors.getvalue())


def _forbid(constant):
    raise AssertionError(f"{constant} in the JSON")
