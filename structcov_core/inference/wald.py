"""A Wald F test for each term of the fixed effects."""

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ..models.study import Study
from ..types import Array
from .uncertainty import Uncertainty


def wald_tests(study: Study, uncertainty: Uncertainty) -> pd.DataFrame:
    """Test each term after all others that do not contain it (type II), so that no coding matters.

    A term that those others span has no degrees of freedom, and no test.
    """
    effects, beta_map = study.effects, uncertainty.estimate.units.beta_map
    # In these coordinates the estimate has the covariance matrix I, and a model is a subspace.
    whitening = np.linalg.solve(np.linalg.cholesky(uncertainty.kept_covariance), np.linalg.inv(beta_map))
    columns, rows = whitening @ study.aliases, []
    constant = columns[:, :0]
    for term in effects.formula.terms:
        own = columns[:, [column.term == term for column in effects.columns]]
        if (
            not effects.formula.intercept
            and not constant.size
            and len(term) == 1
            and effects.variables[term[0]].levels
        ):
            constant = own.sum(axis=1, keepdims=True)  # a mean for each level: test that they are equal
        others = columns[:, [not set(term) <= set(column.term) for column in effects.columns]]
        others = _span(np.hstack([constant, others]))
        added = own - others @ (others.T @ own)
        count = _span(np.hstack([others, own])).shape[1] - others.shape[1]
        axes = np.linalg.svd(added, full_matrices=False)[0][:, :count]
        test = _f_test(uncertainty, axes.T @ whitening) if count else (np.nan, 0, np.nan, np.nan)
        rows.append((":".join(term), *test))
    return pd.DataFrame(rows, columns=["term", "f", "df_numerator", "df_denominator", "p"])


def _span(columns: Array) -> Array:
    """Return an orthonormal basis of the columns' span."""
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    basis: Array = vectors[:, values > 1e-10]
    return basis


def _f_test(uncertainty: Uncertainty, hypothesis: Array) -> tuple[float, int, float, float]:
    """Combine independent t statistics, with the degrees of freedom of Fai and Cornelius (1996)."""
    parts, count = uncertainty.contrasts(hypothesis), len(hypothesis)
    statistic = float(np.mean((parts.estimate / parts.spread) ** 2))
    df = float(parts.df.min() if parts.df.min() <= 2 else 2 + count / np.sum(1 / (parts.df - 2)))
    return statistic, count, df, float(fdtrc(count, df, statistic))
