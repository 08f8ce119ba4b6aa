"""The algebra of random effects, against the normal law's formulas with the full V."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from structcov_core import fit
from structcov_core.estimation.screen import predictions
from structcov_core.estimation.screen.effects import effects_batches
from structcov_core.estimation.screen.effects_tests import EffectsTests
from structcov_core.estimation.screen.prediction_tests import PredictionTests
from structcov_core.estimation.screen.refit import refit
from structcov_core.models.design import Design
from structcov_core.models.keywords import Keywords
from structcov_core.models.preparation import prepare
from structcov_core.tables.table import as_table

TERMS = ["(1 | a)", "(x | a)", "(x | a/b)", "(1 | a) + (1 | a:b) + (x || a:b:c)"]


def table():
    random = np.random.default_rng(1)
    a = np.repeat(np.arange(40), random.integers(1, 40, 40))
    b, c, x = np.arange(len(a)) // 12, np.arange(len(a)) // 4, random.standard_normal(len(a))
    effects = sum(random.normal(size=len(a))[g] + x * random.normal(size=len(a))[g] for g in (a, b, c))
    return pd.DataFrame({"a": a, "b": b, "c": c, "x": x, "y": effects + random.standard_normal(len(a))})


def fitted(terms):
    design = prepare(as_table(table()), Keywords.from_keywords(formula=f"y ~ x + {terms}")).design
    kept = design.observed & (np.random.default_rng(2).random(design.y.shape) < 0.8)
    kept[:, 0] = True
    return design, kept, refit(design, kept, np.zeros(2), design.structure.start(np.ones(1)))


@pytest.mark.parametrize("terms", TERMS)
def test_predictions_are_the_conditional_normal_law(terms):
    design, kept, reference = fitted(terms)
    found, residuals = (
        predictions(design, reference.beta, reference.theta, kept),
        design.residuals(reference.beta),
    )
    for i in range(10):
        v, r = design.covariances(reference.theta, np.array([i]))[0], residuals[i]
        for j in range(design.sizes[i]):
            given = np.setdiff1d(np.flatnonzero(kept[i]), j)
            slopes = np.linalg.solve(v[np.ix_(given, given)], v[given, j])
            assert found.errors[i, j] == pytest.approx(r[j] - slopes @ r[given])
            assert found.sds[i, j] ** 2 == pytest.approx(v[j, j] - slopes @ v[given, j])
        own = np.flatnonzero(kept[i])
        assert found.squares[i] == pytest.approx(r[own] @ np.linalg.solve(v[np.ix_(own, own)], r[own]))


@pytest.mark.parametrize("terms", TERMS[1:3])
def test_p_values_are_about_those_of_the_delta_method_with_the_full_v(terms):
    """That takes the error which θ adds at its average, and the finite differences take it as it is."""
    design, kept, reference = fitted(terms)
    residuals, none = design.residuals(reference.beta), np.zeros(design.k)
    batch = effects_batches(design, design.sizes > 20, none)[0]
    rows, given = np.arange(len(batch.subjects)), kept[batch.subjects, : batch.width]
    tested = design.observed[batch.subjects, : batch.width] & ~given
    ours = EffectsTests(design, batch, residuals, reference)
    full = PredictionTests(design, batch.subjects, residuals, reference, none)
    for ask in (
        lambda each: each.measurements(rows, given, tested)[tested],
        lambda each: each.subjects(rows, given),
    ):
        assert norm.isf(ask(ours) / 2) == pytest.approx(norm.isf(ask(full) / 2), abs=0.1)


def test_no_full_v_is_formed(monkeypatch):
    monkeypatch.delattr(Design, "covariances")
    monkeypatch.delattr(Design, "jacobians")
    data = table()
    data.loc[30, "y"] = 100
    assert 31 in fit(data, "y ~ x + (x | a/b)", estimator="reml", screen=True).set_aside.row.tolist()
