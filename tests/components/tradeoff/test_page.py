"""The Trade-off tab, as a visitor uses it.

Printed numbers are from Table 1 and Section 6 of Lopuhaä's paper, with G₃ halved to match its definition.
The rest come from the core, which tests/core/theory checks against quadrature.
"""

import csv
import re
import struct
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from structcov_core.theory import worst_bias
from structcov_core.theory.tradeoff import tradeoff
from tests.browser.graphs import traces
from tests.browser.network import held_back

SIX = ("are_regression", "are_shape", "are_scale", "g1", "g2", "g3")


def visit(page, query=""):
    page.goto(query)
    page.wait_for_selector("#tradeoff-results[data-k]")
    page.wait_for_selector("#tradeoff-breakdown-typed")


def reads(page, **texts):
    for key, text in texts.items():
        expect(page.locator(f"[data-value={key}]").first).to_have_text(text)


def shows(page, k, **choice):
    point = tradeoff(k, **choice).to_dict()
    reads(page, **{key: f"{point[key]:.3f}" for key in ("cutoff", "b0", *SIX)})


def slider(page, name):
    return float(page.locator(f"#tradeoff-{name} [role=slider]").get_attribute("aria-valuenow"))


def drawn(page, key, name):
    """Wait for Plotly to draw the named trace in a panel, and return its heights."""
    script = """([key, name]) => document.querySelector(`[data-plot=${key}] .js-plotly-plot`)
        ?.data.find((trace) => trace.name === name)?.y"""
    return page.wait_for_function(script, arg=[key, name]).json_value()


def download(page, selector):
    with page.expect_download() as started:
        page.locator(selector).click()
    return started.value.suggested_filename, started.value.path().read_bytes()


def test_opens_on_the_papers_estimator_and_one_click_gives_its_figure_and_table_and_another_mm(page, enter):
    visit(page)
    reads(page, cutoff="2.661", are_regression="0.580", are_shape="0.376", are_scale="0.755", g3="0.926")
    expect(page.locator(".footnote")).to_contain_text("1.852")
    expect(page.locator("#tradeoff-results .js-plotly-plot")).to_have_count(11)

    page.get_by_role("button", name="The paper's figure").click()
    expect(page.locator("#tradeoff-legend li")).to_contain_text(["k = 2", "k = 5", "k = 10"])
    assert drawn(page, "are_shape", "k = 10")[-1] == pytest.approx(0.915, abs=1e-3)
    assert min(drawn(page, "g1", "k = 5")) == pytest.approx(2.595, abs=1e-3)
    assert drawn(page, "g2", "Least sensitivity") == pytest.approx([1.344], abs=1e-3)
    row = "5 17.114 11.950 9.628 8.220 7.242 6.505 5.918 5.432 5.017 4.652"
    expect(page.locator("#tradeoff-table tbody tr").nth(1).locator("td")).to_have_text(row.split())
    expect(page).to_have_url(re.compile(r"\?tab=tradeoff&compare=5,10$"))

    page.get_by_role("radio", name="MM beside S").check()
    expect(page.locator("#tradeoff-legend li")).to_contain_text(["MM, k = 2", "S, k = 2", "MM, k = 5"])
    enter("tradeoff-efficiency", "90%")
    enter("tradeoff-k", 3)
    enter("tradeoff-breakdown", "45.55 %")
    tuning = {"estimator": "mm", "breakdown": 0.4555, "efficiency": 0.9}
    shows(page, 3, **tuning)
    reads(page, s_g1=f"{tradeoff(3, breakdown=0.4555).g1:.3f}")
    expect(page.locator("#tradeoff-headline")).to_contain_text("withstands 45.5% outliers, as S does")
    page.wait_for_function(
        "() => document.querySelector('#tradeoff-shape-bias .js-plotly-plot').layout.shapes?.[0].x0 === 0.4555"
    )
    lines = traces(page, "tradeoff-shape-bias")
    assert list(lines)[:4] == ["MM", "S", "Translated", "ML: no bound"]
    assert lines["MM"]["y"][7] == pytest.approx(
        worst_bias(3, lines["MM"]["x"][7], **tuning).shape[0], rel=1e-3
    )
    expect(page.locator("#tradeoff-bias-note")).to_contain_text("MM pays for its efficiency")

    page.locator("#tradeoff-results summary").click()
    expect(page.locator(".formula mjx-container").first).to_be_visible()
    expect(page.locator(".formula [data-mjx-error]")).to_have_count(0)


