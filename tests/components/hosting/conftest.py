import pytest

from tests.browser.harness import watch
from tests.components.conftest import PATIENCE_MS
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


@pytest.fixture
def new_page(browser):
    """new_page(address) opens a new visitor's page, which may complain only of requests that failed."""
    pages = []

    def new_page(address, **options):
        page = browser.new_page(viewport={"width": 1440, "height": 900}, **options)
        page.set_default_timeout(PATIENCE_MS)
        page.problems = watch(page, address)
        pages.append(page)
        page.goto(address)
        return page

    yield new_page
    for page in pages:
        page.close()
        assert [problem for problem in page.problems if "Failed to load resource" not in problem] == []
