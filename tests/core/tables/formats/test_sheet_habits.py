"""Headings over the names, and summaries among the rows."""

import pytest

from structcov_core.tables import read_table


def groups(summary):
    rows = [
        row
        for arm in ("High", "Low")
        for row in (*(f"{arm[0]}{i},{arm},{i}.5" for i in range(6)), summary.format(arm))
    ]
    return "\n".join(["id,arm,y", *rows, "X1,None,1.5"]).encode()


@pytest.mark.parametrize(
    "summary",
    ["Mean {0},{0},3", "{0} Average,,3", "Total ({0}),,18", "Mean,{0},3", "Mean of {0},,3\nSD,,1.9"],
)
def test_summaries_of_groups_are_left_out_unless_the_rows_are_given(summary):
    table = read_table(groups(summary))
    assert len(table) == 13
    rows = table.warnings("y")[0].split()[-1].rstrip(".")
    assert len(read_table(groups(summary), rows=rows)) == groups(summary).count(b"\n")


@pytest.mark.parametrize("label", ["Total cholesterol", "Mean arterial pressure", "Average"])
def test_a_label_that_only_sounds_like_a_summary_stays(label):
    rows = [f"{name},{i},{i}.5" for i in range(6) for name in (label, "Low")]
    assert len(read_table("\n".join(["what,id,y", *rows]).encode())) == 12


@pytest.mark.parametrize("header", ["id,kg,,cm,\n,pre,post,pre,post", ",kg,,cm,\nid,pre,post,pre,post"])
def test_headings_tell_repeated_names_apart(header):
    table = read_table((header + "".join(f"\nP{i},8{i},7{i},9{i},6{i}" for i in range(6))).encode())
    assert (table.names, len(table)) == (("id", "kg pre", "kg post", "cm pre", "cm post"), 6)
