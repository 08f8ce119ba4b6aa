import pandas as pd
import pytest

from structcov_core.tables import as_table


def labels(cells):
    return as_table(pd.DataFrame({"when": cells})).labels("when")


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ("Month 0|Month 1|Month 3|Month 12", [0, 1, 3, 12]),
        ("Baseline|Week 2|Week 12", [0, 2, 12]),
        ("Day -7|Day 1|Day 2", [-7, 1, 2]),
        ("D-7|D0|D14", [-7, 0, 14]),
        ("T-30|T+30|T+60", [-30, 30, 60]),
        ("Day-1|Day-7|Day-14", [1, 7, 14]),
        ("0,5 h|1 h|2 hours", [0.5, 1, 2]),
        ("T0|T30|T120", [0, 30, 120]),
        ("week_2_arm_1|week_6_arm_1", [2, 6]),
        ("8:00|09:30|20:00", [8, 9.5, 20]),
        ("8 am|12:15 pm|1 PM", [8, 12.25, 13]),
        ("-1 day, 23:00:00|0:00:00|4:00:00|2 days, 0:00:00", [-1, 0, 4, 48]),
        ("0 days 04:00:00|1 days 00:00:00", [4, 24]),
    ],
)
def test_labels_that_state_times(cells, times):
    found = labels(cells.split("|")[::-1])
    assert (list(found.levels), found.values.tolist()) == (cells.split("|"), times)
    assert f'"{found.levels[-1]}" is {times[-1]:g}' in found.values_note


@pytest.mark.parametrize(
    "cells",
    [
        "V1|V2|V3",
        "pre|post",
        "Day 1|Week 2|Month 3",
        "Screening|Week 2|Week 4",
        "Baseline|Week 0|Week 4",
        "Baseline|Visit 2|Visit 5",
        "Cycle 1 Day 1|Cycle 1 Day 8|Cycle 2 Day 1",
        "Day 500|Day 1,000",
    ],
)
def test_labels_that_state_no_times_in_one_unit(cells):
    found = labels(cells.split("|"))
    assert (found.values, found.values_note) == (None, None)


def test_a_stated_order_keeps_each_time_with_its_label():
    order = ["Week 8", "Week 0", "Week 2"]
    assert labels(pd.Categorical(sorted(order), order, ordered=True)).values.tolist() == [8, 0, 2]
