"""The views of a fit in a browser."""

import io
import re
import zipfile

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.accessibility import serious_violations
from tests.components.fit.steps import (
    DENTAL,
    TESTS,
    go_on_with,
    lit_points,
    opened_report,
    start,
    take,
    type_formula,
    view,
)


def test_a_long_bootstrap_shows_its_progress_and_can_be_cancelled(page, enter):
    study = pd.DataFrame(np.random.default_rng(0).normal(size=(12_000, 6))).add_prefix("visit")
    start(page, "study.csv", study, "&view=bootstrap&replicates=9999&seed=1")
    job = page.locator("#fit-bootstrap-job")
    expect(job.locator(".job-share")).to_contain_text("%")
    job.get_by_role("button", name="Cancel").press("Enter")
    expect(job).to_contain_text("Cancelled.")
    expect(page.locator("#fit-bootstrap-body")).to_be_empty()
    enter("fit-replicates", 199)
    expect(page.locator("#fit-bootstrap-body")).to_contain_text("199 resamples")


def test_monitoring_links_the_plots_and_picks_a_breakdown_point(page):
    page.goto("?tab=fit&view=monitoring")
    expect(page.locator("#fit-advice")).to_contain_text("Use a breakdown point of 0.")
    area = page.locator("#fit-path-0 .nsewdrag")
    area.click(position={"x": area.bounding_box()["width"] * 0.215 / 0.48, "y": 5})
    expect(page.locator("#fit-verdict")).to_contain_text("breakdown point of 30%")
    page.wait_for_function(
        "() => document.querySelector('#fit-path-distances .js-plotly-plot').layout.shapes[0].x0 === 0.3"
    )

    farthest = page.locator("#fit-path-distances .scatterlayer .trace").nth(1).locator(".point").first
    farthest.hover(force=True)
    expect(page.locator("#fit-path-distances .hovertext")).to_contain_text(re.compile("M09|M13"))
    farthest.click(force=True)
    expect(page.locator("#fit-profile h2")).to_contain_text(re.compile("M09|M13"))
    view(page, "Unusual values")
    expect(lit_points(page, "profiles-2")).to_have_count(4)
    expect(lit_points(page, "distances")).to_have_count(1)
    expect(page.locator("#fit-verdict")).to_contain_text("breakdown point of 30%")

    page.get_by_role("button", name="Close").click()
    page.locator("#fit-grid").get_by_text("Subject", exact=True).click()
    first = page.locator("#fit-grid [row-index='0'] [col-id=id]")
    expect(first).to_have_text("F01")
    first.click()
    expect(page.locator("#fit-profile h2")).to_contain_text("F01")
    expect(lit_points(page, "profiles-1")).to_have_count(4)
    page.get_by_role("button", name="Close").click()
    assert len(pd.read_csv(io.BytesIO(take(page, "subjects")))) == 27

    view(page, "Which structure?")
    page.get_by_label("Use Toeplitz", exact=True).click()
    expect(page.locator("#fit-verdict")).to_contain_text("Toeplitz")
    expect(page.locator("#fit-views tr:has(.in-use) td").first).to_have_text("Toeplitz")
    assert serious_violations(page) == []
    hostile_names_stay_text(page)


def hostile_names_stay_text(page):
    names = {"subject": "id <i>", "sex": "=1+1", "age": "time %{x} $a$", "distance": "<b>x</b> \"'`"}
    outlier = "<img src=x onerror=alert(1)>"
    hostile = DENTAL.replace({"M09": outlier, "M13": "=2+2", "Male": "</script><b>M</b>"}).rename(
        columns=names
    )
    view(page, "Answer")
    go_on_with(page, "<b>.csv", hostile)
    expect(page.locator("#fit-verdict .wrong")).to_contain_text(outlier)
    expect(page.locator("#fit-means-plot .legendtext").first).to_have_text("=1+1 </script><b>M</b>")
    view(page, "Unusual values")
    expect(page.locator("#fit-profiles-1 .ytitle")).to_have_text(names["distance"])
    expect(page.locator("#fit-profiles-1 .xtitle")).to_have_text(names["age"])
    page.locator("#fit-verdict .subject", has_text=outlier).first.click()
    expect(page.locator("#fit-profile h2")).to_contain_text(outlier)
    expect(lit_points(page, "distances")).to_have_count(1)
    expect(page.locator("#fit-grid")).to_contain_text(outlier)
    assert page.locator("#fit-pane :is(b, img)").count() == 0

    view(page, "For your paper")
    assert '"\'=2+2"' in zipfile.ZipFile(io.BytesIO(take(page, "tables"))).read("subjects.csv").decode()
    opened = opened_report(page)
    expect(opened.locator(".wrong")).to_contain_text(outlier)
    assert opened.locator("b, script, img:not([src^='data:'])").count() == 0
    assert opened.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


def test_a_newcomer_goes_through_the_examples_and_then_a_file(page, choose):
    page.goto("?tab=fit&example=chicks&view=means&replicates=199")
    a_check_applies_its_remedy(page)
    choose("fit-example", "Dental growth")
    a_time_that_is_no_effect_is_still_drawn(page)
    choose("fit-example", "Hawkins–Bradu–Kass")
    the_views_of_unrelated_variables_and_of_the_model_are_accessible(page)
    view(page, "Answer")
    a_plainly_wrong_mean_gets_no_answer(page)


def a_check_applies_its_remedy(page):
    expect(page.locator("#fit-means")).to_contain_text("Mean weight")
    page.get_by_role("button", name="Fit a curve").click()
    expect(page.locator("#fit-time_shape")).to_have_text("A smooth curve")
    page.get_by_role("button", name="Take the log").click()
    expect(page.locator("#fit-formula")).to_have_value(re.compile(r"^log\(weight\) ~"))
    expect(page.locator("#fit-means")).to_contain_text("Ratios of geometric means of weight")


def a_plainly_wrong_mean_gets_no_answer(page):
    go_on_with(page, "theophylline.csv", (TESTS / "inputs/textbook/theophylline.csv").read_bytes())
    expect(page.locator("#fit-verdict .headline")).to_contain_text("higher")
    type_formula(page, "conc ~ Time + (1 | Subject)")
    expect(page.locator("#fit-verdict .headline")).to_contain_text("no answer is given yet")
    page.get_by_role("button", name="Fit a curve").click()
    expect(page.locator("#fit-verdict .headline")).to_contain_text("higher")


def a_time_that_is_no_effect_is_still_drawn(page):
    expect(page.locator("#fit-means")).to_contain_text("Mean distance")
    type_formula(page, "distance ~ sex + ar1(age | subject)")
    expect(page.locator("#fit-verdict")).to_contain_text("AR(1)")
    expect(page.locator("#fit-means")).to_contain_text("Faint lines are subjects")


def the_views_of_unrelated_variables_and_of_the_model_are_accessible(page):
    for title, name, words in [
        ("Answer", "estimates", "Each pair of variables"),
        ("Unusual values", "subjects", "X3 is"),
        ("Covariance", "covariance", "Scale"),
        ("Which breakdown point?", "monitoring", "Use a breakdown point"),
        ("Bootstrap", "bootstrap", "199 resamples"),
    ]:
        view(page, title)
        expect(page.locator(f"#fit-{name}-body")).to_contain_text(words)
        if name == "subjects":  # the grid hides its cells until it has sized its columns
            expect(page.locator("#fit-grid .ag-cell").first).to_be_visible()
        assert not re.search("occasion|Wald", page.inner_text(f"#fit-{name}-body"))
        assert serious_violations(page, None if name == "estimates" else "#fit-views") == []
