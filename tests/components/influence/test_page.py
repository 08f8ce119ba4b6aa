import re

import pytest
from playwright.sync_api import expect

from tests.browser.graphs import pixels
from tests.browser.network import held_back, lost

PLOT = "document.querySelector('#influence-{} .js-plotly-plot')"


def test_it_opens_finished_and_follows_the_keyboard_and_a_drag(page, drag, choose, enter):
    page.goto("?tab=influence&breakdown=0.5&distance=2")
    headline = page.locator("#influence-headline")
    expect(headline).to_contain_text("G₂ = 1.673")  # tests/reference/constants.csv
    expect(page.locator("#influence-curve")).to_contain_text("GES = 6.34")
    expect(page.locator("#influence-map .hm image")).to_have_count(1)
    expect(page.locator("#influence-index")).to_contain_text("G₂ = 1.673")
    ratios = page.locator("#influence-table .shared-ratio").all_inner_texts()
    assert ratios == [page.locator("#influence-alpha").inner_text()] * 4

    page.evaluate(f"() => void {PLOT.format('index')}.on('plotly_react', () => (window.redrawn = true))")
    page.locator("#influence-distance [role=slider]").press("Home")
    expect(page.locator("#influence-alpha")).not_to_have_text(ratios[0])
    enter("influence-distance", 2)
    expect(page.locator("#influence-alpha")).to_have_text(ratios[0])
    assert not page.evaluate("window.redrawn")  # the point plays no part in that figure

    drag("influence-breakdown", (0.33 - 0.05) / 0.45, release=False)
    expect(headline).to_contain_text("G₂ = 1.34")  # Section 6's least value, with the button still down
    page.mouse.up()
    page.locator("#influence-breakdown [role=slider]").press("End")
    choose("influence-target", "Scale, σ")
    expect(headline).to_contain_text("G₃ = 0.926")
    expect(page).to_have_url(re.compile(r"\?tab=influence&target=scale&distance=2&breakdown=0.5$"))
    expect(page.locator("#influence-curve")).to_contain_text("influence on the scale")
    with page.expect_download() as saved:
        page.locator("[data-name=influence-curve][data-save=svg]").click()
    text = saved.value.path().read_text(encoding="utf-8")
    assert all(words in text for words in ("Influence on the scale", "breakdown point 0.5", "Gaussian ML"))


def test_a_click_moves_the_point_and_the_link_restores_it(page):
    page.goto("?tab=influence&structure=unstructured&theta=1,0,1&breakdown=0.5&distance=1")
    expect(page.locator("#influence-map .hm image")).to_have_count(1)
    frame = page.locator("#influence-map .nsewdrag")
    box, half = frame.bounding_box(), page.evaluate(PLOT.format("map") + ".layout.xaxis.range[1]")
    frame.click(position={"x": box["width"] * (1 + 3 / half) / 2, "y": box["height"] / 2}, force=True)
    expect(page.locator("#influence-alpha")).to_have_text("0.000")  # (3, 0) lies beyond the cut-off
    expect(page).to_have_url(re.compile("distance=[23]"))

    page.reload()
    expect(page.locator("#influence-map .hm image")).to_have_count(1)
    expect(page.locator("#influence-theta")).to_have_value("1, 0, 1")
    traces = {trace.get("name"): trace for trace in page.evaluate(PLOT.format("map") + ".data")}
    assert traces["The point"]["x"] + traces["The point"]["y"] == pytest.approx([3, 0], abs=0.15)
    # 10% of the subjects at (3, 0) give ML the centre 0.3 and the variance 1.8.
    assert max(traces["Gaussian ML"]["x"]) == pytest.approx(0.3 + (1.8 * 4.605) ** 0.5, abs=0.15)


def test_the_ellipses_follow_a_drag_of_the_point_though_replies_are_lost_or_slow(page):
    page.goto("?tab=influence&structure=unstructured&theta=4,0,1&breakdown=0.5&distance=1&angle=90")
    expect(page.locator("#influence-map .hm image")).to_have_count(1)
    page.mouse.move(*pixels(page, "influence-map", 0, 1))
    page.mouse.down()
    job, goal = page.locator("#influence-job"), pixels(page, "influence-map", -4, -4)
    with lost(page, "_work/influence"):
        page.mouse.move(*pixels(page, "influence-map", 1, 1))
        expect(job).to_contain_text("did not answer")
        assert pixels(page, "influence-map", -4, -4) == goal
    with held_back(page, "_work/influence"):
        page.mouse.move(*pixels(page, "influence-map", 1, 0))
        expect(job).to_contain_text("Computing")
        assert pixels(page, "influence-map", -4, -4) == goal
        page.mouse.move(*goal, steps=3)
    expect(page.locator("#influence-alpha")).to_have_text("0.000")  # with the button still down
    page.mouse.up()
    expect(page.locator("#influence-angle-typed")).to_have_value("225")
    assert float(page.locator("#influence-distance-typed").input_value()) == pytest.approx(20**0.5, abs=0.1)


@pytest.mark.parametrize(("tab", "width", "height"), [("influence", 1280, 720), ("simulate", 390, 844)])
def test_the_message_about_a_bad_theta_is_not_hidden(page, tab, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.goto(f"?tab={tab}&structure=compound-symmetry&theta=1,-5")
    expect(page.locator(f"#{tab}-theta-error")).to_contain_text("not positive definite")
    page.wait_for_function(
        """(id) => {
            const message = document.getElementById(id), { left, top, bottom } = message.getBoundingClientRect();
            return [top + 1, bottom - 1].every((y) => document.elementFromPoint(left + 1, y) === message);
        }""",
        arg=f"{tab}-theta-error",
    )


def test_bad_settings_are_refused_where_they_stand(page, enter, choose):
    page.goto("?tab=influence&k=100000&breakdown=0.5")
    expect(page.locator("#influence-link-note")).to_contain_text("from 2 to 8")
    expect(page.locator("#influence-headline")).to_contain_text("6.34")
    enter("influence-theta", "1, -5")
    expect(page.locator("#influence-theta-error")).to_contain_text("not positive definite")

    choose("influence-structure", "Random intercept and slope")
    expect(page.locator("#influence-k-typed")).to_have_value("4")
    expect(page.locator("#influence-theta-names")).to_contain_text("intercept; covariance; slope; residual")
    expect(page.locator("#influence-job")).to_have_attribute("data-state", "done")
    expect(page.locator("#influence-theta-error")).to_be_empty()

    page.evaluate("dash_clientside.set_props('influence-k', {value: 1e6})")
    expect(page.locator("#influence-k-error")).to_contain_text("from 2 to 8")


@pytest.mark.parametrize("tab", ["influence", "simulate"])
def test_every_formula_is_typeset(page, tab):
    page.goto(f"?tab={tab}")
    formulas = page.locator(f"#{tab}-pane .formula")
    expect(formulas.first).to_be_visible()
    formulas.evaluate_all("folds => folds.forEach(fold => { fold.open = true; })")
    for formula in formulas.all():
        expect(formula.locator("mjx-container").first).to_be_attached()
    # A dollar sign that is left, as text or as a glyph, shows that a formula swallowed the words after it.
    assert "$" not in "".join(formulas.all_text_contents())
    expect(formulas.locator("[data-c='24'], [data-mml-node=merror]")).to_have_count(0)
