"""The state's way to the browser and back."""

import json
import zlib
from base64 import b64encode

import numpy as np
import pytest

from components.fit.analysis.state import State
from structcov_core import StructcovError
from structcov_core.export import Analysis


def test_the_largest_toeplitz_basis_of_a_settings_file_fits_in_the_page():
    lags = np.abs(np.subtract.outer(range(100), range(100)))
    analysis = Analysis(fit={"basis": [(0.5 * (lags == lag)).tolist() for lag in range(100)]})
    state = State(analysis=analysis)
    state.check_size()
    assert State.from_browser(json.loads(json.dumps(state.for_browser()))) == state


@pytest.mark.parametrize(("k", "entries"), [(100, 3_000_000), (1, 100), (10, 150)])
def test_matrices_that_are_too_many_or_damaged_are_refused(k, entries):
    plain = State().for_browser()
    codes = b64encode(zlib.compress(bytes(4 * entries))).decode()
    plain["analysis"]["fit"] = {"basis": {"k": k, "values": [0], "codes": codes}}
    with pytest.raises(StructcovError, match="lost track"):
        State.from_browser(plain)
