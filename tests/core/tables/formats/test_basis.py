import numpy as np
import pytest

from structcov_core.errors import StructcovError
from structcov_core.tables import read_basis


@pytest.mark.parametrize(
    "text",
    [
        "1,0\n0,1\n\n0,0.5\n0.5,0\n",
        "# identity\n1 0\n0 1\n# lag one\n0 .5\n.5 0\n",
        "1;0\r\n0;1\r\n0;0,5\r\n0,5;0\r\n",
        "\ufeff[[[1, 0], [0, 1]], [[0, 0.5], [0.5, 0]]]",
    ],
)
def test_forms_of_one_basis(text):
    np.testing.assert_array_equal(read_basis(text.encode()), [np.eye(2), [[0, 0.5], [0.5, 0]]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("1,0\n0,x\n", '"x".*line 2'),
        ("1,0\n0,\n", "fewer than 2 numbers on line 2"),
        ("1,0\n0,1\n\n1,1\n", "block from line 4"),
        ("[[1, 0], [0]]", "differ in length"),
        ("[[1, 0], [0, NaN]]", "finite"),
        ("[[1, 0],\n", "JSON"),
        ("[" * 100_000, "differ in length or depth"),
        ("0," * 100 + "0", "limit is 100"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(StructcovError, match=message) as caught:
        read_basis(text.encode())
    assert caught.value.option == "basis"