def test_both_sliders_are_live_and_the_breakdown_slider_needs_no_request(page, drag):
    visit(page)
    expect(page.locator("#tradeoff-table table")).to_be_visible()
    requests = []
    page.on("request", lambda request: request.method == "POST" and requests.append(request.url))
    for share in (0.7, 0.02):
        drag("tradeoff-breakdown", share, release=False)
        breakdown = slider(page, "breakdown")
        assert breakdown == pytest.approx(0.01 + 0.49 * share, abs=0.02)
        shows(page, 2, breakdown=breakdown)
        expect(page.locator("#tradeoff-headline")).to_contain_text(f"only {100 * breakdown:g}% outliers")
        page.mouse.up()
    page.locator("[data-plot=g1]").click()
    breakdown = slider(page, "breakdown")
    assert 0.2 < breakdown < 0.3
    expect(page).to_have_url(re.compile(f"breakdown={breakdown}$"))
    assert [
        url for url in requests if not url.endswith("tradeoff-bias")
    ] == []  # asked for when the slider rests

    drag("tradeoff-k", 0.3, release=False)
    k = int(slider(page, "k"))
    assert k > 10
    shows(page, k, breakdown=breakdown)
    assert drawn(page, "g1", f"k = {k}")[-1] == pytest.approx(tradeoff(k, breakdown=0.5).g1, abs=1e-4)
    page.mouse.up()


def test_marks_lie_where_plotly_would_put_them_at_any_width(page):
    misplaced = """([key, x, y]) => {
        const panel = document.querySelector(`[data-plot=${key}]`), plot = panel.firstChild;
        const { xaxis, yaxis, width } = plot._fullLayout, frame = plot.getBoundingClientRect();
        const dot = panel.querySelector(".live-sheet g:last-child path:last-child").getBoundingClientRect();
        const across = dot.x + dot.width / 2 - frame.x - xaxis._offset - xaxis.d2p(x);
        const down = dot.y + dot.height / 2 - frame.y - yaxis._offset - yaxis.d2p(y);
        return Math.hypot(across, down) + Math.abs(width - panel.clientWidth);
    }"""
    visit(page, "?breakdown=0.2")
    point = tradeoff(5, breakdown=0.2)
    # A new k is sketched at once, and Plotly's own curve later takes the sketch's place.
    sketch, final = page.evaluate("""() => new Promise((done) => {
        const panel = document.querySelector("[data-plot=are_shape]"), boxes = [];
        new MutationObserver(() => {
            const curve = "sketched" in panel.dataset ? ".live-sheet path" : ".js-line";
            const { left, top, right, bottom } = panel.querySelector(curve).getBoundingClientRect();
            if (boxes.push([left, top, right, bottom]) === 2) done(boxes);
        }).observe(panel, { attributeFilter: ["data-sketched"] });
        dash_clientside.set_props("tradeoff-k", { value: 5 });
    })""")
    assert sketch == pytest.approx(final, abs=0.5)
    for width in (1440, 1024, 390):
        page.set_viewport_size({"width": width, "height": 900})
        for key in ("are_shape", "g2"):
            page.wait_for_function(f"(at) => ({misplaced})(at) < 1", arg=[key, 0.2, getattr(point, key)])
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_late_reply_never_wins(page, drag, enter):
    visit(page)
    with held_back(page, "_work/tradeoff"):
        with page.expect_request("**/_work/tradeoff"):
            enter("tradeoff-k", 7)
        for k in (30, 200):
            enter("tradeoff-k", k)
        drag("tradeoff-breakdown", 0.5)
    shows(page, 200, breakdown=slider(page, "breakdown"))
    expect(page.locator("#tradeoff-k-typed")).to_have_value("200")

    with held_back(page, "_work/tradeoff-jump"):
        with page.expect_request("**/_work/tradeoff-jump"):
            page.get_by_role("button", name="Least G₁").click()
        drag("tradeoff-breakdown", 0.2)
        dragged = slider(page, "breakdown")
    expect(page.locator("#tradeoff-jump-job")).to_have_attribute("data-state", "done")
    enter("tradeoff-k", 3)
    shows(page, 3, breakdown=dragged)


