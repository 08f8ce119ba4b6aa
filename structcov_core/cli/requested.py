"""The results that the command adds to a fit on request, as plain data and as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..inference.reference_grid import At
from ..result import Fit
from ..summary import paragraph, text_table
from ..types import Array


def _records(frame: pd.DataFrame) -> list[Any]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _lists(values: Array) -> list[Any]:
    plain = values.astype(object)
    plain[np.isnan(values)] = None
    return list(plain.tolist())


def _held(given: list[str]) -> At:
    """Read the flags --at BASE=mean --at age=50, or --at mean."""
    if len(given) == 1 and "=" not in given[0]:
        return given[0]
    return {name: value for name, _, value in (each.rpartition("=") for each in given)}


def further_results(fit: Fit, wanted: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if wanted.keys() & {"tests", "test_type"}:
        found["test_type"] = wanted.get("test_type", 2)
        found["tests"] = _records(fit.tests(found["test_type"]))
    if wanted.keys() & {"means", "at"}:
        means = vars(fit.means(wanted.get("means"), _held(wanted.get("at", []))))
        found["means"] = {
            key: _records(each) if isinstance(each, pd.DataFrame) else each for key, each in means.items()
        }
    if "random_effects" in wanted:
        found["random_effects"] = _records(fit.random_effects)
    if "bootstrap" in wanted:
        found["bootstrap"] = _records(fit.bootstrap(wanted["bootstrap"]))
    if "compare" in wanted:
        comparison = fit.compare()
        found["comparison"] = {"table": _records(comparison.table), "explanation": comparison.explanation}
    if "monitor" in wanted:
        path = vars(fit.monitor())
        found["monitoring"] = {
            key: list(value) if key == "notes" else _lists(value) for key, value in path.items()
        }
    return found


def _without(records: list[dict[str, Any]], key: str) -> list[dict[str, Any]]:
    return [{name: value for name, value in record.items() if name != key} for record in records]


def further_text(fit: Fit, found: Mapping[str, Any]) -> list[str]:
    parts = []
    if "tests" in found:
        parts.append(text_table(f"Wald tests (type {'I' * found['test_type']})", found["tests"]))
    if means := found.get("means"):
        grouped = len({row["group"] for row in means["means"]}) > 1
        titles = {"means": "Estimated means", "differences": "Differences"}
        titles |= {"changes": "Changes within each group"} if grouped else {}
        titles |= {"original": "Means on the original scale", "ratios": "Ratios"}
        parts += [
            text_table(title, _without(means[key], "time")) for key, title in titles.items() if means[key]
        ]
        parts.append(paragraph(means["note"]))
    if "random_effects" in found:
        parts.append(text_table("Predicted random effects", found["random_effects"]))
    if "bootstrap" in found:
        parts.append(text_table("Fast and robust bootstrap", found["bootstrap"]))
    if comparison := found.get("comparison"):
        parts += [
            text_table("Structures", _without(comparison["table"], "note")),
            paragraph(comparison["explanation"]),
        ]
        parts += [
            paragraph(f"{row['structure']}: {row['note']}") for row in comparison["table"] if row["note"]
        ]
    if path := found.get("monitoring"):
        terms, cutoffs = [f"β {term}" for term in fit.fixed["term"]], np.array(path["cutoffs"], dtype=float)
        rows = [
            {"breakdown": f"{breakdown:.3f}", "efficiency": efficiency}
            | {
                "outliers": None
                if fixed[0] is None
                else int((np.array(distances, dtype=float) > cutoffs).sum())
            }
            | dict(zip(terms, fixed, strict=True))
            for breakdown, efficiency, distances, fixed in zip(
                *(path[key] for key in ("breakdowns", "efficiency", "distances", "fixed")), strict=True
            )
        ]
        parts += [text_table("Along the breakdown point", rows), *map(paragraph, path["notes"])]
    return parts
