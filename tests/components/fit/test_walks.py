"""Three studies go from their file to their report, on a projector's 1280 × 720 pixels."""

import io
import json
import re
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from structcov_core import fit
from structcov_core.estimation import RECOMMENDED
from tests.browser.accessibility import serious_violations
from tests.components.fit.steps import (
    STUDIES,
    go_on_with,
    opened_report,
    shown,
    start,
    take,
    type_formula,
    unfold,
    view,
)

A4_HEIGHT = 1000  # pixels between the margins of the printed report


def test_three_studies_on_one_page(page, choose, tmp_path, monkeypatch):
    page.set_viewport_size({"width": 1280, "height": 720})
    monkeypatch.chdir(tmp_path)
    start(page, "trial.csv", trial())
    a_trial_with_missed_visits_and_a_baseline(page, choose)
    begin_with(page, "wide-with-typo.xlsx")
    a_wide_sheet_with_a_typo(page)
    begin_with(page, "clustered.csv")
    clustered_data_through_a_formula(page, choose)


def begin_with(page, name):
    go_on_with(page, name, (STUDIES / name).read_bytes())
    view(page, "Answer")
    page.evaluate("scrollTo(0, 0)")


def trial():
    """80 patients at four visits, a sixth of them missed. The drug adds 1.5 at each visit, and 6 by the last."""
    rng, patient, visit = np.random.default_rng(3), np.arange(80).repeat(4), np.tile(np.arange(4), 80)
    baseline = rng.normal(40, 8, 80)[patient].round(1)
    noise = 3 * rng.normal(size=80)[patient] + 2 * rng.normal(size=320)
    score = 20 + 0.5 * baseline + visit + 1.5 * (visit + 1) * (patient % 2) + noise
    return pd.DataFrame(
        {
            "patient": [f"P{number}" for number in patient],
            "visit": [f"VIS{number + 1}" for number in visit],
            "arm": np.where(patient % 2, "TRT", "PBO"),
            "baseline": baseline,
            "score": np.where(rng.random(320) < 1 / 6, np.nan, score.round(1)),
        }
    )


def expect_in_view(page, *selectors):
    assert page.evaluate("scrollY") == 0
    for selector in selectors:
        expect(page.locator(selector)).to_be_in_viewport(ratio=1)


def a_trial_with_missed_visits_and_a_baseline(page, choose):
    expect(page.locator("#fit-study")).to_contain_text(
        "in 2 groups (arm), measured at VIS1, VIS2, VIS3 and VIS4"
    )
    expect(page.locator("#fit-verdict .headline")).to_contain_text(
        re.compile("At VIS4.* higher in TRT than in PBO")
    )
    expect(page.locator("#fit-verdict .wrong")).to_have_text("No value stands out as plainly unusual.")
    expect_in_view(page, "#fit-means-plot .nsewdrag", "#fit-differences table")
    assert serious_violations(page) == []

    formula = page.input_value("#fit-formula")
    assert "baseline" in formula
    fits = [fit(trial(), formula=formula, **options) for options in (RECOMMENDED, {"estimator": "reml"})]
    last = [each.means(by="arm").differences.iloc[-1] for each in fits]
    assert last[0]["lower"] < 6 < last[0]["upper"]
    row = page.locator("#fit-differences tr", has_text="TRT − PBO")
    expect(row.locator("td.first")).to_have_text([f"{each['estimate']:.2f}" for each in last])
    unfold(page, "All the differences and changes")
    expect(page.get_by_text("TRT: VIS4 − VIS1")).to_be_visible()

    page.context.grant_permissions(["clipboard-read"])
    page.locator("#fit-differences .copy").click()
    pasted = page.evaluate(
        "async () => (await (await navigator.clipboard.read())[0].getType('text/html')).text()"
    )
    assert re.search(r"<table.*<td[^>]*border-bottom[^>]*>TRT − PBO</td>", pasted)

    unfold(page, "Question")
    choose("fit-ask-occasions", "VIS3")
    expect(page.locator("#fit-verdict .headline")).to_contain_text("Averaged over VIS3 and VIS4")

    view(page, "For your paper")
    expect(page.locator("#fit-methods")).to_contain_text(formula)
    expect(page.locator("#fit-methods")).to_contain_text("averaged over VIS3 and VIS4")
    assert serious_violations(page, "#fit-views") == []
    report = opened_report(page)
    report.emulate_media(media="print")
    report.set_viewport_size({"width": 672, "height": A4_HEIGHT})
    expect_in_view(report, ".headline", "[aria-label='The answer']")
    expect(report.locator("body")).to_contain_text("Bell, R. M.")
    expect(report.locator(".methods")).to_contain_text(formula)
    report.close()


