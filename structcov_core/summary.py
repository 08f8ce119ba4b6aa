"""The summary of a fit."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .display import Block, Section
from .estimation import INFERENCES
from .phrases import printable

_SHOWN = 30  # components and outliers
_OCCASION_OR_COVARIANCE = re.compile(r"var\([^|]*\)$|cov\(")  # a random effect's variance is "var(… | id)"


def worth_reading(derived: pd.DataFrame) -> pd.DataFrame:
    """Return `Fit.derived` without the direction, and with the shares only if they divide among sources.

    An occasion's share only repeats its variance, a covariance's depends on where time starts, and a lone one is 1.
    """
    shares = derived[derived["quantity"] == "share"]
    idle = shares["name"].str.contains(_OCCASION_OR_COVARIANCE).any() or np.allclose(shares["estimate"], 1)
    return derived[~derived["quantity"].isin(["direction", "share"] if idle else ["direction"])]


def _set_aside(fit: Mapping[str, Any]) -> Section:
    """List what the screen set aside, the surest first, with one line for a subject that went whole."""
    whole = {row["id"] for row in fit["subjects"] if row["set_aside"] and row["occasions"] > 1}
    lines: dict[object, Mapping[str, Any]] = {}
    for position, row in enumerate(fit["set_aside"]):
        if row["reason"] == "wild level":
            continue
        if row["id"] in whole:
            lines[row["id"]] = (
                dict.fromkeys(row) | {key: row[key] for key in ("id", "p", "reason")} | {"occasion": "all"}
            )
        else:
            lines[position] = row
    return Section(
        ("Also set aside" if fit["crossed"] and fit["wild_levels"] else "Set aside by the screen")
        + ": nothing" * (not lines),
        sorted(lines.values(), key=lambda row: row["p"]),
        most=_SHOWN,
    )


def summary(fit: Mapping[str, Any], method: str) -> list[Block]:
    """Return the summary of a fit's `to_dict()`."""
    occasions = f"{len(fit['occasions'])} occasions, " * bool(fit["occasions"])
    units = " × ".join(f"{count:,} levels of {printable(name)}" for name, count in fit["crossed"].items())
    units = units or f"{fit['n_subjects']:,} subjects"
    heading = (
        f"{method}\nFormula: {printable(fit['formula'])}\nStructure: {fit['structure_title']}\n"
        f"{units}, {occasions}{fit['n_observations']:,} measurements"
    )
    if fit["options"]["screen"]:
        heading += f", of which the screen set aside {len(fit['set_aside']) or 'none'}"
    if (inference := fit["inference"]) != "model":
        chosen = ", chosen from the design" * (fit["options"]["inference"] == "auto")
        heading += f"\nIntervals and tests: {INFERENCES[inference]}{chosen}"
    if fit["minus_2_loglik"] is not None:
        heading += f"\n−2 log-likelihood: {fit['minus_2_loglik']:.3f}"
    else:
        shares = (f"{name} {value:.0%}" for name, value in fit["efficiency"].items() if value is not None)
        heading += f"\nEfficiency at the normal law: {', '.join(shares)}"
    outliers = [row for row in fit["subjects"] if row["outlier"] and not row["set_aside"]]
    outliers.sort(key=lambda row: -row["distance"])
    listed = [{key: row[key] for key in ("id", "distance", "weight", "p")} for row in outliers]
    derived = [fit["derived"][place] for place in worth_reading(pd.DataFrame(fit["derived"])).index]
    level = fit["options"]["confidence"]
    whole = Section("Levels set aside whole by the screen", fit["wild_levels"], most=_SHOWN)
    far = Section(
        "Subjects beyond the 97.5% distance of normal data" + ": none" * (not listed), listed, most=_SHOWN
    )
    return [
        *(f"Warning: {warning}" for warning in fit["warnings"]),
        *(f"Check: {check['message']}" for check in fit["checks"]),
        Section(heading),
        *fit["removed"],
        Section("Fixed effects", fit["fixed"], level),
        Section("Covariance components", fit["components"], level, _SHOWN),
        *([Section("Variance by level", fit["levels"], most=_SHOWN)] if fit["levels"] else []),
        *([Section("Derived from the components", derived, level, _SHOWN)] if derived else []),
        *([whole] if fit["crossed"] and fit["wild_levels"] else []),
        *([_set_aside(fit)] if fit["options"]["screen"] else []),
        *([far] if fit["subjects"] else []),
        fit["assumption"] or "",
    ]
