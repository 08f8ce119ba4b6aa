"""Simulated studies beyond two arms on a grid: clusters, nested groups, unequal arms, many sites and a diary."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Simulated:
    data: pd.DataFrame  # `id` is the subject, and `y` the response
    formula: str
    beta: list[float]
    theta: list[float]


def clusters(n: int, random: np.random.Generator) -> Simulated:
    """Clusters of 2 to 30, with a covariate within them and a treatment between them."""
    who = np.repeat(np.arange(n), random.integers(2, 31, n))
    x = random.standard_normal(len(who))
    y = 10 + x + 2 * (who % 2) + 2**0.5 * random.standard_normal(n)[who] + random.standard_normal(len(who))
    data = pd.DataFrame({"id": who, "arm": np.array(["A", "B"])[who % 2], "x": x, "y": y})
    return Simulated(data, "y ~ x + arm + (1 | id)", [10, 1, 2], [2, 1])


def nested(n: int, random: np.random.Generator) -> Simulated:
    """Schools of 2 to 6 pupils, each measured 2 to 4 times."""
    school = np.repeat(np.arange(n), random.integers(2, 7, n))
    visits = random.integers(2, 5, len(school))
    pupil = np.repeat(np.arange(len(school)), visits)
    who, time = school[pupil], np.arange(len(pupil)) - (np.cumsum(visits) - visits)[pupil]
    y = 10 + time + 2 * (who % 2) + 2**0.5 * random.standard_normal(n)[who]
    y += 1.5**0.5 * random.standard_normal(len(school))[pupil] + random.standard_normal(len(pupil))
    data = pd.DataFrame(
        {"id": who, "pupil": pupil, "arm": np.array(["A", "B"])[who % 2], "time": time, "y": y}
    )
    return Simulated(data, "y ~ time + arm + (1 | id/pupil)", [10, 1, 2], [2, 1.5, 1])


def _autoregressive(rho: np.ndarray, k: int, random: np.random.Generator) -> np.ndarray:
    errors = random.standard_normal((len(rho), k))
    for j in range(1, k):
        errors[:, j] = rho * errors[:, j - 1] + np.sqrt(1 - rho**2) * errors[:, j]
    return errors


def _long(y: np.ndarray, second: np.ndarray, kept: np.ndarray) -> pd.DataFrame:
    who, time = np.nonzero(kept)
    return pd.DataFrame({"id": who, "arm": np.where(second[who], "B", "A"), "time": time, "y": y[who, time]})


def unequal_arms(n: int, random: np.random.Generator) -> Simulated:
    """AR(1) at five occasions. A third of the subjects have twice the standard deviation and another correlation."""
    second = np.arange(n) % 3 == 0
    errors = _autoregressive(np.where(second, 0.7, 0.3), 5, random) * np.where(second, 2, 1)[:, None]
    y = 10 + np.arange(5) + 2 * second[:, None] + errors
    formula = "y ~ time + arm + ar1(time | arm / id)"
    return Simulated(_long(y, second, np.isfinite(y)), formula, [10, 1, 2], [1, 0.3, 4, 0.7])


def diary(n: int, random: np.random.Generator) -> Simulated:
    """AR(1) over 90 days, of which 8% are missing at scattered places."""
    second = np.arange(n) % 2 == 1
    y = 10 + 0.01 * np.arange(90) + 2 * second[:, None] + _autoregressive(np.full(n, 0.6), 90, random)
    data = _long(y, second, random.random(y.shape) > 0.08)
    return Simulated(data, "y ~ time + arm + ar1(time | id)", [10, 0.01, 2], [1, 0.6])


def many_sites(n: int, random: np.random.Generator) -> Simulated:
    """Five occasions and a random slope, with a factor of 120 sites and a covariate between the subjects."""
    second, site, age = np.arange(n) % 2 == 1, random.integers(120, size=n), random.normal(50, 10, n)
    effects = random.multivariate_normal([0, 0], [[2, 0.2], [0.2, 0.3]], n)
    y = (10 + 0.1 * age + 2 * second + effects[:, 0])[:, None] + np.arange(5) * (1 + effects[:, 1:])
    data = _long(y + random.standard_normal(y.shape), second, np.isfinite(y))
    data = data.assign(age=age[data.id], site=[f"s{each:03}" for each in site[data.id]])
    formula = "y ~ time + arm + age + site + (time | id)"
    return Simulated(data, formula, [10, 1, 2, 0.1] + [0] * 119, [2, 0.2, 0.3, 1])


def moved(study: Simulated, share: float, distance: float, random: np.random.Generator) -> pd.DataFrame:
    """Return the data with a share of the subjects shifted and scattered by `distance`."""
    ids = study.data.id.unique()
    far = study.data.id.isin(random.permutation(ids)[: round(share * len(ids))])
    return study.data.assign(y=study.data.y + far * distance * (1 + random.standard_normal(len(far))))
