"""A small study and a formula for each seed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MEANS = {
    "plain": (
        "arm*visit",
        "arm*t",
        "arm*t + base",
        "arm + visit + x",
        "arm*sex + t",
        "base*visit + arm*visit",
        "(arm + sex + t)^2",
    ),
    "spline": ("arm*ns(t, df = 2)", "arm + bs(t, df = 3)", "arm*poly(t, 2)", "ns(base, df = 3) + arm*t"),
    "missing margin": (
        "arm:visit",
        "t + arm:t",
        "visit + arm:visit",
        "arm/sex + t",
        "0 + arm*t",
        "0 + visit + arm",
        "0 + arm:visit",
        "base:visit + arm:visit",
        "arm:visit + sex:visit",
    ),
    "empty cell": ("arm*visit", "arm*sex + t", "arm*sex + arm*visit"),
    "ill-fitting mean": ("arm + t", "arm*t"),
}
RANDOM_TERMS = (
    "(1 | id)",
    "(t | id)",
    "(t || id)",
    "(1 | site/id)",
    "(1 | site) + (t | id)",
    "(1 | id) + (1 | rater)",
    "(t | id) + (1 | rater)",
)
STRUCTURES = ("us", "cs", "csh", "ar1", "ar1h", "ad", "adh", "toep", "toeph", "sp_exp")
MMRM_SHARE, ML_SHARE, BY_ARM_SHARE = 0.4, 0.2, 0.15
SITES, RATERS = 6, 7


@dataclass(frozen=True)
class Case:
    seed: int
    kind: str
    peer: str
    formula: str
    estimator: str
    data: pd.DataFrame

    @property
    def adjusted(self) -> bool:
        """Whether Kenward–Roger and the sandwich are compared too. R's are slow, and need many subjects."""
        by_subject = self.peer == "lmer" and "site" not in self.formula and "rater" not in self.formula
        return by_subject and self.estimator == "reml" and self.kind in ("plain", "spline")


def case(seed: int) -> Case:
    random = np.random.default_rng(seed)
    kind = list(MEANS)[seed % len(MEANS)]
    mean = str(random.choice(MEANS[kind]))
    if random.random() < MMRM_SHARE:
        structure = random.choice(STRUCTURES)
        time = "t" if structure == "sp_exp" else "visit"
        subject = "arm / id" if random.random() < BY_ARM_SHARE and structure in ("cs", "ar1") else "id"
        peer, covariance = "mmrm", f"{structure}({time} | {subject})"
    else:
        peer, covariance = "lmer", str(random.choice(RANDOM_TERMS))
    estimator = "ml" if random.random() < ML_SHARE else "reml"
    data = _study(random, curved=kind == "ill-fitting mean", rated="rater" in covariance)
    if kind == "empty cell":
        other = data.sex == "M" if "sex" in mean else data.visit == "V2"
        data = data[~((data.arm == "B") & other)].reset_index(drop=True)
    return Case(seed, kind, peer, f"y ~ {mean} + {covariance}", estimator, data)


def _study(random: np.random.Generator, curved: bool, rated: bool) -> pd.DataFrame:
    """Return 24 to 36 subjects at 4 or 5 visits, of whom some drop out or miss a visit."""
    n, k, arms = random.integers(24, 37), random.integers(4, 6), random.integers(2, 4)
    subject, t = np.repeat(np.arange(n), k), np.tile(np.arange(k), n)
    arm, sex, site = subject % arms, subject // arms % 2, random.integers(SITES, size=n)[subject]
    base, x, rater = (
        random.normal(10, 2, n)[subject],
        random.normal(size=n * k),
        random.integers(RATERS, size=n * k),
    )
    lags = np.abs(np.subtract.outer(np.arange(k), np.arange(k)))
    noise = random.normal(size=(n, k)) @ np.linalg.cholesky(random.uniform(0, 0.6) ** lags).T
    y = 20 + 0.5 * t + 0.4 * arm * t + 0.3 * base + 0.5 * sex + 0.3 * x + noise.ravel()
    y += random.normal(0, 1.5, n)[subject] + random.normal(0, random.choice([0.1, 0.6]), n)[subject] * t
    y += random.normal(size=SITES)[site] + rated * random.normal(size=RATERS)[rater]
    if curved:  # growth that bends and fans out, as a young animal's does
        y = 20 + (y - 20) * np.exp(0.5 * t)
    last = np.where(random.random(n) < random.choice([0, 0.3]), random.integers(1, k, n), k)
    seen = (t <= last[subject]) & (random.random(n * k) > random.choice([0, 0.08]))
    columns = {
        "id": [f"s{each:02}" for each in subject],
        "site": [f"c{each}" for each in site],
        "rater": [f"r{each}" for each in rater],
        "arm": np.array(list("ABC"))[arm],
        "sex": np.array(list("FM"))[sex],
        "visit": [f"V{each + 1}" for each in t],
        "t": t,
        "base": base.round(1),
        "x": x.round(2),
        "y": y.round(2),
    }
    return pd.DataFrame(columns)[seen].reset_index(drop=True)
