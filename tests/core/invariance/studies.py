"""The studies, and the changes of units, order and names that must leave their results alone."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd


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
        pd.read_csv(Path(__file__).parents[3] / "structcov_core/examples/chicks.csv"),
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
