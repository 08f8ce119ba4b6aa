"""The results that the command adds to a fit on request, as plain data and to be read."""

import argparse
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..display import Block, Section
from ..errors import StructcovError
from ..inference import ADJUSTMENTS, Question
from ..inference.grid import At
from ..inference.means import FAMILIES, PAIRS
from ..result import Fit
from ..tables import READ_OPTIONS, read_table
from ..types import Array
from .flags import keywords

Result = tuple[dict[str, Any], list[Block]]  # for JSON, and for people


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise argparse.ArgumentTypeError("write JSON, with its names in double quotes") from None


def add_requests(add: Callable[..., object]) -> None:
    add("--tests", action="store_true", help="a Wald test for each term")
    add("--test-type", type=int, choices=(2, 3), help="the type of those tests (default: 2)")
    add(
        "--question",
        nargs="?",
        const={},
        type=_json,
        metavar="JSON",
        help='the answer to the design\'s question, or to one such as {"by": "arm", "occasions": [6, 8]}',
    )
    add(
        "--means",
        nargs="?",
        const=None,
        metavar="FACTOR",
        help="means by occasion and group, with differences",
    )
    add("--pairs", choices=PAIRS, help="which differences those are")
    add("--family", choices=FAMILIES, help="what the adjustment of their p-values covers")
    add("--adjust", choices=ADJUSTMENTS, help="that adjustment (default: holm)")
    add("--slopes", metavar="COL", help="the slope per unit of a column")
    add("--slopes-by", metavar="FACTOR", help="the groups that have one each")
    add(
        "--at",
        action="append",
        metavar="COL=VALUE",
        help="hold a covariate there in means and slopes; or --at mean",
    )
    add("--contrast", type=_json, metavar="JSON", help='weights such as {"arm": {"drug": 1, "placebo": -1}}')
    add("--predict", metavar="FILE", help="predictions for the rows of another file")
    add("--predict-random", action="store_true", help="add the predicted random effects to those")
    add("--predict-new", action="store_true", help="give them the intervals of new measurements")
    add("--vcov", action="store_true", help="the covariance matrix of β")
    add(
        "--bootstrap", nargs="?", const=999, type=int, metavar="B", help="fast and robust bootstrap intervals"
    )
    add("--random-effects", action="store_true", help="the predicted effects of each subject and group")
    add("--compare", action="store_true", help="rank all the structures")
    add("--monitor", action="store_true", help="refit at breakdown points from 0.50 to 0.05")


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


def further_results(fit: Fit, wanted: Mapping[str, Any]) -> Result:
    """What Python would warn of is listed under "cautions"."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        results = list(_results(fit, wanted))
    if cautions := [str(each.message) for each in caught if each.category is UserWarning]:
        results.append(({"cautions": cautions}, [f"Warning: {each}" for each in cautions]))
    found = {key: value for plain, _ in results for key, value in plain.items()}
    return found, [block for _, blocks in results for block in blocks]


def _results(fit: Fit, wanted: Mapping[str, Any]) -> Iterator[Result]:
    def table(key: str, title: str, frame: pd.DataFrame) -> Result:
        records = _records(frame)
        return {key: records}, [Section(title, records, fit.method.confidence), frame.attrs.get("note", "")]

    at = _held(wanted.get("at", []))
    question = Question.from_dict(wanted["question"]) if "question" in wanted else None
    if wanted.keys() & {"tests", "test_type"}:
        yield {"test_type": (kind := wanted.get("test_type", 2))}, []
        yield table("tests", f"Wald tests (type {'I' * kind})", fit.tests(kind))
    if question:
        yield {"answer": (answer := fit.answer(question)).to_dict()}, answer.blocks()
    chosen = {name: wanted[name] for name in ("pairs", "family", "adjust") if name in wanted}
    if "means" in wanted or chosen or ("at" in wanted and "slopes" not in wanted):
        means = fit.means(wanted.get("means"), at, **chosen)
        plain = {
            key: _records(each) if isinstance(each, pd.DataFrame) else each
            for key, each in vars(means).items()
        }
        yield {"means": plain}, means.blocks()
    if "slopes" in wanted:
        yield table("slopes", "Slopes", fit.slopes(wanted["slopes"], wanted.get("slopes_by"), at))
    elif "slopes_by" in wanted:
        raise StructcovError("--slopes-by needs --slopes, with the column that the slopes are of.", "of")
    if "contrast" in wanted:
        yield table("contrast", "Contrast", fit.contrast(wanted["contrast"]))
    if wanted.keys() & {"predict", "predict_random", "predict_new"}:
        if "predict" not in wanted:
            raise StructcovError("Give the file of rows to predict, as --predict FILE.", "rows")
        alike = {
            name: READ_OPTIONS[name] for name in ("missing", "keep_case")
        }  # so that the levels are the fit's
        rows = read_table(wanted["predict"], **keywords(wanted, alike))
        found = fit.predict(rows, random="predict_random" in wanted, new="predict_new" in wanted)
        yield table("predictions", "Predictions", found.set_axis(found.index + 1).reset_index(names="row"))
    if "vcov" in wanted:
        named = fit.vcov.add_prefix("β ").reset_index()
        yield {"vcov": _lists(fit.vcov.to_numpy())}, [Section("Covariance matrix of β", _records(named))]
    if "random_effects" in wanted:
        yield table("random_effects", "Predicted random effects", fit.random_effects)
    if "bootstrap" in wanted:
        yield table(
            "bootstrap", "Fast and robust bootstrap", fit.bootstrap(wanted["bootstrap"], question=question)
        )
    if "compare" in wanted:
        yield _comparison(fit)
    if "monitor" in wanted:
        yield _monitoring(fit)


def _comparison(fit: Fit) -> Result:
    found = fit.compare()
    records = _records(found.table)
    notes = [f"{row['structure']}: {row['note']}" for row in records if row["note"]]
    shown = Section("Structures", _records(found.table.drop(columns="note")))
    return {"comparison": {"table": records, "explanation": found.explanation}}, [
        shown,
        found.explanation,
        *notes,
    ]


def _monitoring(fit: Fit) -> Result:
    path = {
        key: list(value) if key == "notes" else _lists(value) for key, value in vars(fit.monitor()).items()
    }
    terms, cutoffs = [f"β {term}" for term in fit.fixed["term"]], np.array(path["cutoffs"], dtype=float)
    rows = [
        {"breakdown": f"{breakdown:.3f}", "efficiency": efficiency}
        | {"outliers": None if fixed[0] is None else int((np.array(distances, dtype=float) > cutoffs).sum())}
        | dict(zip(terms, fixed, strict=True))
        for breakdown, efficiency, distances, fixed in zip(
            *(path[key] for key in ("breakdowns", "efficiency", "distances", "fixed")), strict=True
        )
    ]
    return {"monitoring": path}, [Section("Along the breakdown point", rows), *path["notes"]]
