"""The browser's half of the one analysis: the controls, Undo and a reload follow the state."""

import random

from playwright.sync_api import expect

from structcov_core import fit, read_table
from structcov_core.export import Analysis
from tests.components.fit.analysis import sittings
from tests.components.fit.steps import expect_estimates, start, take, type_formula, unfold, upload, view

TRIAL = sittings.trial()
FORMULAS = [
    "score ~ arm*week + (week | id)",
    "pulse ~ factor(site) + ar1(week | id)",
    "log(score - 1000) ~ (1 | id)",
]


def settle(page):
    """Wait until every edit has been dealt with."""
    expect(page.locator("#fit-pane .controls")).to_have_attribute("data-pending", "0")


def test_a_sitting(page, choose):
    start(page, "trial.csv", TRIAL, "&estimator=reml&view=downloads")
    expect(page.locator("#fit-verdict .headline")).to_be_visible()
    type_formula(page, "score ~ arm*week + factor(site) + (1 | id)")
    expect(page.locator("#fit-verdict .hint")).to_contain_text("factor(site)")
    the_last_of_a_list_can_be_unticked_and_a_refusal_loses_nothing(page, choose)
    the_controls_show_the_saved_analysis_after_each_random_step(page, choose)


def the_last_of_a_list_can_be_unticked_and_a_refusal_loses_nothing(page, choose):
    box = page.locator("#fit-formula")
    unfold(page, "Filter, groupings")
    unfold(page, "Factors and occasions")
    choose("fit-where", "site = 1", "site = 2")
    expect(page.locator("#fit-study")).to_contain_text("16 subjects")
    choose("fit-where", "site = 1", "site = 2")
    expect(page.locator("#fit-study")).to_contain_text("24 subjects")
    choose("fit-categorical", "site")
    choose("fit-interactions", "arm × week")
    expect(box).to_have_value("score ~ arm + week + site + (1 | id)")
    choose("fit-fixed", "arm", "week", "site")
    expect(box).to_have_value("score ~ 1 + (1 | id)")

    type_formula(page, FORMULAS[2])
    expect(page.locator("#fit-formula-error")).to_contain_text("Nothing was changed")
    expect(box).to_have_value(FORMULAS[2])  # to be mended
    expect(page.locator("#fit-verdict .hint")).to_contain_text("score ~ 1 + (1 | id)")
    choose("fit-response", "week")
    expect(page.locator("#fit-response-error")).to_contain_text("chosen twice")
    expect(page.locator("#fit-response")).to_have_text("score")
    page.click("#fit-undo")
    expect(box).to_have_value("score ~ site + (1 | id)")


def the_controls_show_the_saved_analysis_after_each_random_step(page, choose):
    draw = random.Random(0)
    actions = [
        lambda: type_formula(page, draw.choice(FORMULAS)),
        lambda: choose("fit-fixed", draw.choice(["arm", "site"])),
        lambda: choose("fit-response", draw.choice(["score", "pulse"])),
        lambda: page.get_by_label(draw.choice(["Paper's S", "Classical"]), exact=True).check(),
        lambda: page.click("#fit-undo", force=True),
        lambda: (
            upload(page, "trial.csv", TRIAL) or expect(page.locator("#fit-notes")).to_contain_text("is kept")
        ),
    ]
    for action in [*draw.sample(actions, len(actions)), page.reload, *draw.sample(actions, len(actions))]:
        action()
        settle(page)
        analysis = Analysis.from_json(take(page, "settings"))
        saved = fit(read_table(sittings.as_file(TRIAL)), **analysis.fit)
        expect(page.locator("#fit-verdict .hint").last).to_contain_text(saved.formula)
        expect(page.locator("#fit-response")).to_have_text(saved.response)
        if not page.inner_text("#fit-formula-error"):
            expect(page.locator("#fit-formula")).to_have_value(saved.formula)
    view(page, "Answer")
    expect_estimates(page, "effects", saved.fixed["estimate"])
