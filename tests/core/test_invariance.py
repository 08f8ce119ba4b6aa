"""No public table depends on the unit of a column, on the order of the rows, or on the names of levels and ids.

Each study is fitted as it is and after a change. The tables of the second fit are taken back to the original units,
rows and names, and must then equal those of the first. To cover a new table, add a line to `TABLES`.
"""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from structcov_core import Fit, export, fit
from structcov_core.estimation import RECOMMENDED

METHODS = {"reml": {"estimator": "reml"}, "s": {"estimator": "s"}, "recommended": RECOMMENDED}
FACTORS = (1e-6, 1e6)
TOLERANCE = 1e-4  # two descents to one optimum stop at slightly different points
QUOTED = 5e-3  # sentences and labels round their numbers to three digits or more
NUMERAL = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)")


# The studies


@dataclass(frozen=True)
class Study:
    """`responses`, `numeric` and `named` list columns, with spaces between them."""

    data: pd.DataFrame
    keywords: dict
    responses: str = "y"  # they share one unit, unless they are `unrelated`
    numeric: str = ""  # the time and the covariates
    named: str = "id arm"  # the ids and the factors
    time: str | None = None
    unrelated: bool = False


def trial(seed, subjects=40, occasions=4):
    """Two arms of subjects with random slopes, four to a room. One subject is wild, and there are two typos."""
    rng, size = np.random.default_rng(seed), subjects * occasions
    who, when = np.divmod(np.arange(size), occasions)
    level, slope, age, room = rng.normal(size=(4, subjects))
    y = 40 + (2 * level + age)[who] + 3 * room[who // 4] + (1 + slope[who]) * when + rng.normal(size=size)
    y[who == 5] += 15 * (-1) ** np.arange(occasions)
    y[[2, 41]] += 14
    labels = {
        "id": [f"P{each:02}" for each in who],
        "room": [f"R{each:02}" for each in who // 4],
        "arm": np.array(["Active", "Control"])[who // 4 % 2],
        "site": np.array(["East", "North", "West"])[who % 3],
        "visit": [f"V{each}" for each in when],
    }
    day, dose = 14.0 * when + rng.uniform(0, 9, size), rng.uniform(1, 3, size)
    return pd.DataFrame(labels).assign(week=2.0 * when, day=day, age=50 + 8 * age[who], dose=dose, y=y)


def people(seed, n):
    """Three correlated variables. Three weights are wild, and one person is large throughout."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, 3)) + rng.normal(size=(n, 1))
    values[:3, 1] += 9
    values[3] += 5
    data = pd.DataFrame(values * [7, 9, 11] + [170, 70, 125], columns=["height", "weight", "sbp"])
    return data.assign(id=[f"P{each:02}" for each in range(n)], score=np.resize([1, 2, 2, 3], n))


def variables(data, columns, **keywords):
    return Study(
        data, {"subject": "id", "columns": columns.split(), **keywords}, columns, named="id", unrelated=True
    )


STUDIES = {
    "long": Study(
        trial(1),
        {"formula": "y ~ arm*week + age + site + (week | id)"},
        numeric="week age",
        named="id arm site",
        time="week",
    ),
    "wide": Study(
        trial(2).pivot(index=["id", "arm", "age"], columns="visit", values="y").reset_index(),
        {
            "subject": "id",
            "columns": ["V0", "V1", "V2", "V3"],
            "times": [0, 1, 2, 3],
            "fixed": "arm*time + age",
        }
        | {"structure": "ar1", "covariance_by": "arm"},
        responses="V0 V1 V2 V3",
        numeric="age",
    ),
    "unrelated": variables(people(5, 60), "height weight sbp"),
    "unrelated and tied": variables(people(1, 36), "weight score"),
    "unrelated and seldom measured": variables(
        people(9, 60).assign(sbp=lambda data: data["sbp"].tail(7)), "height weight sbp", structure="diagonal"
    ),
    "clusters": Study(trial(3), {"formula": "y ~ arm + dose + (1 | id)"}, numeric="dose"),
    "nested": Study(
        trial(4, 80, 3),
        {"formula": "y ~ week + (1 | room) + (week | room:id)"},
        numeric="week",
        named="id room",
        time="week",
    ),
    "own times": Study(trial(6), {"formula": "y ~ arm + day + sp_exp(day | id)"}, numeric="day", time="day"),
    "dropouts": Study(
        trial(7, 60)
        .query("visit < 'V2' or age < 56 and (visit < 'V3' or dose < 2.6)")
        .reset_index(drop=True),
        {"formula": "log(y) ~ arm*visit + dose + us(visit | id)"},
        responses="",
        numeric="dose",
        named="id arm visit",
    ),
    # Real data that fail a check, and draw warnings.
    "chicks": Study(
        pd.read_csv(Path(__file__).parents[2] / "structcov_core/examples/chicks.csv"),
        {
            "subject": "chick",
            "time": "day",
            "response": "weight",
            "fixed": "day*diet",
            "structure": "random-slope",
        },
        responses="weight",
        numeric="day",
        named="chick",
        time="day",
    ),
}
WITH_SLOW_TABLES = ("unrelated", "nested")


# The changes


@dataclass(frozen=True)
class Change:
    """A changed study, with what is needed to take its results back.

    Each method returns the factor by which the change should multiply a quantity, given that quantity's name.
    """

    study: Study
    factors: dict = field(default_factory=dict)  # by which each column was multiplied
    names: dict = field(default_factory=dict)  # the original of each new name
    rows: np.ndarray | None = None  # the original position of each row

    @property
    def unlike(self):
        """Whether one variable changed its unit, and the others did not."""
        return self.study.unrelated and bool(self.factors)

    def _among(self, columns, name):
        return [self.factors.get(word, 1.0) for word in re.findall(r"\w+", name) if word in columns.split()]

    def response(self, name=""):
        """For unrelated variables, it is the geometric mean over those that are named, or else over all."""
        responses = self.study.responses
        factors = self._among(responses, name) or self._among(responses, responses) or [1.0]
        return math.prod(factors) ** (1 / len(factors))

    def time(self, name=""):
        return self.factors.get(self.study.time, 1.0)

    def coefficient(self, name):
        # The structure "random-slope" calls its slope "time", whatever the column's name.
        per = self.time() if name == "time" else math.prod(self._among(self.study.numeric, name))
        return self.response(name) / per

    def product(self, name):
        return math.prod(map(self.coefficient, name.split()))

    def slope(self, name):
        return self.coefficient(self.study.numeric.split()[0])

    def component(self, name):
        if "correlation" in name:
            return 1.0
        name = {"slope": f"var({self.study.time})", "covariance": f"cov({self.study.time})"}.get(name, name)
        per = math.prod(self._among(self.study.numeric, name))
        return self.response(name) ** 2 / per ** (2 if "var(" in name else 1)

    def parameter(self, name):
        return (self.coefficient if name.startswith("fixed") else self.component)(name.split(" ", 1)[1])

    def derived(self, name):
        """It is NaN where the quantity is defined to depend on the units: it adds components, whatever theirs."""
        if name.startswith("direction") and (self.unlike or self.time() != 1):
            return math.nan
        if name.startswith("share") and self.unlike:
            return math.nan
        return self.response() if name.startswith("scale") else 1.0

    def difference(self, name):
        """It is NaN for variables in unlike units, whose differences mean nothing."""
        return math.nan if self.unlike else self.response()


def rescaled(study, columns, factor):
    data = study.data.assign(**{column: study.data[column] * factor for column in columns})
    return Change(replace(study, data=data), factors=dict.fromkeys(columns, factor))


def shuffled(study):
    rows = np.random.default_rng(0).permutation(len(study.data))
    return Change(replace(study, data=study.data.iloc[rows].reset_index(drop=True)), rows=rows)


def renamed(study):
    """Give names that sort the other way round. Keywords keep the reference levels and the order of the visits."""
    data, names, keywords = study.data.copy(), {}, {"order": {}, "reference": {}}
    for letter, column in zip("JKQ", study.named.split(), strict=False):
        old = sorted(set(data[column]))
        new = [f"{letter}x{len(old) - position:03}" for position in range(len(old))]
        data[column] = data[column].map(dict(zip(old, new, strict=True)))
        names |= dict(zip(new, map(str, old), strict=True))
        if column == "visit":
            keywords["order"][column] = new
        elif column in ("arm", "site"):
            keywords["reference"][column] = new[0]
    return Change(replace(study, data=data, keywords=study.keywords | keywords), names=names)


def changes(study, factors):
    """Rescale each column in turn, by the next of the `factors`. Also shuffle the rows, and rename the levels."""
    groups = [[column] for column in f"{study.responses} {study.numeric}".split()]
    if study.responses and not study.unrelated:
        groups = [study.responses.split(), *([column] for column in study.numeric.split())]
    units = {
        f"{'+'.join(each)} by {by:g}": rescaled(study, each, by)
        for each, by in zip(groups, factors, strict=False)
    }
    return units | {"shuffled": shuffled(study), "renamed": renamed(study)}


# The tables


class Asked:
    """A fit, and the answers that several tables share."""

    def __init__(self, study, method):
        self.study, self.fit = study, fit(study.data, **study.keywords, **METHODS[method])
        self.by = "arm" if "arm" in study.named else None
        self.robust, self.along = method != "reml", next(iter(study.numeric.split()), None)

    @cached_property
    def means(self):
        return self.fit.means(self.by)

    @cached_property
    def path(self):
        return self.fit.monitor()

    @property
    def outliers(self):
        return list(self.fit.subjects.query("outlier")["id"])

    @property
    def arm_weights(self):
        reference = self.study.keywords.get("reference", {}).get("arm", "Active")
        return {arm: -1 if arm == reference else 1 for arm in self.study.data["arm"].unique()}

    def vcov(self):
        return self.fit.vcov.reset_index().melt("term", var_name="other", value_name="estimate")

    def predictions(self):
        table = self.fit.predict(random=len(self.fit.levels) > 0, new=True)
        table = table.rename_axis(["row", "occasion"][: table.index.nlevels]).reset_index()
        return table.assign(row=table["row"] + 1).astype(dict.fromkeys(text_columns(table), str))

    def quantiles(self):
        """Subjects at equal distances may swap their places, so the points of the Q-Q plot go without ids."""
        points = self.fit.subjects[["occasions", "distance"]].assign(x=export.chi_quantiles(self.fit))
        return points.sort_values("x")

    def along_path(self, name, labels):
        table = pd.DataFrame(getattr(self.path, name), self.path.breakdowns, pd.Index(labels, name="name"))
        return table.rename_axis("breakdown").stack().reset_index(name="estimate")

    def comparison(self):
        """Criteria shift with the units, so only their differences count."""
        table = self.fit.compare().table
        if self.study.unrelated:  # any other structure takes the variables to share a unit
            table = table[table["structure"].str.contains("heterogeneous|unstructured|diagonal")]
        return table.assign(
            **{name: table[name] - table[name].min() for name in ("criterion", "delta", "aic", "bic")}
        )

    def covariance(self):
        table = export.result_tables(self.fit).get("covariance")
        if table is None:
            return None
        return table.melt([name for name in ("group", "occasion") if name in table], value_name="estimate")


def sentences(texts):
    return pd.DataFrame({"text": list(texts)}, dtype=object)


def squared(unit):
    return lambda change, name: unit(change, name) ** 2


@dataclass(frozen=True)
class Table:
    get: Callable  # from an `Asked`; it gives None or False where the table does not apply
    unit: Callable | None = None  # of the columns in `WITH_UNIT`, given a `Change` and the row's text
    slow: bool = False
    seeded: tuple = ()  # columns that vary with the seed; ids that sort differently get other random draws


WITH_UNIT = {"estimate", "se", "se_adjusted", "lower", "upper", "variance", "mean", "sd"}
WITH_UNIT |= {"response", "fitted", "residual", "expected", "expected_sd", "predicted"}

TABLES = {
    "fixed": Table(lambda a: a.fit.fixed, Change.coefficient),
    "components": Table(lambda a: a.fit.components, Change.component),
    "derived": Table(lambda a: a.fit.derived, Change.derived),
    "levels": Table(lambda a: a.fit.levels, squared(Change.response)),
    "random_effects": Table(lambda a: a.fit.random_effects, lambda c, name: c.coefficient(name.split()[-1])),
    "subjects": Table(lambda a: a.fit.subjects),
    "measurements": Table(lambda a: a.fit.measurements, Change.response),
    "set_aside": Table(lambda a: a.fit.set_aside, Change.response),
    "wild_levels": Table(lambda a: a.fit.wild_levels),
    "patterns": Table(lambda a: a.fit.patterns.astype({"observed": str})),
    "labels": Table(lambda a: sentences(a.fit.labels.values())),
    "checks": Table(lambda a: sentences(str(asdict(check)) for check in a.fit.checks)),
    "warnings": Table(lambda a: sentences(a.fit.warnings)),
    "tests": Table(lambda a: pd.concat([a.fit.tests(2), a.fit.tests(3)]), Change.difference),
    "means.means": Table(lambda a: a.means.means, Change.response),
    "means.differences": Table(lambda a: a.means.differences, Change.difference),
    "means.changes": Table(lambda a: a.means.changes, Change.difference),
    "means.original": Table(lambda a: a.means.original),
    "means.ratios": Table(lambda a: a.means.ratios),
    "means.note": Table(lambda a: sentences([a.means.note])),
    "vcov": Table(Asked.vcov, Change.product),
    "answer.table": Table(lambda a: a.by and a.fit.answer().table, Change.difference),
    "contrast": Table(lambda a: a.by and a.fit.contrast({a.by: a.arm_weights}), Change.difference),
    "slopes": Table(lambda a: a.along and a.fit.slopes(a.along, a.by), Change.slope),
    "curve": Table(
        lambda a: a.along and a.fit.curve(a.along, a.by, points=5).drop(columns="value"), Change.response
    ),
    "predict": Table(Asked.predictions, Change.response),
    "with_ids": Table(
        lambda a: a.fit.subject != "row" and a.fit.with_ids(a.fit.subjects).astype({a.fit.subject: str})
    ),
    "bootstrap": Table(
        lambda a: a.robust and a.fit.bootstrap(99), Change.parameter, seeded=("se", "lower", "upper")
    ),
    "compare.table": Table(Asked.comparison, slow=True),
    "monitor.fixed": Table(
        lambda a: a.along_path("fixed", a.fit.fixed["term"]), Change.coefficient, slow=True
    ),
    "monitor.components": Table(
        lambda a: a.along_path("components", a.fit.components["name"]), Change.component, slow=True
    ),
    "monitor.distances": Table(lambda a: a.along_path("distances", a.fit.subjects["id"]), slow=True),
    "monitor.notes": Table(lambda a: sentences(a.path.notes), slow=True),
    "recommend_breakdown": Table(
        lambda a: sentences([export.recommend_breakdown(a.fit, a.path).reason]), slow=True
    ),
    "result_tables": Table(Asked.covariance, squared(Change.response)),  # its other tables are those above
    "chi_quantiles": Table(Asked.quantiles),
    "wrong_values": Table(lambda a: a.fit.options["screen"] and export.wrong_values(a.fit), Change.response),
    "variable_summary": Table(
        lambda a: a.study.unrelated and export.variable_summary(a.fit), Change.response
    ),
    "odd_variables": Table(
        lambda a: a.study.unrelated and export.odd_variables(a.fit, a.outliers), Change.response
    ),
}


def tables(study, method, slow):
    asked = Asked(study, method)
    found = {name: table.get(asked) for name, table in TABLES.items() if slow or not table.slow}
    return {name: table for name, table in found.items() if isinstance(table, pd.DataFrame)}


# The comparison


def text_columns(table):
    return [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]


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
