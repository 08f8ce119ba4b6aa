"""Every engine against the sums written out subject by subject."""

from dataclasses import replace

import numpy as np
import pytest

from structcov_core.estimation.batched import invert
from structcov_core.estimation.engines import (
    ChainEngine,
    DenseEngine,
    EffectsEngine,
    StratifiedEngine,
    TileEngine,
    engine_for,
)
from structcov_core.models.design import Design
from structcov_core.simulation import example_theta
from structcov_core.structures import Effects, Mixed, PerGroup, Sites, structure

N, K = 80, 4


def check_sums(engine, theta):
    design, random = engine.design, np.random.default_rng(5)
    beta, w, expected = random.standard_normal(design.q), random.random(design.n), []
    for i, observed in enumerate(design.observed):
        seen, one = np.flatnonzero(observed), np.array([i])
        matrix, rows = design.covariances(theta, one)[0][seen][:, seen], design.x[design.cell[i]][seen]
        assert design.variances(theta)[i, seen] == pytest.approx(matrix.diagonal())
        precision, r = np.linalg.inv(matrix), design.y[i, seen] - rows @ beta
        whitened = precision @ design.jacobians(theta, one)[0][:, seen][:, :, seen]
        expected.append(
            (
                r @ precision @ r,
                np.linalg.slogdet(matrix)[1],
                rows.T @ precision @ rows,
                rows.T @ precision @ r,
                whitened @ precision @ r @ r - np.trace(whitened, axis1=1, axis2=2),
                np.trace(whitened, axis1=1, axis2=2),
                np.einsum("aij,bji->ab", whitened, whitened),
                (mean := rows @ beta) @ precision @ mean,
                whitened @ precision @ mean @ mean,
            )
        )
    weights, single = (w[engine.subjects] * engine.count)[None], engine.geometry(theta[None])
    # The point sits second in a batch, with a geometry and weights that are the batch's or are shared.
    for geometry, batch in (
        (single, np.vstack([2 * weights, weights])),
        (engine.geometry(np.array([theta / 2, theta])), weights),
    ):
        residuals, blocks = engine.residuals(geometry, np.array([0 * beta, beta])), engine.by_block(batch)
        means = engine.residuals(geometry, np.array([0 * beta, beta]), response=False)
        found = (
            (residuals.squares * weights)[-1].sum(),
            (geometry.logdet * blocks)[-1].sum(),
            engine.normal(geometry, batch)[-1],
            engine.beta_score(residuals, batch)[-1],
            engine.theta_score(geometry, residuals, batch, blocks)[-1],
            blocks[-1] @ engine.traces(single),
            engine.gram(geometry, blocks)[-1],
            (means.squares * weights)[-1].sum(),
            engine.theta_score(geometry, means, batch, 0 * blocks)[-1],
        )
        for ours, terms in zip(found, zip(*expected, strict=True), strict=True):
            assert ours == pytest.approx(np.tensordot(w, terms, 1))


def on_a_grid(family, shared=False):
    random = np.random.default_rng(0)
    y, x = random.standard_normal((N, K)), random.standard_normal((K, 3) if shared else (N, K, 3))
    y[:, 1:][random.random((N, K - 1)) < 0.4] = np.nan
    return Design.from_arrays(y, x, family)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize(
    ("kind", "name"),
    [(TileEngine, name) for name in ("random-slope", "unstructured", "ar1-heterogeneous")]
    + [(EffectsEngine, name) for name in ("random-slope", "compound-symmetry", "independent")]
    + [(ChainEngine, name) for name in ("ar1", "ante-dependence-heterogeneous", "exponential")],
)
def test_sums_on_a_grid(kind, name, shared):
    family = structure(name, [0, 1, 1.5, 4])
    check_sums(kind(on_a_grid(family, shared)), example_theta(family))


def with_own_sites(make):
    """Twelve subjects of up to 14 measurements, with holes, and with two levels of groups nested in them."""
    random, shape = np.random.default_rng(2), (12, 14)
    observed = (np.arange(14) < random.integers(1, 15, (12, 1))) & (random.random(shape) < 0.9)
    observed[:, 0] = True
    outer = (random.random(shape) < 0.25).cumsum(axis=1)
    units = np.stack([outer, outer + (random.random(shape) < 0.3).cumsum(axis=1)], axis=-1)
    times = random.exponential(size=shape).cumsum(axis=1) + 0.1 * np.arange(14)
    z = np.stack([np.ones(shape), times / 5, random.integers(2, size=shape)], axis=-1)
    x = np.dstack(
        [np.ones(shape), random.standard_normal((12, 1)) + 0 * times, random.standard_normal(shape)]
    )
    sites = Sites(np.zeros(shape, dtype=int), times, z, units)
    return Design(
        random.standard_normal(shape) * observed, observed, x, np.arange(12), make(z[observed]), sites=sites
    )


def mixed(blocks, residual="independent", level=0):
    effects = [Effects(depth, "g", tuple(map(str, own)), np.eye(3)[None, :, own]) for depth, own in blocks]
    return lambda z: Mixed(effects, structure(residual, 3), z, level)


@pytest.mark.parametrize(
    ("kind", "make", "theta"),
    [
        (EffectsEngine, mixed([(0, [0, 1, 2])]), [2, 0.3, -0.2, 1, 0.1, 0.7, 0.5]),
        (EffectsEngine, mixed([(0, [0]), (0, [1]), (1, [0])]), [2, 0, 0.7, 0.5]),
        (
            EffectsEngine,
            mixed([(0, [0, 1]), (1, [0, 2]), (2, [0, 1])]),
            [2, 0.3, 1, 1, -0.2, 0.6, 1, 1, 1, 0.5],
        ),
        (EffectsEngine, mixed([(2, [1])]), [2, 0.5]),
        (DenseEngine, mixed([(0, [0, 1]), (1, [0])], "exponential", 1), [2, 0.3, 1, 0.4, 0.5, 0.6]),
        (ChainEngine, lambda z: structure("exponential", 3), [2, 0.6]),
    ],
)
def test_sums_at_sites_of_their_own(kind, make, theta):
    engine = engine_for(with_own_sites(make))
    assert isinstance(engine, kind)
    check_sums(engine, np.array(theta, dtype=float))


def test_sums_with_a_matrix_for_each_group():
    member = structure("ar1", K)
    design = replace(on_a_grid(member), structure=PerGroup(member, "abc"), stratum=np.arange(N) % 3)
    engine = engine_for(design)
    assert isinstance(engine, StratifiedEngine)
    check_sums(engine, np.array([1, 0.5, 2, -0.3, 4, 0.8]))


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
