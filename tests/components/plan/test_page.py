import re

import numpy as np
from playwright.sync_api import expect

from structcov_core import plan


def test_the_answer_follows_the_design_and_the_simulation_its_button(page, enter):
    page.goto("?tab=plan&times=0,1&runs=2")
    sentence, job = page.locator("#plan-sentence"), page.locator("#plan-dirty-job")
    expect(sentence).to_contain_text("REML needs 64 an arm")  # as the t test does, for half an SD
    page.locator("#plan-simulate").click()
    expect(page.locator("#plan-verdict")).to_contain_text("From clean data to 20%")
    expect(page.locator("#plan-simulated .scatterlayer .trace")).to_have_count(4)

    enter("plan-dropout", 0.3)
    needed = plan(50 + 50 * np.eye(2), 5, retained=[1, 0.7]).per_arm
    expect(sentence).to_contain_text(f"MM {needed} and")
    expect(page.locator("#plan-protocol")).to_contain_text(f"{needed} subjects an arm")
    expect(page.locator("#plan-simulated")).to_be_empty()
    expect(page).to_have_url(re.compile(r"\?tab=plan&times=0,1&dropout=0.3&runs=2$"))

    enter("plan-difference", 0)
    expect(page.locator("#plan-difference-error")).to_contain_text("No study can detect")
    enter("plan-difference", 5)
    expect(page.locator("#plan-difference-error")).to_be_empty()

    page.locator("#plan-pane summary", has_text="More options").click()
    enter("plan-runs", 1000)
    page.locator("#plan-simulate").click()
    job.get_by_role("button", name="Cancel").click()
    expect(job).to_contain_text("Cancelled")


def test_an_impossible_link_says_so_and_a_hidden_slip_blocks_nothing(page, enter, choose):
    page.goto("?tab=plan&difference=0")
    expect(page.locator("#plan-difference-error")).to_contain_text("No study can detect")
    expect(page.locator("#plan-curves")).to_be_hidden()
    card = page.locator("#plan-pane .headline-card")
    assert "nothing to show" in card.evaluate("card => getComputedStyle(card, '::before').content")
    enter("plan-difference", 50)
    expect(card).to_contain_text("MM cannot be fitted to fewer")
    enter("plan-times", "0, x")
    expect(page.locator("#plan-times-error")).to_have_text("Each time must be a number, not “x”.")
    expect(page.get_by_text("Copy the text")).to_be_hidden()
    choose("plan-target", "The mean, in arms of clusters")
    expect(card).to_contain_text("clusters an arm")


def test_a_plan_from_a_fit_can_be_copied_and_its_figure_saved(page):
    page.context.grant_permissions(["clipboard-read"])
    page.goto("?tab=fit&example=dental&estimator=reml")
    page.get_by_role("link", name="Plan from this fit").click()
    expect(page.locator("#plan-times")).to_have_value("0, 2, 4, 6")
    expect(page.locator("#plan-protocol")).to_contain_text("at the times 0, 2, 4 and 6")
    assert not re.search("distance|age|sex|subject", page.url)

    page.get_by_text("A script for the plan").click()
    for what, part in (("text", "#plan-protocol"), ("script", "#plan-script")):
        page.get_by_text(f"Copy the {what}").click()
        assert page.evaluate("navigator.clipboard.readText()").split() == page.inner_text(part).split()
    exec(page.evaluate("navigator.clipboard.readText()"), names := {})
    expect(page.locator("#plan-sentence")).to_contain_text(f"MM {names['planned'].per_arm} and")

    with page.expect_download() as saved:
        page.locator("[data-name=plan-curves][data-save=svg]").click()
    text = saved.value.path().read_text(encoding="utf-8")
    assert all(words in text for words in ("Power on clean data", "at the last occasion", "REML"))
