"""Made-up studies with crossed random effects, with their true values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Made:
    data: pd.DataFrame  # the response is y
    formula: str
    beta: tuple[float, ...]
    theta: tuple[float, ...]
    item: str  # the grouping of which `spoiled` makes one level wild


def _effects(random: np.random.Generator, spread: list[list[float]], count: int) -> np.ndarray:
    return random.multivariate_normal(np.zeros(len(spread)), spread, count)


def people_by_items(random: np.random.Generator, people: int, items: int, seen: float = 1.0) -> Made:
    """Everyone meets every item, in one of two conditions, with a correlated slope on each."""
    person, item = np.divmod(np.flatnonzero(random.random(people * items) < seen), items)
    x = (person + item) % 2 - 0.5
    own = _effects(random, [[2500, 300], [300, 400]], people)[person]
    own += _effects(random, [[900, 100], [100, 225]], items)[item]
    y = 600 + own[:, 0] + (30 + own[:, 1]) * x + random.normal(0, 50, len(x))
    data = pd.DataFrame({"person": person, "item": item, "x": x, "y": y})
    theta = 2500, 300, 400, 900, 100, 225, 2500
    return Made(data, "y ~ x + (x | person) + (x | item)", (600, 30), theta, "item")


def ratings(
    random: np.random.Generator,
    targets: int,
    raters: int,
    theta: tuple[float, float, float] = (0.72, 3.7, 0.3),
    seen: float = 1.0,
) -> Made:
    """A reliability study. By default its variances are those of the penicillin assay."""
    target, rater = np.divmod(np.flatnonzero(random.random(targets * raters) < seen), raters)
    sds = np.sqrt(theta)
    y = 23 + random.normal(0, sds[0], targets)[target] + random.normal(0, sds[1], raters)[rater]
    data = pd.DataFrame({"target": target, "rater": rater, "y": y + random.normal(0, sds[2], len(y))})
    return Made(data, "y ~ 1 + (1 | target) + (1 | rater)", (23,), theta, "target")


def moving_pupils(
    random: np.random.Generator, pupils: int, teachers: int, schools: int, years: int = 4
) -> Made:
    """Each year a pupil gets another teacher of the school, and one in ten changes school."""
    pupil, year = np.divmod(np.arange(pupils * years), years)
    school = np.empty((pupils, years), dtype=int)
    school[:, 0] = random.integers(schools, size=pupils)
    for later in range(1, years):
        moves = random.random(pupils) < 0.1
        school[:, later] = np.where(moves, random.integers(schools, size=pupils), school[:, later - 1])
    first = np.linspace(0, teachers, schools + 1).astype(int)
    at = school.ravel()
    teacher = random.integers(first[at], first[at + 1])
    y = 50 + 2 * year + random.normal(0, 6, pupils)[pupil] + random.normal(0, 2, teachers)[teacher]
    y += random.normal(0, 3, schools)[at] + random.normal(0, 4, len(y))
    data = pd.DataFrame({"pupil": pupil, "teacher": teacher, "school": at, "year": year, "y": y})
    formula = "y ~ year + (1 | pupil) + (1 | teacher) + (1 | school)"
    return Made(data, formula, (50, 2), (36, 4, 9, 16), "teacher")


def long_sessions(random: np.random.Generator, people: int, trials: int) -> Made:
    """Nothing is crossed here, but each subject is large."""
    person = np.repeat(np.arange(people), trials)
    x, own = random.normal(size=len(person)), _effects(random, [[2500, 300], [300, 400]], people)[person]
    y = 600 + own[:, 0] + (30 + own[:, 1]) * x + random.normal(0, 50, len(x))
    data = pd.DataFrame({"person": person, "x": x, "y": y})
    return Made(data, "y ~ x + (x | person)", (600, 30), (2500, 300, 400, 2500), "person")


def spoiled(random: np.random.Generator, made: Made, shift: float = 8.0) -> tuple[pd.DataFrame, np.ndarray]:
    """Multiply 4% of the responses by ten, and shift one item by so many standard deviations of the items' means.

    Return the data, and which rows are wrong.
    """
    data, items = made.data.copy(), made.data[made.item]
    wild, slips = (items == random.choice(items)).to_numpy(), random.random(len(data)) < 0.04
    data.loc[wild, "y"] += shift * data["y"].groupby(items).mean().std()
    data.loc[slips, "y"] *= 10
    return data, wild | slips
