"""The lesson passes through every view of the teaching tabs."""

import re

from playwright.sync_api import expect

from components.lesson.steps import STEPS
from tests.browser.accessibility import serious_violations
from tests.browser.network import held_back, lost


def test_each_step_shows_what_it_says_and_is_accessible(page):
    page.set_viewport_size({"width": 1280, "height": 720})
    page.goto("")
    page.get_by_role("link", name="Take the lesson").click()
    card, pane, audited = page.locator("#lesson"), page.locator(".pane[data-shown]"), set()
    for number, step in enumerate(STEPS, 1):
        expect(card.get_by_role("heading")).to_have_text(step.title)
        expect(pane).to_contain_text(step.text.split("**")[1])
        expect(pane.locator("[id$=-link-note], .field-error").filter(has_text=re.compile("."))).to_have_count(
            0
        )
        expect(page).to_have_url(re.compile(f"&step={number}$"))
        for shown in (step.graph, *step.controls):
            expect(page.locator(f"#{shown}")).to_be_in_viewport()
        expect(card.locator("details > p")).to_be_hidden()
        card.get_by_text("Show the answer").click()
        expect(card.locator("details > p")).to_be_visible()
        if (view := (pane.get_attribute("data-tab"), "view=theory" in step.view)) not in audited:
            audited.add(view)
            expect(pane.locator("[data-busy=true]")).to_have_count(0)
            assert serious_violations(page) == []
        page.locator("#lesson-next").click()
    expect(card).to_be_hidden()
    expect(page).not_to_have_url(re.compile("step"))
    assert len(audited) == 5


def test_a_link_keeps_the_step_and_the_students_own_settings(page, enter):
    title = page.locator("#lesson-title")
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto("?tab=lesson&step=4")
    enter("influence-k", 5)
    expect(page).to_have_url(re.compile(r"tab=influence.*k=5&step=4$"))
    page.reload()
    expect(title).to_have_text(STEPS[3].title)
    expect(page.locator("#influence-k-typed")).to_have_value("5")

    with held_back(page, "_dash-update-component*"), page.expect_request("**/_dash-update-component*"):
        page.get_by_role("button", name="Back").press("Enter")
        expect(page.locator("#influence-index")).to_be_hidden()
    expect(page.locator("#influence-k-typed")).to_have_value("2")
    expect(page.get_by_role("button", name="Back")).to_be_focused()

    with lost(page, "_dash-update-component*"), page.expect_event("requestfailed"):
        page.locator("#lesson-next").click()
    expect(page.locator("#influence-map")).to_be_hidden()  # the picture of the step before
    page.evaluate("document.getAnimations().forEach((wait) => wait.finish())")
    page.get_by_role("button", name="Try again").click()
    expect(page.locator("#influence-index")).to_contain_text("G₂ = 1.260")
    for shown in (STEPS[3].graph, *STEPS[3].controls):
        expect(page.locator(f"#{shown}")).to_be_in_viewport(ratio=1)
    page.problems[:] = [problem for problem in page.problems if "server did not respond" not in problem]

    page.go_back()
    page.go_back()
    expect(title).to_have_text(STEPS[3].title)
    page.get_by_role("tab", name="Trade-off").click()
    expect(page).to_have_url(re.compile(r"\?tab=tradeoff&step=4$"))
    page.get_by_role("button", name="Close the lesson").click()
    expect(page).to_have_url(re.compile(r"\?tab=tradeoff$"))
    expect(title).to_be_hidden()
    page.locator("#lesson-link").click()
    expect(title).to_have_text(STEPS[3].title)
    page.locator("#lesson-count").click()
    page.get_by_role("link", name=STEPS[0].title).click()
    expect(page.locator("#simulate-verdict")).to_contain_text("red point")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()  # the wild point is the lesson's
