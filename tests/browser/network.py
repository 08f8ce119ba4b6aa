"""Slow and lost replies."""

from contextlib import contextmanager


@contextmanager
def held_back(page, path):
    """Keep the requests for `path` from the server until the block ends."""
    held, released = [], False
    page.route(f"**/{path}", lambda route: route.continue_() if released else held.append(route))
    yield
    released = True
    assert held
    for route in held:
        route.continue_()


@contextmanager
def lost(page, path):
    """Lose the requests for `path` until the block ends, and forgive the console for complaining of them."""
    page.route(f"**/{path}", lambda route: route.abort())
    yield
    page.unroute(f"**/{path}")
    page.problems[:] = [problem for problem in page.problems if "ERR_FAILED" not in problem]
