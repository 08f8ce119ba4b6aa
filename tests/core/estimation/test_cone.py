"""The nearest semi-definite components, against the conditions that characterise them."""

import numpy as np
import pytest

from structcov_core.estimation import cone
from structcov_core.structures import Effects, Mixed, structure


@pytest.mark.parametrize("sizes", [(1,), (2,), (4,), (1, 1, 3)])
def test_the_projection_meets_the_conditions_of_karush_kuhn_and_tucker(sizes):
    random = np.random.default_rng(len(sizes) + sizes[0])
    effects = [Effects(0, "id", tuple("abcd"[:size]), random.standard_normal((1, 8, size))) for size in sizes]
    family = Mixed(effects, structure("independent", 8), np.eye(8))
    start = np.tile(family.start(np.ones(1)), (40, 1))
    for block in family.blocks:
        start[:, block.diagonal()] = 10 ** random.uniform(-2, 1, (40, len(block)))
    whitened = np.linalg.solve(family.matrix(start)[:, None], family.jacobian(start))
    metric, target = (
        np.einsum("saij,sbji->sab", whitened, whitened),
        start + 3 * random.standard_normal(start.shape),
    )

    found = cone.nearest(family, start, target, metric, 1e-7)
    slope = (metric @ (found - target)[..., None])[..., 0]
    assert np.abs(slope[:, -1]).max() < 1e-6
    for block in family.blocks:
        pressure = slope[:, block] / (2 - np.eye(len(block)))
        assert np.linalg.eigvalsh(found[:, block]).min() > -1e-8
        assert np.linalg.eigvalsh(pressure).min() > -1e-6
        assert np.abs(pressure @ found[:, block]).max() < 1e-5
