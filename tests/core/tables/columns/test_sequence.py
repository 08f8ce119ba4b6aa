import pandas as pd
import pytest

from structcov_core.tables import as_table
from structcov_core.tables.columns.sequence import Succession, succession


def found(*subjects):
    """Each subject is given as its labels, parted by bars."""
    rows = [(i, label) for i, labels in enumerate(subjects) for label in labels.split("|")]
    data = pd.DataFrame(rows, columns=["id", "when"])
    return succession(as_table(data).labels("when"), data.id.to_numpy())


@pytest.mark.parametrize(
    "labels",
    [
        "intake|halfway|release|recall",
        "vorher|nachher",
        "Pre-op|Post-op|Week 6|Month 3",
        "Nov|Dec|Jan|Feb",
        "Sat|Sun|Mon",
        "8 pm|2 am|8 am",
        "K|1|2",
    ],
)
def test_the_rows_tell_the_order(labels):
    assert found(*[labels] * 6) == Succession(labels.split("|"))


@pytest.mark.parametrize(
    "labels", ["V3|V2|V1", "Week 4|Week 2|Baseline", "post|pre", "Mar|Feb|Jan", "12:00|10:00|08:00", "A|B|C"]
)
def test_the_rows_do_not_overrule_labels_that_tell(labels):
    assert found(*[labels] * 6) == Succession()


def test_missed_visits_second_rounds_and_a_late_entry_change_nothing():
    rows = ["in|half|out|in|half|out", "half|out|back", "in|out", "in|half"] * 6
    assert found(*rows, "back|in|half").levels == ["in", "half", "out", "back"]


def test_one_misspelt_label_leaves_the_order_of_the_others():
    assert found(*["in|half|out"] * 6, "in|half|uot").levels == ["in", "half", "uot", "out"]


@pytest.mark.parametrize(
    "subjects",
    [
        ["in|half|out", "out|in|half", "half|in|out"],  # they disagree
        ["in|half", "in|out"],  # nobody has both
        ["half|in|out"],  # sorted
        ["Discharge|Post-op|Pre-op|Admission"],
    ],
)
def test_rows_that_tell_nothing(subjects):
    assert found(*subjects * 4).unknown


def test_known_words_keep_their_places_when_the_rest_is_a_guess():
    levels = found(*["Discharge|Follow-up|Month 3|Pre-op|Week 2"] * 4).levels
    assert levels == ["Pre-op", "Discharge", "Week 2", "Month 3", "Follow-up"]
