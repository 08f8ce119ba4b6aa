"""Studies and checks for the tests that take the Fit tab through many steps."""

import contextlib
import io
import json

import numpy as np
import pandas as pd

from benchmarks.page_visitor import FitVisitor
from components.fit.views.drawing.tables import precise
from structcov_core import fit, read_table


def trial(seed=0):
    rng, who, week = np.random.default_rng(seed), np.arange(24).repeat(4), np.tile([0, 2, 4, 6], 24)
    level = rng.normal(size=24)[who]
    frame = pd.DataFrame(
        {
            "id": [f"P{each}" for each in who],
            "arm": np.where(who % 2, "drug", "placebo"),
            "site": who // 2 % 3 + 1,
            "week": week,
            "day": 7 * week + 1,
            "score": (30 + 3 * level + 0.5 * week * (who % 2) + rng.normal(size=96)).round(1),
            "pulse": (70 + 5 * level + 2 * rng.normal(size=96)).round(1),
        }
    )
    frame.loc[9, "score"] = 330.0
    return frame


def litters():
    rng, litter = np.random.default_rng(1), np.arange(14).repeat(5)
    weight = (20 + 2 * rng.normal(size=14)[litter] + rng.normal(size=70)).round(2)
    return pd.DataFrame({"litter": litter, "diet": np.where(litter % 2, "a", "b"), "weight": weight})


def wide():
    scores = trial(2).pivot(index=["id", "arm"], columns="week", values="score")
    return scores.add_prefix("week").reset_index()


def unrelated():
    rng = np.random.default_rng(3)
    z = rng.normal(size=(40, 3)) + rng.normal(size=(40, 1))
    return pd.DataFrame(
        (z * [9, 12, 4000] + [170, 70, 40000]).round(1), columns=["height", "weight", "income"]
    )


def as_file(frame):
    return frame.to_csv(index=False).encode()


def visitor_with(server, frame, name="study.csv", preset="classical"):
    """Return a visitor who has uploaded the frame, and has confirmed the guess if it asked."""
    visitor = FitVisitor(server)
    visitor.give(name, as_file(frame), then_fit=False)
    if visitor.state["asking"]:
        visitor.edit("reading", 0)
    visitor.edit("preset", preset)
    return visitor


def nodes(tree):
    """Yield the properties of every component in a reply."""
    if isinstance(tree, list):
        for each in tree:
            yield from nodes(each)
    elif isinstance(tree, dict) and "props" in tree:
        yield tree["props"]
        yield from nodes(tree["props"].get("children"))


def text_of(tree):
    if isinstance(tree, list):
        return "".join(map(text_of, tree))
    return text_of(tree["props"].get("children")) if isinstance(tree, dict) else tree or ""


def verdict(visitor):
    return text_of(visitor.values["fit-answer.children"])


def buttons(tree, kind=None):
    """Return the edits that the buttons in a reply would make."""
    edits = [json.loads(each["data-edit"]) for each in nodes(tree) if "data-edit" in each]
    return [edit for edit in edits if kind in (None, edit["kind"])]


def value(visitor, control):
    return visitor.controls[control]["value"]


def shown_estimates(visitor):
    """Return the first column of numbers of the fixed effects."""
    panels = [
        each for each in nodes(visitor.view("evidence")["outputs"][0]) if each.get("id") == "fit-effects"
    ]
    bodies = [each for panel in panels for each in nodes(panel["children"]) if "data-rows" in each]
    return [row[1] for body in bodies for row in json.loads(body["data-rows"])["rows"]]


def as_shown(result):
    return [precise(row, "estimate", 4) for row in result.fixed.to_dict("records")]


def run_script(script, name, content, folder):
    """Return the variables of a downloaded script that has run beside its data."""
    (folder / name).write_bytes(content)
    variables = {}
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        exec(script, variables)
    return variables


def fit_of_formula(content, analysis, formula):
    """Fit the formula that the box shows, with the rest of the analysis."""
    in_formula = (
        "formula",
        "subject",
        "response",
        "fixed",
        "structure",
        "transform",
        "covariance_by",
        "categorical",
    )
    rest = {name: each for name, each in analysis.fit.items() if name not in in_formula}
    return fit(read_table(content, **analysis.read), formula=formula, **rest)
