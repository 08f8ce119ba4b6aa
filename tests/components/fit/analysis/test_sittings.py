"""Seeded random sittings at the Fit tab, on a real server: after every step, all copies of the analysis agree."""

import json
import os
import random

import pytest

from benchmarks.page_visitor import FitVisitor
from components.fit.settings import SETTINGS
from structcov_core import fit, read_table
from structcov_core.examples import example_bytes
from structcov_core.export import Analysis, Question
from tests.components.fit.analysis import sittings
from tests.components.fit.analysis.sittings import as_file, buttons, value, verdict

SITTINGS, STEPS = int(os.environ.get("SITTINGS", "6")), 14  # ask for more to hunt for faults
TRIAL = sittings.trial()
FILES = {
    "trial.csv": as_file(TRIAL),
    "mended.csv": as_file(TRIAL.replace({"score": {330.0: 33.0}})),
    "shorter.csv": as_file(TRIAL[TRIAL["id"] != "P2"]),
    "litters.csv": as_file(sittings.litters()),
    "wide.csv": as_file(sittings.wide()),
    "body.csv": as_file(sittings.unrelated()),
    "paper.pdf": b"%PDF-1.7",
}
FORMULAS = [
    "score ~ arm*week + (week | id)",
    "log(score) ~ factor(site) + ns(week, 2) + (1 | id)",
    "score ~ arm*factor(week) + ar1(week | id)",
    "pulse ~ week + (week || id)",
    "score ~ arm + week + (1 | site/id)",
    "weight ~ 1 + (1 | litter)",
    "response ~ time*arm + cs(occasion | id)",
    "log(score - 1000) ~ week + (1 | id)",
    "score ~ nothing + (1 | id)",
    "score ~ (week",
]
PICKERS = ["subject", "time", "response", "time_shape", "structure", "covariance_by", "columns"]
PICKERS += ["fixed", "fixed", "interactions", "nested", "crossed", "slopes", "categorical", "where"]
PICKERS += ["ask-about", "ask-by", "ask-against", "ask-occasions"]
CHOICES = {
    "shape": ["long", "wide", "clusters", "unrelated"],
    "transform": [None, "log"],
    "preset": ["recommended", "paper", "classical", "classical"],
    "classical": ["ml", "reml"],
    "estimator": ["huber", "ml"],
    "example": ["own", "dental"],
    "formula": FORMULAS,
}


def picked(draw, control):
    """Return a picker's value after one click in its list."""
    chosen = draw.choice([each["value"] for each in control["options"]] or [None])
    if not isinstance(control["value"], list):
        return chosen
    return [each for each in control["value"] if each != chosen] + [chosen] * (
        chosen not in (None, *control["value"])
    )


class Sitting:
    def __init__(self, server, seed, folder):
        self.server, self.draw, self.folder = server, random.Random(seed), folder
        self.visitor, self.saved = FitVisitor(server), None
        self.visitor.edit("link", SETTINGS.defaults() | {"example": "own"})

    def upload(self):
        name = self.draw.choice(list(FILES))
        return self.visitor.give(name, FILES[name])

    def pick(self):
        name = self.draw.choice(PICKERS)
        return self.visitor.edit(name, picked(self.draw, self.visitor.controls[name]))

    def choose(self):
        name = self.draw.choice([*CHOICES, "formula", "formula"])
        return self.visitor.edit(name, self.draw.choice(CHOICES[name]))

    def press(self):
        """Press any button of the verdict, or of a subject's card."""
        visitor = self.visitor
        shown = [visitor.values[f"fit-{name}.children"] for name in ("answer", "no-data", "notes")]
        if visitor.state["fitted"]:
            order = {
                "key": visitor.values["fit-result.data"]["key"],
                "subject": self.draw.choice(["P2", "3"]),
            }
            shown.append(visitor.run("fit-profile", {"fit-profile-order.data": order})["outputs"][0])
        return visitor.edits([self.draw.choice(buttons(shown) or [{"kind": "refit"}])])

    def undo(self):
        if self.visitor.history:
            earlier = self.visitor.history[-1]
            self.visitor.undo()
            assert self.visitor.state["source"] == earlier["source"]
            assert self.visitor.state["analysis"] == earlier["analysis"] or not earlier["fitted"]

    def load(self):
        return self.saved and self.visitor.give("settings.json", self.saved.encode(), "saved")

    def reload(self):
        before = verdict(self.visitor), self.visitor.state["analysis"]
        self.visitor.state = json.loads(json.dumps(self.visitor.state))
        self.visitor.edit("link", None)
        assert (verdict(self.visitor), self.visitor.state["analysis"]) == before

    def step(self, action):
        visitor = self.visitor
        before = visitor.state, verdict(visitor), visitor.values["fit-result.data"], len(visitor.history)
        if action():
            assert (
                visitor.state,
                verdict(visitor),
                visitor.values["fit-result.data"],
                len(visitor.history),
            ) == before
        elif visitor.state["fitted"] and (visitor.state, verdict(visitor)) != before[:2]:
            self.check()

    def check(self):
        visitor, source = self.visitor, self.visitor.state["source"]
        content = example_bytes(source["name"]) if source["example"] else FILES[source["name"]]
        settings = visitor.take("settings")
        self.saved = settings if self.draw.random() < 0.4 else self.saved
        analysis = Analysis.from_json(settings)
        saved = fit(read_table(content, **analysis.read), **analysis.fit)
        scripted = sittings.run_script(visitor.take("script"), source["name"], content, self.folder)
        assert scripted["result"].fixed.equals(saved.fixed)
        if "answer" in scripted:
            assert scripted["answer"].table.equals(saved.answer(Question(**analysis.question)).table)
        if analysis.design != "unrelated":
            assert sittings.shown_estimates(visitor) == sittings.as_shown(saved)
        assert value(visitor, "formula") == saved.formula
        typed = sittings.fit_of_formula(content, analysis, saved.formula).fixed
        # A robust search may end a little apart under a constraint that is not binding at its end.
        apart = (typed["estimate"] - saved.fixed["estimate"]).abs() / saved.fixed["se"]
        assert apart.max() < (0.01 if saved.method.classical and not saved.method.screen else 0.5)
        assert value(visitor, "time") == (None if "columns" in analysis.fit else saved.time)


@pytest.mark.parametrize("seed", range(SITTINGS))
def test_a_sitting(server, seed, tmp_path):
    sitting = Sitting(server, seed, tmp_path)
    actions = {sitting.upload: 2, sitting.pick: 7, sitting.choose: 5, sitting.press: 3}
    actions |= {sitting.undo: 2, sitting.load: 2, sitting.reload: 1}
    for action in [sitting.upload, *sitting.draw.choices(list(actions), list(actions.values()), k=STEPS)]:
        sitting.step(action)
