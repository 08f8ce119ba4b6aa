import re
import time

import numpy as np
import pytest
from playwright.sync_api import expect

from structcov_core.simulation import Method, monte_carlo
from structcov_core.theory import Student, structure
from tests.browser.graphs import pixels, traces
from tests.browser.network import held_back

MARKER = "document.querySelector('#simulate-mean-bias .js-plotly-plot').layout.shapes[0].x0"


def test_the_ellipses_follow_the_outliers(page, drag, enter, choose):
    page.goto("?tab=simulate")
    verdict = page.locator("#simulate-verdict")
    expect(verdict).to_contain_text("rejects all 40 outliers")
    for name in ("mean-bias", "covariance-bias"):
        expect(page.locator(f"#simulate-{name} .scatterlayer .trace")).to_have_count(4)

    requests = []
    page.on("request", lambda request: requests.append(request.url))
    drag("simulate-share", 0.99, release=False)
    expect(verdict).to_contain_text("takes the outliers for the bulk")  # with the button still down
    page.mouse.up()
    page.wait_for_function(f"() => {MARKER} > 0.55")
    assert not [url for url in requests if url.endswith("simulate-curves")]

    page.locator("#simulate-share [role=slider]").press("Home")
    expect(verdict).to_contain_text("no outliers")
    before = verdict.inner_text()
    page.locator("#simulate-again").press("Enter")
    expect(verdict).not_to_have_text(before)
    expect(page).to_have_url(re.compile(r"\?tab=simulate&share=0&seed=1$"))

    page.get_by_role("link", name="absorb a cluster").click()
    expect(verdict).to_contain_text("absorbs the cluster")
    enter("simulate-distance", 14)
    expect(verdict).to_contain_text("rejects all 50 outliers")

    page.get_by_text("More options").click()
    choose("simulate-loss", "Translated biweight")
    enter("simulate-k", 2)
    expect(verdict).to_contain_text("The breakdown point is 42.9%")
    choose("simulate-estimator", "MM-estimator")
    expect(verdict).to_contain_text("The MM-estimator rejects")
    for graph in ("scatter", "mean-bias"):
        expect(page.locator(f"#simulate-{graph} .legend")).to_contain_text("MM-estimator")
    expect(page.locator("#simulate-scatter")).not_to_contain_text("Edited")


def test_points_can_be_dragged_added_and_removed(page, enter):
    page.goto("?tab=simulate&share=0&n=20")
    verdict, edits = page.locator("#simulate-verdict"), page.locator("#simulate-edits")
    points = page.locator("#simulate-scatter .scatterlayer .point")
    expect(points).to_have_count(20)
    clean, far = traces(page, "simulate-scatter")["Clean"], pixels(page, "simulate-scatter", 6, -6)

    page.mouse.move(*pixels(page, "simulate-scatter", clean["x"][6], clean["y"][6]))
    page.mouse.down()
    page.mouse.move(*far, steps=3)
    expect(verdict).to_contain_text("rejects the red point")  # with the button still down
    page.mouse.up()
    expect(edits).to_have_value(re.compile(r"^7:(5\.9|6)[\d.]*:-(5\.9|6)[\d.]*$"))
    expect(page.locator("#simulate-sample-job")).to_have_attribute("data-busy", "false")
    assert pixels(page, "simulate-scatter", 6, -6) == pytest.approx(far, abs=1)  # the frame held still

    dragged = edits.input_value()
    with held_back(page, "_work/simulate-sample"):
        page.mouse.down()
        page.mouse.move(*pixels(page, "simulate-scatter", 6, 0), steps=2)
        page.mouse.up()
        expect(page.locator("#simulate-sample-job")).to_contain_text("Fitting")
        assert pixels(page, "simulate-scatter", 6, -6) == pytest.approx(far, abs=1)
        page.get_by_role("button", name="Undo").evaluate("button => button.click()")
        expect(edits).to_have_value(dragged)  # it takes back the second drag, and only that

    page.mouse.dblclick(*pixels(page, "simulate-scatter", -6, 6))
    expect(verdict).to_contain_text("rejects both red points")
    page.mouse.click(*far)
    expect(points).to_have_count(20)
    expect(page).to_have_url(re.compile(r"edits=7:[^,]+,21:[^,]+,7$"))
    page.reload()
    expect(verdict).to_contain_text("rejects the red point")
    page.get_by_role("button", name="Undo").click()
    expect(points).to_have_count(21)
    enter("simulate-n", 30)
    expect(verdict).to_contain_text("no outliers")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()


