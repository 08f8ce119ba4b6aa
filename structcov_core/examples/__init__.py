"""Public data sets that ship with the package, each with a model that suits it."""

from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from ..errors import StructcovError
from ..tables import read_table
from ..tables.table import Table


@dataclass(frozen=True)
class Example:
    title: str
    description: str
    credit: str
    options: dict[str, Any]  # keywords of `fit`


def _long(subject: str, time: str, response: str, fixed: str, structure: str) -> dict[str, Any]:
    return {"subject": subject, "time": time, "response": response, "fixed": fixed, "structure": structure}


EXAMPLES = {
    "dental": Example(
        "Dental growth",
        "A distance in the skull (mm) of 27 children at ages 8, 10, 12 and 14.",
        "Potthoff and Roy (1964), from the R package nlme.",
        _long("subject", "age", "distance", "age*sex", "compound-symmetry"),
    ),
    "sleep": Example(
        "Sleep deprivation",
        "Reaction times (ms) of 18 people over ten days of short nights.",
        "Belenky et al. (2003), from the R package lme4.",
        _long("subject", "day", "reaction", "day", "random-slope"),
    ),
    "chicks": Example(
        "Chick weights",
        "Weights (g) of 50 chicks on four diets over three weeks. Five drop out.",
        "Crowder and Hand (1990), from R's ChickWeight.",
        _long("chick", "day", "weight", "day*diet", "random-slope"),
    ),
    "penicillin": Example(
        "Penicillin assay",
        "Zones of inhibition (mm) of 6 samples of penicillin on each of 24 plates: two crossed groupings.",
        "Davies and Goldsmith (1972), from the R package lme4.",
        {"formula": "diameter ~ 1 + (1 | plate) + (1 | sample)"},
    ),
    "bushfire": Example(
        "Bushfire scars",
        "Five frequency bands of 38 satellite pixels, with outliers that mask each other.",
        "Campbell (1989), from the R package robustbase.",
        {"columns": ["V1", "V2", "V3", "V4", "V5"], "structure": "unstructured"},
    ),
    "hbk": Example(
        "Hawkins–Bradu–Kass",
        "75 artificial points in three dimensions, of which 14 are planted outliers.",
        "Hawkins, Bradu and Kass (1984), from the R package robustbase.",
        {"columns": ["X1", "X2", "X3"], "structure": "unstructured"},
    ),
}


def example_bytes(name: str) -> bytes:
    if name not in EXAMPLES:
        raise StructcovError(f"There is no example '{name}'. Choose one of {', '.join(EXAMPLES)}.", "example")
    return files(__name__).joinpath(f"{name}.csv").read_bytes()


def example(name: str) -> Table:
    """Return the example "dental", "sleep", "chicks", "penicillin", "bushfire" or "hbk"."""
    return read_table(example_bytes(name), name=f"{name}.csv")
