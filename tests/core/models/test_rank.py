"""A column's scale is that of its true values, and not that of its rounding or of its wild values."""

import numpy as np
import pandas as pd
import pytest

from structcov_core import fit
from structcov_core.models.rank import typical_sizes


def mostly_at(usual, others):
    """Four rows in five have the `usual` x."""
    random, who = np.random.default_rng(0), np.arange(200) // 5
    x = np.where(np.arange(200) % 5, usual, np.resize(others, 40)[who])
    y = random.normal(size=40)[who] + random.normal(size=200) + x
    return pd.DataFrame({"id": who, "x": x, "y": y})


@pytest.mark.parametrize(
    ("terms", "exact_terms", "others"),
    [
        ("bs(x, knots = 0.3, Boundary.knots = c(0, 5)) + (1 | id)", None, [0.1, 1, 2, 3, 4]),
        ("poly(x, 2) + (1 | id)", "x + I(x^2) + (1 | id)", [0.1, 0.5]),
        ("I(x - 0.3) + (I(x - 0.3) | id)", None, [-1, 1, 2]),
    ],
)
def test_zeros_that_were_computed_give_the_fit_of_exact_ones(terms, exact_terms, others):
    rounded = fit(mostly_at(0.1 + 0.2, others), f"y ~ {terms}", estimator="ml")
    exact = fit(mostly_at(0.3, others), f"y ~ {exact_terms or terms}", estimator="ml")
    assert len(rounded.fixed) == len(exact.fixed)
    assert rounded.minus_2_loglik == pytest.approx(exact.minus_2_loglik)


@pytest.mark.parametrize(
    ("usual", "other", "count", "typical"),
    [(1e-17, 2.0, 10, 2.0), (2.0, 1e17, 40, 2.0), (1e-12, 999.0, 3, 1e-12), (0.0, 1e-30, 1, 1e-30)],
)
def test_rounding_and_wild_values_are_told_apart(usual, other, count, typical):
    column = np.where(np.arange(100) < count, other, usual)
    assert typical_sizes(column[:, None], 1000) == [typical]
