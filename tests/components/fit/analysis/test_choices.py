"""Links, controls and saved settings lead to the fit that they name, in a browser."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks import designs
from structcov_core import fit
from structcov_core.estimation import RECOMMENDED
from structcov_core.examples import example_bytes
from tests.browser.accessibility import serious_violations
from tests.components.fit.steps import (
    DENTAL,
    REFERENCE,
    expect_estimates,
    go_on_with,
    reference,
    start,
    take,
    unfold,
    upload,
    view,
)


def test_an_upload_gives_the_reference_fit(page, choose, enter):
    page.goto("?tab=fit")
    expect(page.locator("#fit-means-plot .main-svg").first).to_be_visible()
    expect(page.locator("#fit-preview")).to_contain_text("Potthoff")

    upload(page, "dental.csv", example_bytes("dental"))
    expect(page.locator("#fit-preview summary")).to_contain_text("dental.csv")
    expect(page.get_by_label("Recommended")).to_be_checked()
    expect(page.locator("#fit-verdict")).to_contain_text("MM-estimator")
    page.get_by_label("Paper's S").check()
    robust = reference("dental.csv", "compound-symmetry --estimator s --breakdown 0.5")
    expect_estimates(page, "effects", robust["fixed"].values())
    expect_estimates(page, "components", robust["components"])
    classical = reference("dental.csv", "compound-symmetry --estimator reml")
    expect_estimates(page, "effects", classical["fixed"].values(), block=1)
    errors = page.locator("#fit-effects tbody td:nth-child(3)").all_text_contents()
    scripted = fit(DENTAL, page.input_value("#fit-formula"), estimator="s").fixed
    assert list(scripted.se) == pytest.approx(list(robust["fixed_se"].values()), rel=0.006)
    assert list(map(float, errors)) == pytest.approx(list(scripted.se_adjusted), rel=0.006)
    expect(page.locator("#fit-verdict .wrong")).to_contain_text("M09")

    unfold(page, "More options")
    enter("fit-breakdown", 0.3)
    lower = reference("dental.csv", "compound-symmetry --estimator s --breakdown 0.3")
    expect_estimates(page, "effects", lower["fixed"].values())
    expect(page).to_have_url(re.compile(r"\?tab=fit&example=own&breakdown=0.3$"))

    choose("fit-structure", "Your own matrices")
    page.fill("#fit-basis", "1 2 1 1\n" + "1 1 1 1\n" * 3)
    page.click("#fit-use-basis")
    expect(page.locator("#fit-basis-error")).to_contain_text("not symmetric")
    upload(
        page, "basis.json", json.dumps([np.ones((4, 4)).tolist(), np.eye(4).tolist()]).encode(), "basis-file"
    )
    expect(page.locator("[aria-label='Variance components'] tbody td").first).to_have_text("L1")
    expect_estimates(page, "components", lower["components"])

    page.get_by_text("on the trade-off curves").click()
    expect(page).to_have_url(re.compile(r"tab=tradeoff&k=4&breakdown=0.3"))
    page.get_by_role("tab", name="Fit data").click()
    choose("fit-example", "Sleep deprivation")
    saved_settings_and_removing_the_data(page)


def saved_settings_and_removing_the_data(page):
    expect(page.locator("#fit-verdict")).to_contain_text("reaction")
    unfold(page, "More options")
    upload(page, "dental.csv", example_bytes("dental"), "saved")
    expect(page.locator("#fit-saved-error")).to_contain_text("not a file of structcov settings")
    saved = (REFERENCE / "settings-format-1.json").read_bytes()
    upload(page, "settings.json", saved, "saved")
    expect(page.locator("#fit-notes")).to_contain_text("do not suit these data")

    with page.expect_response("**/_upload") as uploaded:
        upload(page, "dental.csv", example_bytes("dental"))
    expect(page.locator("#fit-effects")).to_contain_text("Slope of age: Female − Male")
    expect_estimates(
        page, "components", reference("dental.csv", "slope --estimator s --breakdown 0.5")["components"]
    )
    with page.expect_response("**/_work/fit"):  # a key that leads nowhere starts the tab again
        page.evaluate("dash_clientside.set_props('fit-estimates-order', { data: { key: 'expired' } })")
    expect(page.locator("#fit-effects")).to_contain_text("Slope of age: Female − Male")
    view(page, "For your paper")
    assert json.loads(take(page, "settings"))["fit"] == json.loads(saved)["fit"]

    page.click("#fit-remove")
    expect(page.locator("#fit-notes")).to_contain_text("erased")
    expect(page.locator("#fit-verdict")).to_contain_text("No data yet")
    expect(page.locator("#fit-pane")).not_to_contain_text(re.compile("M01|M09|Female|sex|dental.csv"))
    assert page.evaluate("sessionStorage.length") == 0

    stale = {"key": uploaded.value.json()["key"], "name": "dental.csv", "size": 10}
    page.evaluate("(data) => dash_clientside.set_props('fit-file', { data })", stale)
    expect(page.locator("#fit-verdict")).to_contain_text("no longer on the server")


def test_the_pickers_write_nesting_slopes_groups_and_a_filter_into_the_formula(page, choose):
    study = designs.nested(40, np.random.default_rng(0)).data.assign(
        site=lambda rows: np.where(rows.id < 30, "N", "S")
    )
    start(page, "schools.csv", study.rename(columns={"id": "school"}))
    box = page.locator("#fit-formula")
    expect(page.locator("#fit-verdict .headline")).to_be_visible()
    expect(box).to_have_value(re.compile(r"factor\(time\)"))  # a guess that must not outlive the formula
    box.fill("y ~ time + arm + (1 | school)")
    box.press("Enter")
    expect(page.locator("#fit-verdict .hint")).to_contain_text("y ~ time + arm + (1 | school)")

    unfold(page, "Filter, groupings")
    choose("fit-nested", "pupil")
    expect(page.locator("#fit-study")).to_contain_text(f"{study.pupil.nunique()} subgroups (school:pupil)")
    choose("fit-slopes", "time")
    expect(box).to_have_value("y ~ time + arm + (time | school) + (1 | school:pupil)")
    choose("fit-covariance_by", "arm")
    expect(box).to_have_value(re.compile(r"arm / school"))
    choose("fit-where", "site = N")
    expect(page.locator("#fit-study")).to_contain_text("30 clusters (school)")
    same = fit(
        study.rename(columns={"id": "school"}).query("site == 'N'"), formula=box.input_value(), **RECOMMENDED
    )
    expect_estimates(page, "effects", same.fixed.estimate)
    page.click("#fit-fixed")
    assert serious_violations(page) == []
    page.keyboard.press("Escape")
    a_refused_structure_offers_a_simpler_one(page, choose)


def a_refused_structure_offers_a_simpler_one(page, choose):
    go_on_with(page, "few.csv", DENTAL[DENTAL.subject.str[1:] < "04"])
    expect(page.locator("#fit-verdict .headline")).to_contain_text("distance")
    choose("fit-structure", "Unstructured")
    expect(page.locator("#fit-structure-error")).to_contain_text("too few subjects")
    page.get_by_role("button", name="Change it anyway").click()
    expect(page.locator("#fit-answer")).to_contain_text("too few subjects")
    page.get_by_role("button", name="Try compound symmetry").click()
    expect(page.locator("#fit-verdict .hint")).to_contain_text("Compound symmetry")
