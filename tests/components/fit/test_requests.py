"""The Fit data tab's work, asked for with values that its controls would never send."""

import copy

import pytest

from benchmarks.page_visitor import FitVisitor
from components.fit.analysis.edits import EDITS

PANELS = {
    "fit": ["edits.data"],
    "fit-estimates": ["estimates-order.data"],
    "fit-profile": ["profile-order.data"],
    "fit-download": ["take.data", "result.data", "bootstrap-kept.data"],
}
ODD = [
    None,
    -1,
    1e300,
    "x" * 30_000,
    [[]],
    ["[" * 100_000],
    {"key": [], "choice": {}, "kind": [], "edits": [1]},
]
ANSWERS = ("done", "refused", "idle", "unchanged")


def fitted(server, subjects=30):
    visitor = FitVisitor(server)
    rows = (f"P{i},{week},{(i * 37 + week * i * i) % 101}" for i in range(subjects) for week in range(3))
    visitor.give("study.csv", "\n".join(["id,week,y", *rows]).encode(), then_fit=False)
    visitor.edit("preset", "classical")
    visitor.values["fit-take.data"] = {"kind": "script"}
    return visitor


def start(visitor, state, kind, value=None):
    edits = [{"number": 1, "kind": kind, "value": value}]
    return visitor.start("fit", {"fit-edits.data": {"state": state, "edits": edits}})


def test_odd_values_get_an_answer_and_never_a_fault(server):
    visitor = fitted(server)
    sound = dict(visitor.values)
    for panel, names in PANELS.items():
        for name, value in ((name, value) for name in names for value in ODD):
            visitor.values = dict(sound)
            assert visitor.start(panel, {f"fit-{name}": value})["state"] in ANSWERS, name
    for kind, value in ((kind, value) for kind in EDITS for value in ODD):
        assert start(visitor, visitor.state, kind, value)["state"] in ANSWERS, (kind, str(value)[:20])


def test_an_odd_state_gets_an_answer_too(server):
    visitor = fitted(server)
    parts = [(None, name) for name in visitor.state]
    parts += [(part, name) for part in ("source", "analysis") for name in visitor.state[part]]
    for (part, name), value in ((each, value) for each in parts for value in ODD[1::2]):
        state = copy.deepcopy(visitor.state)
        (state[part] if part else state)[name] = value
        assert start(visitor, state, "refit")["state"] in ANSWERS, (part, name, str(value)[:20])


@pytest.mark.parametrize(
    ("kind", "value", "mention"),
    [
        ("formula", "y ~ id + (1 | week)", "200"),
        ("formula", "y ~ us(id | week)", "occasions"),
        ("breakdown", 0.9, "0.5"),
    ],
)
def test_limits_hold(server, kind, value, mention):
    assert mention in fitted(server, subjects=500).edit(kind, value)["message"][0]


def test_a_key_opens_only_its_owners_fit(server):
    owner, stranger = fitted(server), FitVisitor(server)
    upload, fit = owner.state["source"]["upload"], owner.values["fit-result.data"]["key"]
    for visitor, key, state in ((owner, fit, "done"), (owner, upload, "refused"), (stranger, fit, "refused")):
        assert visitor.start("fit-subjects", {"fit-subjects-order.data": {"key": key}})["state"] == state
    stranger.edit("undo", owner.state)
    assert stranger.values["fit-result.data"] is None
    assert "no longer on the server" in str(stranger.values["fit-no-data.children"])
