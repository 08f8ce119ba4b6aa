import pytest

from tests.components.hosting.visitors import Gate


@pytest.fixture
def new_gate(tmp_path):
    """Make gates, all of which open when the test ends, so that no job outlives it."""
    gates = []

    def new_gate():
        gates.append(Gate(tmp_path / f"gate{len(gates)}"))
        return gates[-1]

    yield new_gate
    for gate in gates:
        gate.open()


@pytest.fixture
def gate(new_gate):
    return new_gate()