def test_a_lost_request_is_reported_and_can_be_retried(page, enter):
    visit(page)
    page.route("**/_work/tradeoff", lambda route: route.abort(), times=1)
    enter("tradeoff-k", 5)
    expect(page.locator("#tradeoff-job")).to_contain_text("did not answer")
    page.get_by_role("button", name="Retry").click()
    reads(page, cutoff="4.652")
    assert "ERR_FAILED" in page.problems.pop()


def test_jumps(page, enter):
    visit(page)
    page.get_by_role("button", name="Least G₁").click()
    # The paper prints 4.115; minimising by scipy's quadrature gives 4.11570.
    reads(page, cutoff="4.116", g1="1.927", g2="1.368", are_regression="0.884", are_shape="0.803")
    expect(page.locator("#tradeoff-headline")).to_have_text(
        "Against 50% breakdown, this choice raises the efficiency of β from 58% to 88% and is less sensitive "
        "in regression and shape, but it withstands only 28% outliers and is more sensitive in scale."
    )
    page.get_by_role("button", name="Least G₂").click()
    reads(page, cutoff="3.722", g1="1.947", g2="1.344", g3="1.422")
    enter("tradeoff-to-efficiency", "95%")
    shows(page, 2, efficiency=0.95)
    enter("tradeoff-to-cutoff", "20")
    shows(page, 2, cutoff=20)
    enter("tradeoff-breakdown", "0,0105")
    shows(page, 2, breakdown=0.0105)

    enter("tradeoff-to-cutoff", "2")
    expect(page.locator("#tradeoff-to-cutoff-error")).to_contain_text("2.661. Ask for more")
    shows(page, 2, breakdown=0.0105)
    # The click comes before the curves of the new k do.
    page.locator("#tradeoff-k-typed").fill("5")
    page.get_by_role("button", name="Least G₁").click()
    reads(page, g1="2.595", g2="1.271")
    expect(page.locator("#tradeoff-to-cutoff-error")).to_be_empty()


def test_more_options_and_the_link_that_restores_them(page, enter, choose):
    visit(page, "?breakdown=0.4567")
    page.get_by_text("More options").click()
    choose("tradeoff-law", "Student t")
    # Least squares has the efficiency (ν − 2)(ν + k + 2) / (ν(ν + k)) for β under Student's law.
    assert drawn(page, "are_regression", "Least squares, k = 2")[0] == pytest.approx(3 * 9 / (5 * 7))
    choose("tradeoff-loss", "Translated biweight")
    for name, value in {"df": 8, "rejection": 0.001, "k": 6, "compare": "3 9"}.items():
        enter(f"tradeoff-{name}", value)
    choice = {"breakdown": 0.4567, "loss": "translated-biweight", "rejection": 0.001, "law": "t", "df": 8}
    shows(page, 6, **choice)
    expect(page).to_have_url(re.compile("compare=3,9"))

    page.reload()
    shows(page, 6, **choice)
    expect(page.locator("#tradeoff-legend li")).to_contain_text(["k = 6", "k = 3", "k = 9", "Least squares"])
    expect(page.locator("#tradeoff-df-typed")).to_have_value("8.0")

    point = tradeoff(6, **choice)
    reads(page, flat=f"{point.flat:.3f}", rejected=f"{point.rejected:.2%}")
    drawn(page, "weight", "Density of clean data")
    for key in ("rho", "psi", "weight"):
        script = "(panel) => panel.firstChild.completeFigure().data[1]"
        trace = page.locator(f"[data-plot={key}]").evaluate(script)
        exact = getattr(point.loss, key)(np.array(trace["x"]))
        assert trace["y"] == pytest.approx(exact / exact.max(), abs=1e-3)

    enter("tradeoff-breakdown", 0.05)
    expect(page.locator("#tradeoff-headline")).to_contain_text("reaches only breakdown points from")
    reads(page, g1="–")
    enter("tradeoff-k", 200)
    expect(page.locator("#tradeoff-headline")).to_contain_text("reaches no breakdown point")


