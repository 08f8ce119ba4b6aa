import pytest

from components.simulate import SETTINGS
from components.simulate.edits import MAX_EDITS, places


def test_the_last_edit_of_a_subject_counts():
    values, notes = SETTINGS.read("edits=7:1.5:-2,8,8:0:3,7")
    assert (places(values["edits"]), notes) == ({6: None, 7: (0, 3)}, [])


@pytest.mark.parametrize("edit", ["0", "7:1", "7:nan:1", "7:1e400:1", "7:1:2:3", "x", "7.5"])
def test_a_damaged_edit_is_set_aside_with_a_note(edit):
    values, (note,) = SETTINGS.read(f"edits={edit}")
    assert values["edits"] == []
    assert "such as 7:1.5:-2" in note


def test_a_link_holds_the_most_edits():
    edits = ["2000:-12.345:-12.345"] * MAX_EDITS
    assert SETTINGS.read(SETTINGS.link(edits=edits))[0]["edits"] == edits
