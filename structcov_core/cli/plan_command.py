"""`structcov plan`: its arguments, and the plan that they ask for."""

import argparse
from typing import Any

import numpy as np

from ..errors import StructcovError
from ..estimation import METHOD_OPTIONS
from ..options import checked
from ..planning import ANALYSES, MOST_MEMBERS, TARGETS, Plan, plan
from ..planning.plans import TUNING
from ..tables import read_basis
from ..types import Array
from .flags import add_flags


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"write numbers with commas between them, not '{text}'") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("measurements").add_argument
    add("--occasions", type=int, metavar="K", help="their number, or that of a cluster's members")
    add("--sd", type=float, help="the standard deviation of a measurement")
    add("--correlation", type=float, metavar="R", help="between any two measurements of a subject or cluster")
    add("--covariance", metavar="FILE", help="the k × k matrix, in place of those three")
    add("--times", type=_numbers, metavar="0,4,8", help="of the occasions (default: 0, 1, 2, …)")
    add("--retained", type=_numbers, metavar="1,0.9,0.8", help="the share still seen at each occasion")

    test = parser.add_argument_group("test")
    add, goal = test.add_argument, test.add_mutually_exclusive_group().add_argument
    add("--difference", type=float, required=True, metavar="D", help="between the two arms")
    add("--target", choices=TARGETS, help="what the arms are compared in (default: the last occasion)")
    goal("--power", type=float, metavar="P", help="the power to reach (default: 0.8)")
    goal("--per-arm", type=int, metavar="N", help="the size of the first arm, whose power is then given")
    add("--ratio", type=float, help="the size of the second arm over that of the first (default: 1)")
    add("--alpha", type=float, metavar="A", help="the level of the two-sided test (default: 0.05)")

    analysis = parser.add_argument_group("analysis (the recommended one, unless an estimator is given)")
    analysis.add_argument("--estimator", metavar="NAME", help=", ".join(ANALYSES))
    add_flags(analysis, {name: METHOD_OPTIONS[name] for name in TUNING})


def _matrix(file: str) -> Array:
    try:
        return np.concatenate(read_basis(file))
    except StructcovError as error:
        raise StructcovError(str(error).replace("the basis", "--covariance", 1), "covariance") from None


def planned(given: dict[str, Any]) -> Plan:
    parts = [given.pop(name, None) for name in ("occasions", "sd", "correlation")]
    if "covariance" in given and parts == [None] * 3:
        return plan(_matrix(given.pop("covariance")), **given)
    if "covariance" in given or None in parts:
        raise StructcovError("Give either --covariance, or all of --occasions, --sd and --correlation.")
    k = int(checked(parts[0], 1, MOST_MEMBERS, "The number of occasions", "occasions"))
    sd = checked(parts[1], 1e-100, 1e100, "The standard deviation", "sd")
    correlation = checked(parts[2], -1, 1, "The correlation", "correlation")
    return plan(sd**2 * np.where(np.eye(k), 1, correlation), **given)