def a_wide_sheet_with_a_typo(page):
    sheet = STUDIES / "wide-with-typo.xlsx"
    wrong = page.locator("#fit-verdict .wrong")
    expect(wrong).to_contain_text(re.compile(r"Subject 117, post: 450, where about 4\d was expected"))
    expect_in_view(page, "#fit-verdict .wrong", "#fit-means-plot .nsewdrag", "#fit-differences table")

    view(page, "Unusual values")
    expect(page.locator("#fit-profiles-2 .textpoint")).to_have_text("450")
    assert (
        page.evaluate("document.querySelector('#fit-profiles-2 .js-plotly-plot').layout.yaxis.range[1]") < 100
    )
    area = page.locator("#fit-profiles-2 .nsewdrag")
    area.drag_to(area, source_position={"x": 20, "y": 20}, target_position={"x": 200, "y": 90}, force=True)
    page.wait_for_function(
        "document.querySelector('#fit-profiles-2 .js-plotly-plot').layout.yaxis.range[0] > 40"
    )
    wrong.get_by_role("button", name="Subject 117").click()
    card = page.locator("#fit-card")
    expect(card.locator(".legendtext").first).to_have_text("95% of such values")
    expect(page.locator("#fit-grid .ag-cell").first).to_be_visible()
    assert serious_violations(page) == []
    card.get_by_role("button", name="Exclude: Subject 117, post").click()
    expect(wrong).to_have_text("No value stands out as plainly unusual.")
    card.get_by_role("button", name="Undo").click()
    expect(wrong).to_contain_text("450")
    card.get_by_role("button", name="Exclude: Subject 117, post").click()
    expect(page.locator("#fit-verdict .excluded")).to_contain_text("id 117, post (450)")
    card.get_by_role("button", name="Close").click()

    view(page, "For your paper")
    assert json.loads(take(page, "settings"))["fit"]["exclude"] == [{"id": ["117"], "occasion": ["post"]}]
    Path(sheet.name).write_bytes(sheet.read_bytes())
    Path("script.py").write_bytes(take(page, "script"))
    assert runpy.run_path("script.py")["result"].n_observations == 174  # of 175


def clustered_data_through_a_formula(page, choose):
    expect(page.locator("#fit-study")).to_contain_text("12 clusters (litter) in 2 groups (diet)")
    box = page.locator("#fit-formula")
    type_formula(page, "y ~ 1 + (1 | liter)")
    expect(page.locator("#fit-formula-error")).to_contain_text("liter")
    type_formula(page, "y ~ 1 + (1 | litter)")
    expect(page.locator("#fit-verdict .headline")).to_contain_text("lies between clusters")
    expect(page.locator("#fit-fixed")).not_to_contain_text("diet")
    expect_in_view(page, "#fit-estimates-body [aria-label='Shares of the variance']")

    choose("fit-fixed", "diet")
    expect(box).to_have_value("y ~ diet + (1 | litter)")
    # lmerTest gives −0.8891: see inputs/studies/README.md.
    expect(page.locator("#fit-effects tr", has_text="diet b − diet a").locator("td.first").last).to_have_text(
        shown(-0.8891)
    )
    type_formula(page, "log(y + 1) ~ diet + (1 | litter)")
    expect(page.locator("#fit-verdict .headline")).to_contain_text("log(y + 1)")
    expect(page.locator("#fit-response")).to_have_text("y + 1")

    view(page, "For your paper")
    names = zipfile.ZipFile(io.BytesIO(take(page, "tables"))).namelist()
    assert {"original.csv", "random_effects.csv", "reml/means.csv", "reml/differences.csv"} <= set(names)
    expect(page.locator(".methods")).to_contain_text("log(y + 1) ~ diet + (1 | litter)")
