"""`structcov fit`: its arguments, and the fit that they ask for."""

import argparse
import sys
from collections.abc import Mapping
from typing import Any

from ..estimation import METHOD_OPTIONS
from ..fitting import OPTIONS, fit
from ..limits import MAX_BYTES
from ..models import MODEL_OPTIONS
from ..result import Fit
from ..structures import Custom
from ..tables import READ_OPTIONS, read_table
from .flags import add_flags, keywords
from .requested import add_requests


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata or SAS; - for standard input"
    )
    add_flags(parser.add_argument_group("model"), MODEL_OPTIONS)
    add_flags(parser.add_argument_group("estimator"), METHOD_OPTIONS)
    add_requests(parser.add_argument_group("further results").add_argument)

    reading = parser.add_argument_group("reading the file (detected unless given)")
    add_flags(reading, READ_OPTIONS)
    reading.add_argument(
        "--catalog", metavar="FILE", help="the .sas7bcat file with a SAS file's value labels"
    )


def fitted(given: Mapping[str, Any]) -> Fit:
    source = sys.stdin.buffer.read(MAX_BYTES + 1) if given["file"] == "-" else given["file"]
    table = read_table(source, catalog=given.get("catalog"), **keywords(given, READ_OPTIONS))
    options = keywords(given, OPTIONS)
    if "basis" in options:
        options.setdefault("structure", None if "formula" in options else Custom.name)
    return fit(table, **options)
