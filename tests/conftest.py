import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests already run in a process per core."""
    with threadpool_limits(1):
        yield
