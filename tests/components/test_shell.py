"""Tabs, links between them and the browser's history."""

import re

from playwright.sync_api import expect

from components.tradeoff import SETTINGS
from tests.browser.harness import serve, watch


def test_tabs_keep_their_state_and_links_and_history_work_without_a_reload(page, enter):
    cutoff = page.locator("[data-value=cutoff]")
    page.goto("")
    enter("tradeoff-k", 5)
    expect(cutoff).to_have_text("4.652")  # the cut-offs are from Table 1 of the paper
    page.evaluate("window.neverReloaded = true")

    page.get_by_role("tab", name="Trade-off").press("ArrowRight")
    expect(page).to_have_title("Influence · structcov")
    expect(page.locator("#influence-target")).to_be_visible()
    expect(cutoff).to_be_hidden()
    page.keyboard.press("ArrowLeft")
    expect(page).to_have_url(re.compile(r"\?tab=tradeoff&k=5$"))
    expect(cutoff).to_be_visible()
    expect(cutoff).to_have_text("4.652")

    page.get_by_role("tab", name="Influence").click()
    add_link = """(href) => document.body.append(
        Object.assign(document.createElement("a"), { href, textContent: "To the curves" }))"""
    page.evaluate(add_link, SETTINGS.link(k=10, breakdown=0.25))
    page.get_by_role("link", name="To the curves").click()
    expect(cutoff).to_have_text("10.351")
    expect(page.locator("#tradeoff-results .js-plotly-plot")).to_have_count(11)
    enter("tradeoff-breakdown", 0.3)
    expect(cutoff).to_have_text("9.324")

    page.go_back()
    expect(page.locator("#influence-target")).to_be_visible()
    page.go_back()
    expect(cutoff).to_have_text("4.652")
    expect(page.locator("#tradeoff-k-typed")).to_have_value("5")
    assert page.evaluate("window.neverReloaded")


def test_every_tab_works_under_a_prefix_a_password_and_the_content_security_policy(browser):
    login = {"username": "anyone", "password": "open sesame"}
    with (
        serve(workers=1, STRUCTCOV_URL_PREFIX="/lab/", STRUCTCOV_PASSWORD=login["password"]) as address,
        browser.new_context(http_credentials=login) as context,
    ):
        context.set_default_timeout(60_000)
        page = context.new_page()
        problems = watch(page, address)
        assert "script-src 'self'" in page.goto(address).headers["content-security-policy"]
        page.get_by_role("button", name="Least G₁").click()
        expect(page.locator("[data-value=g1]")).to_have_text("1.927")  # Section 6 of the paper
        for tab in ("influence", "simulate", "plan", "fit"):
            page.locator(f"#{tab}-tab").click()
            expect(page.locator(f"#{tab}-pane .scatterlayer .trace").first).to_be_attached()
            expect(page).to_have_url(re.compile(rf"/lab/\?tab={tab}"))
        assert problems == []


def test_on_a_phone_every_tab_opens_on_its_answer_and_nothing_scrolls_sideways(page, choose):
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto("?tab=simulate&view=theory&runs=50&n=20&estimator=ml")
    expect(page.locator("#simulate-table .error-bar").first).to_be_visible()
    for tab in ("simulate", "tradeoff", "influence", "plan", "fit"):
        page.locator(f"#{tab}-tab").click()
        expect(page.locator(f"#{tab}-pane .main-svg:visible").first).to_be_visible()
        expect(page.locator(f"#{tab}-pane .headline:visible")).to_be_in_viewport(ratio=1)
        fixed_width = "html, #simulate-table .table, .table.paired"
        assert page.locator(fixed_width).evaluate_all("all => all.every(e => e.scrollWidth <= e.clientWidth)")

    fold = page.get_by_text("Study and options")
    fold.click()
    page.locator("#fit-pane summary", has_text="More options").click()
    choose("fit-estimator", "MM-estimator")
    expect(page.locator("#fit-verdict")).to_contain_text("MM-estimator")
    fold.click()
    page.set_viewport_size({"width": 1024, "height": 768})
    expect(page.locator("#fit-subject")).to_be_visible()
    expect(fold).to_be_hidden()
