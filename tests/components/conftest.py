"""Fixtures that drive the page, served by gunicorn, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.browser.harness import chromium, serve
from tests.browser.tab import PATIENCE_MS, Tab

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def server():
    """The address of the dashboard, ending in a slash."""
    with serve() as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def browser_tab(browser, server):
    with Tab(browser, server) as tab:
        yield tab


@pytest.fixture
def page(browser_tab):
    """A new visitor's page, on which `page.goto("?tab=fit")` opens the dashboard.

    The test fails if anything is left in `page.problems`: a console error or warning, an exception, or a
    request to another host.
    """
    with browser_tab.visit() as page:
        yield page


@pytest.fixture
def drag(page):
    """drag(id, share) moves a slider with the mouse to that share of its track."""

    def drag(id, share, *, release=True, steps=5):
        thumb = page.locator(f"#{id} [role=slider]")
        thumb.hover()
        track = page.locator(f"#{id} .dash-slider-root").bounding_box()
        page.mouse.down()
        page.mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=steps)
        if release:
            page.mouse.up()

    return drag


@pytest.fixture
def enter(page):
    """enter(id, text) types into a text box, or into the box beside a slider, and presses Enter."""

    def enter(id, text):
        box = page.locator(f"input#{id}, input#{id}-typed")
        box.fill(str(text))
        box.press("Enter")

    return enter


@pytest.fixture
def choose(page):
    """choose(id, *labels) picks options of a dropdown."""

    def choose(id, *labels):
        page.locator(f"#{id}").click()
        options = page.locator(".dash-dropdown-content")
        for label in labels:
            options.get_by_text(label, exact=True).click()
        page.keyboard.press("Escape")
        expect(options).to_have_count(0)

    return choose