def test_a_finger_drags_a_red_point_or_one_that_it_rests_on_and_else_scrolls(browser, server):
    with browser.new_context(viewport={"width": 390, "height": 844}, has_touch=True) as phone:
        page = phone.new_page()
        page.goto(server + "?tab=simulate&share=0&n=20&edits=1:6:-6", timeout=60_000)
        expect(page.locator("#simulate-scatter .scatterlayer .point")).to_have_count(20)
        page.locator("#simulate-scatter").evaluate("graph => graph.scrollIntoView({ block: 'center' })")
        screen, edits = phone.new_cdp_session(page), page.locator("#simulate-edits")

        def swipe(start, end, rest=0.0):
            """The events carry their own times, so that a busy machine cannot turn a swipe into a rest."""
            now = time.time()
            places = np.linspace(
                pixels(page, "simulate-scatter", *start), pixels(page, "simulate-scatter", *end), 3
            )
            kinds = ("touchStart", "touchMove", "touchMove", "touchEnd")
            for step, (kind, (x, y)) in enumerate(zip(kinds, places[[0, 1, 2, 2]].tolist(), strict=True)):
                at = now + (step and rest + step / 100)
                touch = {"type": kind, "touchPoints": [{"x": x, "y": y}], "timestamp": at}
                screen.send("Input.dispatchTouchEvent", touch)

        clean = traces(page, "simulate-scatter")["Clean"]
        subject = clean["x"][5], clean["y"][5]
        swipe((6, -6), (6, 5))
        expect(edits).to_have_value(re.compile(r"^1:6:-6, 1:[\d.]+:[45][\d.]*$"))
        swipe(subject, (-6, -5), rest=0.5)
        expect(edits).to_have_value(re.compile(r", 7:-[56][\d.]*:-[45][\d.]*$"))
        before, top = edits.input_value(), page.evaluate("scrollY")
        swipe((clean["x"][8], clean["y"][8]), (clean["x"][8], -6))
        page.wait_for_function(f"() => scrollY < {top}")
        assert edits.input_value() == before


def test_a_run_shows_what_a_script_computes(page):
    page.goto("?tab=simulate&view=theory&law=t&estimator=huber&structure=ar1&k=3&theta=2,0.5&runs=50&seed=3")
    expect(page.locator("#simulate-agreement")).to_contain_text("In 50 samples of 200 subjects")
    result = monte_carlo(
        structure("ar1", 3), [2, 0.5], Method(estimator="huber"), Student(5), runs=50, seed=3
    )
    rows = page.locator("#simulate-table tbody tr")
    expect(page.locator("#simulate-table .error-bar")).to_have_count(len(result.comparisons))
    for row, expected in zip(rows.all(), result.comparisons, strict=True):
        predicted, simulated = (float(text.split()[0]) for text in row.locator("td").all_inner_texts()[1:3])
        assert (predicted, simulated) == pytest.approx((expected.predicted, expected.simulated), rel=0.01)
    expect(page.locator("#simulate-histograms .barlayer:has(.point)")).to_have_count(6)
    expect(page.locator("#simulate-notes")).to_contain_text(f"tends to {result.inflation:.3f} Σ")
    expect(page.locator("#simulate-breakdown")).to_be_hidden()


def test_a_long_run_leaves_the_page_usable_and_can_be_cancelled(page, enter):
    page.goto("?tab=simulate&view=theory&runs=10000&n=500")
    job = page.locator("#simulate-run-job")
    expect(page.locator("#simulate-histograms .scatterlayer .trace")).to_have_count(6)  # the limit densities
    expect(job.locator(".job-share")).to_contain_text("%")

    page.get_by_text("Outliers", exact=True).and_(page.locator("#simulate-view *")).click(force=True)
    expect(page.locator("#simulate-verdict")).to_contain_text("rejects all 100 outliers")
    page.get_by_text("Does the theory hold?").click(force=True)
    expect(job).to_have_attribute("data-state", "running")
    job.get_by_role("button", name="Cancel").press("Enter")
    expect(job).to_contain_text("Cancelled.")

    enter("simulate-runs", 50)
    expect(page.locator("#simulate-agreement")).to_contain_text("In 50 samples of 500 subjects")


def test_heavy_tails_show_as_a_failure_and_oversized_runs_are_refused(page, choose):
    page.goto("?tab=simulate&view=theory&n=1e9&runs=50&estimator=ml&law=t&law-df=2")
    expect(page.locator("#simulate-link-note")).to_contain_text("from 20 to 2,000")
    expect(page.locator("#simulate-agreement")).to_contain_text("no limit variance for any estimate")
    expect(page.locator("#simulate-settling .scatterlayer .trace")).to_have_count(2)
    choose("simulate-law", "Normal")
    expect(page.locator("#simulate-agreement")).to_contain_text("the theory by more than 20%")
    expect(page.locator("#simulate-settling")).to_have_count(0)

    page.evaluate("dash_clientside.set_props('simulate-runs', {value: 1e9})")
    expect(page.locator("#simulate-runs-error")).to_contain_text("from 50 to 10,000")
