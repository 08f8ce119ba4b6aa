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
