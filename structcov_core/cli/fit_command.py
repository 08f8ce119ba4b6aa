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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata or SAS; - for standard input"
    )
    add_flags(parser.add_argument_group("model"), MODEL_OPTIONS)
    add_flags(parser.add_argument_group("estimator"), METHOD_OPTIONS)

    add = parser.add_argument_group("further results").add_argument
    add("--tests", action="store_true", help="a Wald test for each term")
    add("--test-type", type=int, choices=(2, 3), help="the type of those tests (default: 2)")
    add(
        "--means",
        nargs="?",
        const=None,
        metavar="FACTOR",
        help="means by occasion and group, with differences",
    )
    add(
        "--bootstrap", nargs="?", const=999, type=int, metavar="B", help="fast and robust bootstrap intervals"
    )
    add(
        "--at", action="append", metavar="COL=VALUE", help="hold a covariate there in the means; or --at mean"
    )
    add("--random-effects", action="store_true", help="the predicted effects of each subject and group")
    add("--compare", action="store_true", help="rank all the structures")
    add("--monitor", action="store_true", help="refit at breakdown points from 0.50 to 0.05")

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
