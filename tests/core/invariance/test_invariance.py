"""No public table depends on the unit of a column, on the order of the rows, or on the names of levels and ids.

Each study is fitted as it is and after a change. The tables of the second fit are taken back to the original units,
rows and names, and must then equal those of the first. To cover a new table, add a line to `TABLES` in tables.py.
"""

import inspect
import re
from dataclasses import fields, is_dataclass
from itertools import cycle

import numpy as np
import pandas as pd
import pytest

from structcov_core import Fit, export
from tests.core.invariance.studies import STUDIES, WITH_SLOW_TABLES, changes
from tests.core.invariance.tables import METHODS, TABLES, WITH_UNIT, Asked, tables, text_columns

FACTORS = (1e-6, 1e6)
TOLERANCE = 1e-4  # two descents to one optimum stop at slightly different points
QUOTED = 5e-3  # sentences and labels round their numbers to three digits or more
NUMERAL = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)")


def taken_back(table, unit, change):
    """Return the table with the original names, rows and units. Also tell which rows can be compared."""
    table, text = table.reset_index(drop=True), text_columns(table)
    if change.names:
        for name in text:
            table[name] = [
                re.sub(r"[JKQ]x\d{3}", lambda new: change.names[new[0]], each) for each in table[name]
            ]
    if change.rows is not None and "row" in table:
        table["row"] = change.rows[table["row"] - 1] + 1
    if "time" in table:
        table["time"] /= change.time()
    factors = np.ones(len(table))
    if unit and change.factors:
        factors = np.array([unit(change, " ".join(row)) for row in table[text].to_numpy()])
        for name in WITH_UNIT & set(table):
            table[name] /= factors
    return table, ~np.isnan(factors)


def same_text(found, expected, change):
    """A number in a label or a sentence may be in the new unit."""
    if found == expected or not change.factors:
        return found == expected
    found, expected = NUMERAL.split(found), NUMERAL.split(expected)
    factor = next(iter(change.factors.values()))
    return found[::2] == expected[::2] and all(
        any(
            float(new.replace(",", "")) == pytest.approx(float(old.replace(",", "")) * by, rel=QUOTED, abs=0)
            for by in (1, factor)
        )
        for new, old in zip(found[1::2], expected[1::2], strict=True)
    )


def differences(found, expected, table, change):
    """Yield a line for each column in which the changed study's table departs from the original's."""
    if found.shape != expected.shape:
        yield f"the shape is {found.shape}, not {expected.shape}"
        return
    (found, comparable), text = taken_back(found, table.unit, change), text_columns(expected)
    keys = text + ["row"] * ("row" in expected)
    if keys and not change.factors:  # new units must leave even the order alone
        found, expected = (each.sort_values(keys, kind="stable") for each in (found, expected))
    for name in expected.columns.difference(table.seeded if change.names else ()):
        if name in text:
            same = np.array(
                [same_text(*pair, change) for pair in zip(found[name], expected[name], strict=True)],
                dtype=bool,
            )
        else:
            new, old = (each[name].to_numpy(dtype=float, na_value=np.nan) for each in (found, expected))
            # A value near zero is judged against its standard error, or else against its column.
            floor = (
                expected["se"].to_numpy()
                if name in WITH_UNIT and "se" in expected
                else np.nanmean(np.abs(np.append(old, 0)))
            )
            same = (
                np.isclose(new, old, rtol=TOLERANCE, atol=TOLERANCE * floor + 1e-12, equal_nan=True)
                | ~comparable
            )
        if not same.all():
            first = int(np.argmin(same))
            where = expected[text].iloc[first].tolist()
            yield f"{name} of {where} is {found[name].iloc[first]!r}, not {expected[name].iloc[first]!r}"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", STUDIES)
def test_every_table_is_invariant(name, method):
    # To save time, the methods take turns at the two factors. The slow tables are made by S-estimation under any
    # method, so they are made for one.
    study, slow = STUDIES[name], method == "s" and name in WITH_SLOW_TABLES
    factors = cycle(FACTORS if method == "recommended" else FACTORS[::-1])
    expected, faults = tables(study, method, slow), []
    for label, change in changes(study, factors).items():
        found = tables(change.study, method, slow)
        assert found.keys() == expected.keys()
        for each, table in expected.items():
            faults += [
                f"{label}, {each}: {line}" for line in differences(found[each], table, TABLES[each], change)
            ]
    assert not faults, "\n".join(faults)


def public_tables(owner, members):
    """Yield each member that is declared to give a DataFrame, or a record that holds one."""
    for name in (name for name in members if not name.startswith("_")):
        member = inspect.getattr_static(owner, name)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        if not inspect.isfunction(function):
            continue
        gives = inspect.get_annotations(function).get("return")
        if "DataFrame" in str(gives):
            yield name
        elif is_dataclass(gives):
            yield from (f"{name}.{each.name}" for each in fields(gives) if "DataFrame" in str(each.type))


def test_every_public_table_is_listed():
    stored = vars(Asked(STUDIES["clusters"], "reml").fit)
    public = {name for name, value in stored.items() if isinstance(value, pd.DataFrame) and name[0] != "_"}
    public |= {*public_tables(Fit, dir(Fit)), *public_tables(export, export.__all__)}
    assert {"fixed", "means.changes", "wrong_values"} <= public
    assert public - TABLES.keys() == set()
