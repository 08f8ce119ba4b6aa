"""The `structcov` command."""

import argparse
import json
import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from ..errors import StructcovError
from ..limits import MAX_BYTES
from ..structures import STRUCTURES, Custom
from ..theory.laws import LAWS
from ..theory.losses import LOSSES

_READING = (
    "sheet",
    "encoding",
    "delimiter",
    "header",
    "rows",
    "decimal",
    "dates",
    "missing",
    "keep_case",
    "catalog",
)
_EXTRAS = ("tests", "test_type", "means", "at", "random_effects", "bootstrap", "compare", "monitor")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An option that is left out keeps the default of the function that takes it.
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if message.endswith("expected one argument"):
            message += "; join one that starts with a minus sign to its flag, as in --times=-1,0,1"
        raise StructcovError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def _pair(text: str) -> tuple[str, str]:
    if "=" not in text:
        raise argparse.ArgumentTypeError(f"write COLUMN=..., not '{text}'")
    column, _, value = text.partition("=")
    return column, value


def _pairs(text: str) -> dict[str, str]:
    """Read a=1&b=2. A value may hold an & that no other column follows."""
    return dict(map(_pair, re.split(r"&(?=[^&=]+=)", text)))


def _parser() -> _Parser:
    parser = _Parser(prog="structcov", description="Robust estimation of structured covariance matrices.")
    parser.add_argument("--version", action="version", version=f"structcov {version('structcov')}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "an S-estimator's efficiencies and sensitivity indices"
    tradeoff = commands.add_parser("tradeoff", help=about, description=f"Print {about}.")
    tradeoff.add_argument("--k", type=int, required=True, help="the dimension: the number of occasions")
    tuning = tradeoff.add_mutually_exclusive_group(required=True)
    tuning.add_argument("--breakdown", type=float, metavar="E", help="the breakdown point, up to 0.5")
    tuning.add_argument(
        "--cutoff", type=float, metavar="C", help="the distance from which the weight is zero"
    )
    tuning.add_argument("--efficiency", type=float, metavar="A", help="the efficiency of the regression")
    tradeoff.add_argument("--law", choices=LAWS, help="the law of the data (default: normal)")
    tradeoff.add_argument(
        "--df", type=float, metavar="NU", help="the degrees of freedom of the t law (default: 5)"
    )
    fit = commands.add_parser(
        "fit", help="fit a file of repeated measures", description="Fit a file of repeated measures."
    )
    _fit_arguments(fit)
    for command in (tradeoff, fit):
        command.add_argument("--loss", choices=LOSSES, help="the S-estimator's loss (default: biweight)")
        command.add_argument(
            "--rejection",
            type=float,
            metavar="P",
            help="the translated biweight's share of clean data rejected (default: 0.01)",
        )
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _fit_arguments(fit: argparse.ArgumentParser) -> None:
    fit.add_argument(
        "file", metavar="FILE", help="CSV or other text, Excel, ODS, SPSS, Stata or SAS; - for standard input"
    )
    fit.add_argument("--formula", help="as in lme4 or mmrm, such as 'y ~ arm*week + (week | id)'")
    add = fit.add_argument_group("one row per measurement, without a formula").add_argument
    add("--subject", metavar="COL", help="the column of subject ids")
    add("--time", metavar="COL", help="the column of occasions; clusters need none")
    add("--response", metavar="COL", help="the column of measurements")
    add = fit.add_argument_group("one row per subject").add_argument
    add("--columns", metavar="A,B,C", help="the columns of measurements, in the order of the occasions")
    add("--times", metavar="8,10,12", help="their times, called 'time' in --fixed")

    add = fit.add_argument_group("model").add_argument
    add(
        "--fixed",
        metavar="TERMS",
        help="such as 'age*sex', or 1 for a common mean (default: a mean per occasion)",
    )
    add("--transform", metavar="NAME", help="of the response: log, log2, log10, log1p or sqrt")
    add("--categorical", metavar="COL,..", help="numeric columns to treat as factors")
    add("--order", type=_pair, action="append", metavar="COL=A,B,C", help="the order of a column's levels")
    add("--reference", type=_pair, action="append", metavar="COL=LEVEL", help="a factor's reference level")
    add("--structure", metavar="NAME", help=f"{', '.join(STRUCTURES)} (default: unstructured)")
    add("--basis", metavar="FILE", help="the matrices of the custom structure, one below the other")
    add("--covariance-by", metavar="COL", help="a factor whose levels have a covariance matrix each")
    add("--where", type=_pair, action="append", metavar="COL=VALUE", help="keep only these rows")
    add(
        "--exclude",
        type=_pairs,
        action="append",
        metavar="COL=VALUE",
        help="leave these rows out; 'id=P07&visit=post' or row=27 names one measurement",
    )

    add = fit.add_argument_group("estimator").add_argument
    add("--estimator", metavar="NAME", help="s (default), mm, t, huber, ml or reml")
    add("--breakdown", type=float, metavar="E", help="of s and mm (default: 0.5)")
    add("--efficiency", type=float, metavar="A", help="of mm and huber (default: 0.95)")
    add("--df", type=float, metavar="NU", help="of t (default: 5)")
    add("--screen", action="store_true", help="set wild measurements and wild subjects aside first")
    add("--seed", type=int, help="of the search and the bootstrap (default: 0)")
    add(
        "--inference",
        metavar="NAME",
        help="of intervals and tests: model (default), kenward-roger or sandwich",
    )

    add = fit.add_argument_group("further results").add_argument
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

    add = fit.add_argument_group("reading the file (detected unless given)").add_argument
    add("--sheet", help="a workbook's sheet, by name or number")
    add("--encoding", help="such as utf-8 or cp1252")
    add("--delimiter", help="one character, or tab, semicolon, bar, comma or space")
    add("--header", type=int, metavar="LINE", help="the line with the column names; 0 if there is none")
    add("--rows", metavar="FROM-TO", help="the lines with the data")
    add("--decimal", metavar="MARK", help=". or ,")
    add("--dates", metavar="ORDER", help="dmy, mdy or ymd")
    add(
        "--missing", action="append", metavar="CODE", help="a code for a missing value, such as --missing=-99"
    )
    add("--keep-case", action="store_true", help="keep apart labels that differ only in letter case")
    add("--catalog", metavar="FILE", help="the .sas7bcat file with a SAS file's value labels")


def _tradeoff(options: dict[str, Any], as_json: bool) -> str:
    from ..theory.tradeoff import tradeoff

    result = tradeoff(**options)
    return _json(result.to_dict()) if as_json else str(result)


def _fit(options: dict[str, Any], as_json: bool) -> str:
    from ..fitting import fit
    from ..tables import read_basis, read_table
    from .requested import further_results, further_text

    file = options.pop("file")
    reading = {name: options.pop(name) for name in _READING if name in options}
    extras = {name: options.pop(name) for name in _EXTRAS if name in options}
    table = read_table(sys.stdin.buffer.read(MAX_BYTES + 1) if file == "-" else file, **reading)
    for name in options.keys() & {"order", "reference"}:
        options[name] = dict(options[name])
    kept = options.get("where", ())
    options["where"] = {column: [value for each, value in kept if each == column] for column, _ in kept}
    if "basis" in options:
        options["basis"] = read_basis(options["basis"])
        options.setdefault("structure", None if "formula" in options else Custom.name)
    result = fit(table, **options)
    further = further_results(result, extras)
    return (
        _json(result.to_dict() | further)
        if as_json
        else "\n\n".join([str(result), *further_text(result, further)])
    )


def _json(values: dict[str, Any]) -> str:
    return json.dumps(values, indent=1, allow_nan=False)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, or 2 after a message on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack σ or a user's letters
    try:
        options = vars(_parser().parse_args(argv))
        run = _fit if options.pop("command") == "fit" else _tradeoff
        as_json = options.pop("json", False)
        print(run(options, as_json), flush=True)
    except StructcovError as error:
        print(f"structcov: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as under `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0
