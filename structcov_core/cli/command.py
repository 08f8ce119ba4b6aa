"""The `structcov` command."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

from ..display import as_text
from ..errors import StructcovError
from ..theory.laws import LAWS
from ..theory.losses import LOSSES


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An option that is left out keeps the default of the function that takes it.
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        if message.endswith("expected one argument"):
            message += "; join one that starts with a minus sign to its flag, as in --times=-1,0,1"
        raise StructcovError(f"{message[0].upper()}{message[1:]}. See {self.prog} --help.")


def _parser(argv: Sequence[str]) -> _Parser:
    parser = _Parser(prog="structcov", description="Robust estimation of structured covariance matrices.")
    parser.add_argument("--version", action="version", version=f"structcov {version('structcov')}")
    commands = parser.add_subparsers(dest="command", required=True)
    about = "an S- or MM-estimator's efficiencies and sensitivity indices"
    tradeoff = commands.add_parser("tradeoff", help=about, description=f"Print {about}.")
    tradeoff.add_argument("--k", type=int, required=True, help="the dimension: the number of occasions")
    tradeoff.add_argument("--estimator", choices=("s", "mm"), help="the estimator (default: s)")
    tuning = tradeoff.add_argument_group(
        "tuning",
        "S takes exactly one of these. MM takes --breakdown (default: 0.5) and --efficiency (default: 0.95).",
    )
    tuning.add_argument("--breakdown", type=float, metavar="E", help="the breakdown point, up to 0.5")
    tuning.add_argument(
        "--cutoff", type=float, metavar="C", help="the distance from which the weight is zero"
    )
    tuning.add_argument("--efficiency", type=float, metavar="A", help="the efficiency of the regression")
    tradeoff.add_argument("--law", choices=LAWS, help="the law of the data (default: normal)")
    tradeoff.add_argument(
        "--df", type=float, metavar="NU", help="the degrees of freedom of the t law (default: 5)"
    )
    tradeoff.add_argument("--loss", choices=LOSSES, help="the S-estimator's loss (default: biweight)")
    tradeoff.add_argument(
        "--rejection",
        type=float,
        metavar="P",
        help="the translated biweight's share of clean data rejected (default: 0.01)",
    )
    fit = commands.add_parser(
        "fit", help="fit a file of repeated measures", description="Fit a file of repeated measures."
    )
    if "fit" in argv:  # its flags need pandas, for which `tradeoff` should not wait
        from .fit_command import add_arguments

        add_arguments(fit)
    about = "the size or the power of a study of two arms"
    plan = commands.add_parser("plan", help=about, description=f"Print {about}.")
    if "plan" in argv:
        from . import plan_command

        plan_command.add_arguments(plan)
    for command in (tradeoff, fit, plan):
        command.add_argument("--json", action="store_true", help="print JSON")
    return parser


def _tradeoff(options: dict[str, Any], as_json: bool) -> str:
    from ..theory.tradeoff import tradeoff

    if "estimator" not in options and len(options.keys() & {"breakdown", "cutoff", "efficiency"}) != 1:
        raise StructcovError(
            "Give exactly one of --breakdown, --cutoff and --efficiency, or choose --estimator mm. "
            "See structcov tradeoff --help."
        )
    result = tradeoff(**options)
    return _json(result.to_dict()) if as_json else str(result)


def _fit(options: dict[str, Any], as_json: bool) -> str:
    from .fit_command import fitted
    from .requested import further_results

    result = fitted(options)
    plain, blocks = further_results(result, options)
    return _json(result.to_dict() | plain) if as_json else as_text(result.blocks() + blocks)


def _plan(options: dict[str, Any], as_json: bool) -> str:
    from .plan_command import planned

    result = planned(options)
    return _json(result.to_dict()) if as_json else str(result)


def _json(values: dict[str, Any]) -> str:
    return json.dumps(values, indent=1, allow_nan=False)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, or 2 after a message on standard error."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack σ or a user's letters
    try:
        words = sys.argv[1:] if argv is None else argv
        options = vars(_parser(words).parse_args(words))
        run = {"fit": _fit, "plan": _plan, "tradeoff": _tradeoff}[options.pop("command")]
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
