"""`benchmarks.power` shows that robust tests reject too often with 18 subjects and an unstructured V."""

import numpy as np
import pytest

from benchmarks.studies import LONG, two_arms
from structcov_core import fit


@pytest.mark.parametrize(
    ("n", "options", "warned"),
    [
        (18, {}, True),
        (24, {}, False),
        (18, {"structure": "compound-symmetry"}, False),
        (18, {"estimator": "reml", "inference": "kenward-roger"}, False),
    ],
)
def test_few_subjects_for_an_unstructured_matrix_get_a_warning(n, options, warned):
    result = fit(two_arms(n, 4, np.random.default_rng(0)), **LONG | {"estimator": "mm"} | options)
    assert any("twice as often" in warning for warning in result.warnings) == warned
