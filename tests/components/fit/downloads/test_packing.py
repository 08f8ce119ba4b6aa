"""What is taken away agrees with the page, and repeats."""

import io
import re
import runpy
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from structcov_core.examples import example_bytes
from tests.components.fit.steps import (
    expect_estimates,
    opened_report,
    reference,
    shown,
    start,
    take,
    view,
)


def test_the_script_repeats_the_tables_and_the_report_stands_alone(page, tmp_path, monkeypatch):
    page.set_viewport_size({"width": 1280, "height": 720})
    start(page, "chicks.csv", example_bytes("chicks"), "&estimator=mm&replicates=199")
    expect(page.locator("#fit-formula")).to_have_value(re.compile(r"ns\(day"))
    page.fill("#fit-formula", "weight ~ day*diet + rs(day | chick)")
    page.press("#fit-formula", "Enter")
    robust = reference("chicks.csv", "--estimator mm --breakdown 0.5 --efficiency 0.95")
    expect_estimates(page, "effects", robust["fixed"].values())
    expect_estimates(page, "effects", reference("chicks.csv", "--estimator reml")["fixed"].values(), block=1)
    view(page, "Bootstrap")
    expect(page.locator("#fit-bootstrap-body")).to_contain_text("199 resamples")

    view(page, "For your paper")
    expect(page.locator("#fit-tuning")).to_contain_text("completely at random")
    script, tables = (take(page, kind) for kind in ("script", "tables"))
    monkeypatch.chdir(tmp_path)
    Path("chicks.csv").write_bytes(example_bytes("chicks"))
    Path("script.py").write_bytes(script)
    repeated = runpy.run_path("script.py")
    frames = {"fixed": repeated["result"].fixed, "reml/fixed": repeated["classical"].fixed}
    frames |= {"differences": repeated["means"].differences, "bootstrap": repeated["bootstrap"]}
    frames |= {"reml/differences": repeated["classical_means"].differences}
    frames |= {"answer": repeated["answer"].table, "reml/answer": repeated["classical_answer"].table}
    assert list(repeated["bootstrap"].query("kind == 'question'")["name"]) == [
        "D2 − D1",
        "D3 − D1",
        "D4 − D1",
    ]
    for name, frame in frames.items():
        saved = pd.read_csv(io.BytesIO(zipfile.ZipFile(io.BytesIO(tables)).read(f"{name}.csv")))
        np.testing.assert_allclose(saved[["estimate", "lower"]], frame[["estimate", "lower"]], rtol=1e-9)

    opened = opened_report(page)
    expect(opened.locator("h1")).to_have_text("Analysis of chicks.csv")
    expect(opened.locator("body")).to_contain_text("199 resamples")
    expect(opened.locator("[aria-label='Fixed effects'] td.first").first).to_have_text(
        shown(robust["fixed"]["(Intercept)"])
    )
    widths = opened.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert len(widths) > 10
    assert min(widths) > 0
    assert opened.locator("script, link, a").count() == 0
