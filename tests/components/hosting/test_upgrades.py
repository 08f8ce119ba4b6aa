"""A page that was left open across an upgrade."""

import pytest
from playwright.sync_api import expect

from components.hosting.upgrades import MARK, RELOAD
from tests.components.hosting.visitors import Visitor


def test_the_page_asks_for_a_reload(page):
    def as_of_another_build(route):
        route.continue_(headers=route.request.headers | {MARK.lower(): "another"})

    page.goto("?tab=fit&example=own")
    expect(page.locator("#fit-verdict")).to_contain_text("No data yet")
    page.route(lambda url: "/_work/" in url or "/_dash-update" in url, as_of_another_build)
    page.get_by_label("Classical", exact=True).check()
    expect(page.locator("#fit-job .job-text")).to_have_text(RELOAD)
    expect(page.locator("#fit-job .job-retry")).to_be_hidden()
    page.click("#influence-tab")
    expect(page.locator("#influence-alert")).to_have_text(RELOAD)


@pytest.mark.parametrize("panel", ["fit", "fit-read"])
def test_a_page_without_a_mark_is_told_too_even_by_a_panel_that_is_gone(server, panel):
    page = Visitor(server, panel)
    page.session.headers["Origin"] = server.rstrip("/")
    reply = page.ask(values=[None] * 9, triggered=[])
    assert (reply["state"], reply["message"], reply["retry"]) == ("failed", RELOAD, False)
    assert page.upload(b"a route that is promised")