def test_downloads(page):
    visit(page, "?compare=5")
    name, content = download(page, "#tradeoff-csv")
    rows = list(csv.DictReader(content.decode().splitlines()))
    assert (name, len(rows)) == ("tradeoff.csv", 2 * 491)
    assert (rows[-1]["k"], round(float(rows[-1]["cutoff"]), 3)) == ("5", 4.652)

    name, content = download(page, "#tradeoff-svg")
    text = " ".join(ElementTree.fromstring(content).itertext())
    assert name == "tradeoff.svg"
    assert all(words in text for words in ("1/λ", "1/σ₁", "1/(2kσ₃)", "G₁", "G₂", "G₃", "k = 5", "50%"))
    name, content = download(page, "#tradeoff-png")
    assert (name, content[1:4], struct.unpack(">2I", content[16:24])) == (
        "tradeoff.png",
        b"PNG",
        (3600, 2280),
    )
    name, content = download(page, "[data-name=tradeoff-psi][data-save=svg]")
    assert name == "tradeoff-psi.svg"
    assert "Rejected" in ElementTree.fromstring(content).itertext()


def test_bad_input_is_named_and_k_1_has_no_shape(page, enter):
    visit(page, "?tab=nowhere&k=1&breakdown=0.9&law=<b>x</b>&colour=red")
    note = page.locator("#tradeoff-link-note")
    for words in ("from 0.01 to 0.5, not “0.9”", "“<b>x</b>”", "no setting “colour”"):
        expect(note).to_contain_text(words)
    reads(page, cutoff="1.548", are_shape="–", g2="–")
    for key in ("are_shape", "g2"):
        expect(page.locator(f"[data-plot={key}]")).to_contain_text("At k = 1 there is no shape")
    expect(page.get_by_role("button", name="Least G₂")).to_be_disabled()

    for name, bad, words in (("k", 201, "from 1 to 200"), ("compare", "5, x", "not “x”")):
        enter(f"tradeoff-{name}", bad)
        expect(page.locator(f"#tradeoff-{name}-error")).to_contain_text(words)
    page.get_by_role("button", name="Clear").click()
    expect(page.locator("#tradeoff-compare-error")).to_be_empty()
    reads(page, cutoff="1.548")


def test_keyboard_alone(page):
    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"The Tab key does not reach {selector}.")

    visit(page)
    tab_to("#tradeoff-k [role=slider]")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    tab_to("#tradeoff-breakdown [role=slider]")
    page.keyboard.press("ArrowLeft")
    shows(page, 5, breakdown=0.499)
    tab_to("#tradeoff-least-g1")
    page.keyboard.press("Enter")
    reads(page, g1="2.595")
    tab_to(".controls > .more > summary")
    page.keyboard.press("Enter")
    tab_to("#tradeoff-law")
    page.keyboard.press("Enter")
    expect(page.locator(".dash-dropdown-content input[value=normal]")).to_be_focused()
    # Dash focuses the chosen option again in a later frame, which would undo a key pressed sooner.
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    page.keyboard.press("ArrowDown")
    expect(page.locator(".dash-dropdown-content input[value=t]")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#tradeoff-legend")).to_contain_text("Least squares")
    expect(page.locator("#tradeoff-law")).to_be_focused()
    tab_to("[data-name=tradeoff-g1][data-save=svg]")
    with page.expect_download():
        page.keyboard.press("Enter")
