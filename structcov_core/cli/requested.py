"""The results that the command adds to a fit on request, as plain data and as text."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..result import Fit
from ..summary import paragraph, text_table
from ..types import Array


def _records(frame: pd.DataFrame) -> list[Any]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _lists(values: Array) -> list[Any]:
    plain = values.astype(object)
    plain[np.isnan(values)] = None
    return list(plain.tolist())


def further_results(fit: Fit, wanted: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if wanted.keys() & {"tests", "test_type"}:
        found["test_type"] = wanted.get("test_type", 2)
        found["tests"] = _records(fit.tests(found["test_type"]))
    if "means" in wanted:
        means = fit.means(wanted["means"])
        found["means"] = {
            "means": _records(means.means),
            "differences": _records(means.differences),
            "note": means.note,
        }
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
        parts.append(text_table("Estimated means", _without(means["means"], "time")))
        parts += [text_table("Differences", _without(means["differences"], "time")), paragraph(means["note"])]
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
