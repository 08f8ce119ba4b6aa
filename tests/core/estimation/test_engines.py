"""Both engines against the sums written out subject by subject."""

from dataclasses import replace

import numpy as np
import pytest

from structcov_core.estimation.batched import invert
from structcov_core.estimation.engines import effects
from structcov_core.estimation.engines.effects import EffectsEngine
from structcov_core.estimation.engines.tiles import TileEngine
from structcov_core.models.design import Design
from structcov_core.simulation import example_theta
from structcov_core.structures import structure

N, K = 80, 4


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize(
    ("kind", "name"),
    [(TileEngine, name) for name in ("random-slope", "unstructured", "ar1-heterogeneous")]
    + [(EffectsEngine, name) for name in ("random-slope", "compound-symmetry", "independent")],
)
def test_sums_over_subjects(kind, name, shared, monkeypatch):
    if shared:
        monkeypatch.setattr(effects, "BATCH_ELEMENTS", 0)  # as when the products of X are too large to keep
    random, family = np.random.default_rng(0), structure(name, K)
    y, x = random.standard_normal((N, K)), random.standard_normal((K, 3) if shared else (N, K, 3))
    y[:, 1:][random.random((N, K - 1)) < 0.4] = np.nan
    design = replace(Design.from_arrays(y, x, family), times=np.arange(float(K)))
    engine, theta, beta, w = kind(design), example_theta(family), random.standard_normal(3), random.random(N)

    expected = []
    for i, seen in enumerate(design.observed):
        matrix, rows = family.matrix(theta)[seen][:, seen], design.x[design.cell[i]][seen]
        precision, r = np.linalg.inv(matrix), y[i, seen] - rows @ beta
        whitened = precision @ family.jacobian(theta)[:, seen][:, :, seen]
        expected.append(
            (
                r @ precision @ r,
                np.linalg.slogdet(matrix)[1],
                rows.T @ precision @ rows,
                rows.T @ precision @ r,
                whitened @ precision @ r @ r - np.trace(whitened, axis1=1, axis2=2),
                np.trace(whitened, axis1=1, axis2=2),
                np.einsum("aij,bji->ab", whitened, whitened),
            )
        )
    geometry, weights = engine.geometry(theta[None]), (w[engine.subjects] * engine.count)[None]
    residuals, blocks = engine.residuals(geometry, beta[None]), engine.by_block(weights)
    found = (
        (residuals.squares * weights).sum(),
        (geometry.logdet * blocks).sum(),
        engine.normal(geometry, weights)[0],
        engine.beta_score(residuals, weights)[0],
        engine.theta_score(geometry, residuals, weights, blocks)[0],
        blocks[0] @ engine.traces(geometry),
        engine.gram(geometry, blocks)[0],
    )
    for ours, terms in zip(found, zip(*expected, strict=True), strict=True):
        assert ours == pytest.approx(np.tensordot(w, terms, 1))


def test_a_few_missed_occasions_among_many():
    random, family = np.random.default_rng(1), structure("ar1-heterogeneous", 20)
    y = np.where(random.random((30, 20)) < 0.1, np.nan, random.standard_normal((30, 20)))
    engine, theta = TileEngine(Design.from_arrays(y, np.eye(20), family)), example_theta(family)
    geometry = engine.geometry(np.array([theta, theta]))
    blocks = [
        (row[seen], family.matrix(theta)[seen][:, seen]) for row, seen in zip(y, ~np.isnan(y), strict=True)
    ]
    squares = engine.by_subject(engine.residuals(geometry, np.zeros((2, 20))).squares[1])
    assert list(squares) == pytest.approx([r @ np.linalg.solve(matrix, r) for r, matrix in blocks])
    logdet = sum(np.linalg.slogdet(matrix)[1] for _, matrix in blocks)
    assert geometry.logdet[1] @ engine.by_block(engine.count) == pytest.approx(logdet)


def test_an_indefinite_matrix_spoils_no_other_in_its_batch():
    matrices = np.eye(3) + np.array([0.5, -0.7, 0.1])[:, None, None] * (1 - np.eye(3))
    inverses, pivots = invert(matrices)
    assert list(pivots.min(axis=1) > 0) == [True, False, True]
    assert inverses == pytest.approx(np.linalg.inv(matrices))
    assert pivots.prod(axis=1) == pytest.approx(np.linalg.det(matrices))
