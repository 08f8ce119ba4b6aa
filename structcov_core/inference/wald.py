"""A Wald F test for each term of the fixed effects."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ..data.study import Study
from ..estimation.batched import inverse
from ..types import Array
from .uncertainty import Uncertainty


def wald_tests(study: Study, uncertainty: Uncertainty) -> pd.DataFrame:
    """Test each term after all others that do not contain it (type II), so that no coding matters."""
    effects, beta_map = study.effects.keeping(study.kept), uncertainty.estimate.units.beta_map
    covariance = beta_map @ uncertainty.kept_covariance @ beta_map.T
    identity, rows = np.eye(len(covariance)), []
    has_constant = effects.formula.intercept
    for term in effects.formula.terms:
        own = identity[[column.term == term for column in effects.columns]]
        if not has_constant and len(term) == 1 and effects.variables[term[0]].levels:
            own, has_constant = own[1:] - own[:1], True  # a mean for each level: test that they are equal
        if not len(own):
            continue
        above = identity[[set(term) < set(column.term) for column in effects.columns]]
        if len(above):
            own = own - own @ covariance @ above.T @ inverse(above @ covariance @ above.T) @ above
        rows.append((":".join(term), *_f_test(uncertainty, own, covariance)))
    return pd.DataFrame(rows, columns=["term", "f", "df_numerator", "df_denominator", "p"])


def _f_test(
    uncertainty: Uncertainty, hypothesis: Array, covariance: Array
) -> tuple[float, int, float, float]:
    """Combine independent t statistics, with the degrees of freedom of Fai and Cornelius (1996)."""
    axes = np.linalg.eigh(hypothesis @ covariance @ hypothesis.T)[1]
    parts, count = uncertainty.contrasts(axes.T @ hypothesis), len(hypothesis)
    statistic = float(np.mean((parts.estimate / parts.spread) ** 2))
    if count == 1 or parts.df.min() <= 2:
        df = float(parts.df.min())
    else:
        excess = float(np.sum(2 / (parts.df - 2)))
        df = 2 + 2 * count / excess
    return statistic, count, df, float(fdtrc(count, df, statistic))
