"""The Fit data tab's work, asked for with values that its controls would never send."""

import pytest

from benchmarks.page_visitor import PageVisitor

PANELS = {
    "fit-read": [
        "example.value",
        "header.value",
        "missing.value",
        "sheet.value",
        "file.data",
        "wanted.data",
        "guess.data",
    ],
    "fit": [
        "dataset.data",
        "time.value",
        "fixed.value",
        "interactions.value",
        "levels.data",
        "seed.value",
        "by.value",
        "typed.data",
    ],
    "fit-estimates": ["estimates-order.data"],
    "fit-profile": ["profile-order.data"],
    "fit-download": ["take.data", "result.data", "bootstrap-kept.data"],
    "fit-rewrite": ["rewrite.data", "dataset.data"],
    "fit-load": ["saved.data", "basis-file.data"],
}
ODD = [None, -1, 1e300, "x" * 30_000, [[]], {"key": [], "choice": {}, "kind": [], "size": 1, "formula": 1}]


def fitted(server, subjects=30):
    visitor = PageVisitor(server, "fit")
    rows = (f"P{i},{week},{(i * 37 + week * i * i) % 101}" for i in range(subjects) for week in range(3))
    visitor.upload("fit-file", "study.csv", "\n".join(["id,week,y", *rows]).encode())
    visitor.run("fit-read", {"fit-example.value": "own"})
    visitor.run("fit", {"fit-estimator.value": "ml", "fit-take.data": {"kind": "script"}})
    return visitor


def test_odd_values_get_an_answer_and_never_a_fault(server):
    visitor = fitted(server)
    sound = dict(visitor.values)
    for panel, names in PANELS.items():
        for name, value in ((name, value) for name in names for value in ODD):
            visitor.values = dict(sound)
            reply = visitor.start(panel, {f"fit-{name}": value})
            assert reply["state"] in ("done", "refused", "idle", "unchanged"), (name, reply)
    for value in ODD:
        visitor.values = dict(sound)
        recalled = sound["fit-file.data"] | {"recalled": 1, "choices": value}
        assert visitor.start("fit-read", {"fit-file.data": recalled})["state"] == "done"


@pytest.mark.parametrize(
    ("changes", "mention"),
    [
        ({"fit-fixed.value": ["id"]}, "200"),
        ({"fit-subject.value": "week", "fit-time.value": "id", "fit-fixed.value": []}, "occasions"),
        ({"fit-estimator.value": "s", "fit-breakdown.value": 0.9}, "0.5"),
    ],
)
def test_limits_hold(server, changes, mention):
    reply = fitted(server, subjects=500).start("fit", changes)
    assert reply["state"] == "refused"
    assert mention in reply["outputs"][2]["message"]


def test_a_key_opens_only_its_owners_fit(server):
    owner, stranger = fitted(server), PageVisitor(server, "fit")
    upload, fit = (owner.values[name]["key"] for name in ("fit-file.data", "fit-result.data"))
    for visitor, key, state in ((owner, fit, "done"), (owner, upload, "refused"), (stranger, fit, "refused")):
        assert visitor.start("fit-subjects", {"fit-subjects-order.data": {"key": key}})["state"] == state


def test_a_guess_is_not_carried_to_another_file_but_a_choice_is(server):
    visitor = fitted(server)
    rows = (f"P{i},{'AB'[i % 2]},{week},{i * week % 7}" for i in range(30) for week in range(3))
    visitor.upload("fit-file", "arms.csv", "\n".join(["id,arm,week,y", *rows]).encode())
    visitor.run("fit-read")
    assert visitor.values["fit-fixed.value"] == ["week", "arm"]
    levels = {"order": {}, "reference": {"arm": "gone"}}
    visitor.run("fit-read", {"fit-interactions.value": [], "fit-levels.data": levels})
    assert visitor.values["fit-interactions.value"] == []
    assert visitor.values["fit-levels.data"]["reference"] == {}
