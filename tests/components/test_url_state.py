import re
from pathlib import Path

import pytest

from components import influence, simulate, tradeoff
from components.url_state import Choice, Integer, Number, Settings, Several, Text
from structcov_core.errors import StructcovError

SETTINGS = Settings(
    "demo",
    Integer("k", "Dimension", 2, 1, 200),
    Number("share", "Share", 0.5, 0.01, 0.5),
    Choice("law", "Law", "normal", {"normal": "Normal", "t": "Student t"}),
    Several("more", "Others", [], Integer("item", "Each one", 2, 1, 9), 3),
    Text("title", "Title", "", 12),
)


def test_a_link_gives_back_its_settings():
    values = {"k": 200, "share": 0.280368123, "law": "t", "more": [5, 9], "title": "a&b=c #é,+"}
    assert SETTINGS.read(SETTINGS.link(**values)) == (values, [])
    assert SETTINGS.link(k=5.0, more=[1, 2]) == "?tab=demo&k=5&more=1,2"
    assert SETTINGS.read(SETTINGS.link()) == (SETTINGS.defaults(), [])


@pytest.mark.parametrize("raw", ["5, 9", "5 9", " 5,,9, ", [5, "9"]])
def test_lists_may_be_typed_loosely(raw):
    assert SETTINGS.check({"more": raw})["more"] == [5, 9]


@pytest.mark.parametrize(
    ("name", "raw"),
    [
        *(("k", raw) for raw in (0, 201, 2.5, "two", "", None, True, [2], 10**400)),
        *(("share", raw) for raw in ("nan", "inf", "1e999", 0.501)),
        *(("law", raw) for raw in ("T", None, ["t"])),
        *(("more", raw) for raw in ("1,2,3,4", "1,x", [10], 5, {})),
        *(("title", raw) for raw in ("x" * 13, 5)),
    ],
)
def test_a_bad_value_is_refused_under_its_own_name(name, raw):
    for use in (SETTINGS.check, lambda values: SETTINGS.link(**values)):
        with pytest.raises(StructcovError, match="must be") as refusal:
            use({name: raw})
        assert refusal.value.option == name


def test_the_good_part_of_a_link_is_kept():
    values, notes = SETTINGS.read("?tab=demo&k=7&share=2&colour=red")
    assert values == SETTINGS.defaults() | {"k": 7}
    assert notes == [
        "Share must be a number from 0.01 to 0.5, not “2”. The default is used.",
        "This tab has no setting “colour”.",
    ]


def test_notes_on_a_long_link_stay_short():
    _, notes = SETTINGS.read("&".join(f"{'x' * 100}{i}=1" for i in range(30)))
    assert 0 < len(" ".join(notes)) < 400
    assert SETTINGS.read("k=7&title=" + "x" * 5000) == (SETTINGS.defaults(), ["It is too long to read."])


@pytest.mark.parametrize("tab", [tradeoff, influence, simulate])
def test_the_manual_lists_every_setting_of_a_tab(tab):
    manual = (Path(__file__).parents[2] / "docs" / "dashboard.md").read_text(encoding="utf-8")
    own = manual.partition(f"| `tab={tab.SETTINGS.tab}`")[2].partition("\n\n")[0]
    shared = "" if tab is tradeoff else manual.partition("## Model and estimator settings")[2]
    assert set(re.findall(r"^\| `(.+?)`", own + shared, re.MULTILINE)) == set(tab.SETTINGS.defaults())
