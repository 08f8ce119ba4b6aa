"""The Fit data tab in a browser. The expected numbers and their sources are in reference/fits.json."""

import io
import json
import re
import runpy
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from structcov_core.examples import example_bytes

REFERENCE = Path(__file__).parents[2] / "reference"
DENTAL = pd.read_csv(io.BytesIO(example_bytes("dental")))
SAS = Path(__file__).parents[2] / "core/tables/formats/files"
DROP_TOO_MUCH = """(zone) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(Number(zone.dataset.maxBytes) + 1)], "large.csv"));
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def reference(file, ending):
    fits = json.loads((REFERENCE / "fits.json").read_text(encoding="utf-8"))
    return next(fit for fit in fits if fit["file"] == file and fit["args"].endswith(ending))


def upload(page, name, content, zone="file"):
    content = content.to_csv(index=False).encode() if isinstance(content, pd.DataFrame) else content
    with page.expect_file_chooser() as chooser:
        page.click(f"#fit-{zone}-button")
    chooser.value.set_files({"name": name, "mimeType": "application/octet-stream", "buffer": content})


def start(page, name, content, query=""):
    page.goto(f"?tab=fit&example=own{query}")
    expect(page.locator("#fit-verdict")).to_contain_text("No data yet")
    upload(page, name, content)


def unfold(page, title):
    page.locator("#fit-pane summary", has_text=title).click()


def view(page, title):
    page.locator("#fit-view").get_by_label(title).check()


def take(page, kind):
    with page.expect_download() as download:
        page.click(f"[data-take={kind}]")
    return Path(download.value.path()).read_bytes()


def shown(value):
    """A pattern for the page's four significant digits of a value, forgiving one in the last."""
    decimals = 3 - int(np.floor(np.log10(abs(value))))
    near = (f"{value + step * 10.0**-decimals:,.{decimals}f}".replace("-", "−") for step in (-1, 0, 1))
    return re.compile(f"^({'|'.join(map(re.escape, near))})$")


def expect_estimates(page, table, values, block=0):
    """The first column of a block (0 robust, 1 classical) holds these estimates."""
    width = {"effects": 4, "components": 3}[table]
    cells = page.locator(f"#fit-{table} tbody td:nth-child({2 + block * width})")
    expect(cells).to_have_text([shown(value) for value in values])


def lit_points(page, graph):
    return page.locator(f"#fit-{graph} .scatterlayer .point[style*='rgb(255, 225, 77)']")


def test_an_upload_gives_the_reference_fit(page, choose, enter):
    page.goto("?tab=fit")
    expect(page.locator("#fit-profiles-1 .main-svg").first).to_be_visible()
    expect(page.locator("#fit-preview")).to_contain_text("Potthoff")

    upload(page, "dental.csv", example_bytes("dental"))
    expect(page.locator("#fit-preview summary")).to_contain_text("dental.csv")
    expect(page.locator("#fit-preview td").first).to_be_visible()
    robust = reference("dental.csv", "compound-symmetry --estimator s --breakdown 0.5")
    expect_estimates(page, "effects", robust["fixed"].values())
    expect_estimates(page, "components", robust["components"])
    classical = reference("dental.csv", "compound-symmetry --estimator reml")
    expect_estimates(page, "effects", classical["fixed"].values(), block=1)
    errors = page.locator("#fit-effects tbody td:nth-child(3)").all_inner_texts()
    assert list(map(float, errors)) == pytest.approx(list(robust["fixed_se"].values()), rel=0.006)
    expect(page.locator("#fit-verdict .headline")).to_contain_text("M09")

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
    expect(page.locator("#fit-components tbody td").first).to_have_text("L1")
    expect_estimates(page, "components", lower["components"])

    page.get_by_text("on the trade-off curves").click()
    expect(page).to_have_url(re.compile(r"tab=tradeoff&k=4&breakdown=0.3"))


def test_chicks_from_upload_to_report(page, tmp_path, monkeypatch):
    page.set_viewport_size({"width": 1280, "height": 720})
    start(page, "chicks.csv", example_bytes("chicks"), "&estimator=mm&replicates=199")
    robust = reference("chicks.csv", "--estimator mm --breakdown 0.5 --efficiency 0.95")
    expect_estimates(page, "effects", robust["fixed"].values())
    expect_estimates(page, "effects", reference("chicks.csv", "--estimator reml")["fixed"].values(), block=1)
    expect(page.locator("#fit-verdict")).to_contain_text("completely at random")
    expect(page.locator("#fit-means-body")).to_be_empty()
    for title, name, words in [
        ("Tests and means", "means", "p, Holm"),
        ("Covariance", "covariance", "Fitted correlation"),
        ("Subjects", "subjects", "45 subjects"),
        ("Bootstrap", "bootstrap", "199 resamples"),
    ]:
        view(page, title)
        expect(page.locator(f"#fit-{name}-body")).to_contain_text(words)
        assert page.locator(f"#fit-{name}-body").bounding_box()["y"] < 720 - 200

    view(page, "Download")
    script, tables, report = (take(page, kind) for kind in ("script", "tables", "report"))
    monkeypatch.chdir(tmp_path)
    Path("chicks.csv").write_bytes(example_bytes("chicks"))
    Path("script.py").write_bytes(script)
    repeated = runpy.run_path("script.py")
    frames = {"fixed": repeated["result"].fixed, "reml/fixed": repeated["classical"].fixed}
    frames |= {"differences": repeated["means"].differences, "bootstrap": repeated["bootstrap"]}
    for name, frame in frames.items():
        saved = pd.read_csv(io.BytesIO(zipfile.ZipFile(io.BytesIO(tables)).read(f"{name}.csv")))
        np.testing.assert_allclose(saved[["estimate", "lower"]], frame[["estimate", "lower"]], rtol=1e-9)

    page.context.set_offline(True)
    opened = page.context.new_page()
    opened.set_content(report.decode())
    expect(opened.locator("h1")).to_have_text("Analysis of chicks.csv")
    expect(opened.locator("body")).to_contain_text("199 resamples")
    expect(opened.locator("td.first").first).to_have_text(shown(robust["fixed"]["(Intercept)"]))
    widths = opened.evaluate("[...document.images].map((image) => image.naturalWidth)")
    assert len(widths) > 10
    assert min(widths) > 0
    assert opened.locator("script, link, a").count() == 0


def test_a_long_bootstrap_shows_its_progress_and_can_be_cancelled(page, enter):
    study = pd.DataFrame(np.random.default_rng(0).normal(size=(12_000, 6))).add_prefix("visit")
    start(page, "study.csv", study, "&view=bootstrap&replicates=9999")
    job = page.locator("#fit-bootstrap-job")
    expect(job.locator(".job-share")).to_contain_text("%")
    job.get_by_role("button", name="Cancel").press("Enter")
    expect(job).to_contain_text("Cancelled.")
    expect(page.locator("#fit-bootstrap-body")).to_be_empty()
    enter("fit-replicates", 199)
    expect(page.locator("#fit-bootstrap-body")).to_contain_text("199 resamples")


def test_monitoring_links_the_plots_and_picks_a_breakdown_point(page):
    page.goto("?tab=fit&view=monitoring")
    area = page.locator("#fit-path-0 .nsewdrag")
    area.click(position={"x": area.bounding_box()["width"] * 0.215 / 0.48, "y": 5})
    expect(page.locator("#fit-verdict")).to_contain_text("breakdown point of 30%")
    page.wait_for_function(
        "() => document.querySelector('#fit-path-distances .js-plotly-plot').layout.shapes[0].x0 === 0.3"
    )

    farthest = page.locator("#fit-path-distances .scatterlayer .trace").nth(1).locator(".point").first
    farthest.hover(force=True)
    expect(page.locator("#fit-path-distances .hovertext")).to_contain_text("M09")
    farthest.click(force=True)
    expect(page.locator("#fit-lit")).to_contain_text("M09")
    view(page, "Estimates")
    expect(lit_points(page, "profiles-2")).to_have_count(4)
    expect(lit_points(page, "distances")).to_have_count(1)
    expect(page.locator("#fit-verdict")).to_contain_text("breakdown point of 30%")

    view(page, "Subjects")
    page.locator("#fit-grid").get_by_text("Subject", exact=True).click()
    first = page.locator("#fit-grid [row-index='0'] [col-id=id]")
    expect(first).to_have_text("F01")
    first.click()
    expect(page.locator("#fit-lit")).to_contain_text("F01")
    expect(lit_points(page, "residuals")).to_have_count(4)
    assert len(pd.read_csv(io.BytesIO(take(page, "subjects")))) == 27

    view(page, "Which structure?")
    page.get_by_label("Use Toeplitz", exact=True).click()
    expect(page.locator("#fit-verdict")).to_contain_text("Toeplitz")
    expect(page.locator("#fit-views [aria-pressed=true]")).to_have_attribute("data-structure", "toeplitz")


def test_bad_files_are_explained_and_lose_nothing(page, choose):
    start(page, "paper.pdf", b"%PDF-1.7", "&structure=toeplitz")
    expect(page.locator("#fit-verdict")).to_contain_text("not a table but a PDF document")

    upload(page, "study.csv", pd.concat([DENTAL, DENTAL.head(1)]))
    expect(page.locator("#fit-verdict")).to_contain_text(re.compile("M01.*lines 2 and 110"))
    expect(page.locator("#fit-verdict")).to_have_css("opacity", "1")
    expect(page.locator("#fit-preview")).to_contain_text("109 rows")
    choose("fit-fixed", "sex")
    page.locator("#fit-file-button").evaluate(DROP_TOO_MUCH)
    expect(page.locator("#fit-file-status")).to_contain_text("larger than this server's limit")
    expect(page.locator("#fit-preview")).to_contain_text("109 rows")

    thousands = DENTAL.assign(distance=DENTAL["distance"].map(lambda x: f"{x:.3f}".replace(".", ",")))
    upload(page, "study.csv", thousands.to_csv(index=False, sep="\t").encode())
    expect(page.locator("#fit-decimal-error")).to_contain_text("can be 26000 or 26")
    choose("fit-decimal", "Comma: 1.234,5")
    expect(page.locator("#fit-effects tbody td.text")).to_have_text(["(Intercept)", "age"])
    expect(page.locator("#fit-decimal-error")).to_be_empty()

    choose("fit-fixed", "sex")
    choose("fit-interactions", "age × sex")
    expect_estimates(
        page, "effects", reference("dental.csv", "toeplitz --estimator s --breakdown 0.5")["fixed"].values()
    )


def test_a_workbook_a_sas_file_and_pasted_cells_are_read_and_outlast_a_reload(page, choose):
    wide = (
        DENTAL.pivot(index=["subject", "sex"], columns="age", values="distance")
        .add_prefix("age")
        .reset_index()
    )
    book = openpyxl.Workbook()
    book.active.append(["Growth study"])
    for title, frame in (("Girls", wide[wide["sex"] == "Female"]), ("All", wide)):
        sheet = book.create_sheet(title)
        for row in [list(frame), *frame.to_numpy().tolist()]:
            sheet.append(row)
    book.save(content := io.BytesIO())
    start(page, "growth.xlsx", content.getvalue(), "&structure=compound-symmetry")
    choose("fit-sheet", "All")
    expect(page.locator("#fit-verdict")).to_contain_text("27 subjects, 4 occasions")
    expect(page.locator("#fit-times")).to_have_value("8, 10, 12, 14")
    page.reload()
    expect(page.locator("#fit-verdict")).to_contain_text("27 subjects, 4 occasions · Response: age8, age10")

    upload(page, "trial.sas7bdat", (SAS / "haven.sas7bdat").read_bytes())
    expect(page.locator("#fit-preview")).to_contain_text("trial.sas7bdat")
    assert "placebo" not in page.inner_text("#fit-preview")
    unfold(page, "How the file is read")
    upload(page, "formats.sas7bcat", (SAS / "readstat.sas7bcat").read_bytes(), "catalog")
    expect(page.locator("#fit-preview")).to_contain_text("placebo")

    labelled = DENTAL.assign(age=DENTAL["age"].map({8: "red", 10: "green", 12: "blue", 14: "white"}))
    unfold(page, "Paste from a spreadsheet")
    page.fill("#fit-pasted", labelled.assign(sex=DENTAL["sex"].eq("Male") * 5).to_csv(index=False, sep="\t"))
    page.click("#fit-paste")
    terms = page.locator("#fit-effects tbody td.text")
    expect(terms).to_have_text(["blue", "green", "red", "white"])
    unfold(page, "Factors and occasions")
    page.get_by_label("Move red earlier").click()
    expect(terms).to_have_text(["blue", "red", "green", "white"])
    choose("fit-fixed", "sex")
    choose("fit-categorical", "sex")
    expect(terms.last).to_have_text("sex5")
    page.locator("#fit-reference select").select_option("5")
    expect(terms.last).to_have_text("sex0")

    chosen = terms.all_inner_texts()
    page.reload()
    expect(terms).to_have_text(chosen)
    choose("fit-example", "Dental growth")
    expect(terms.last).to_have_text("age:sexMale")
    choose("fit-example", "Your own data")
    expect(terms).to_have_text(chosen)


def test_hostile_names_stay_text(page):
    names = {"subject": "id <i>", "sex": "=1+1", "age": "time %{x} $a$", "distance": "<b>x</b> \"'`"}
    outlier = "<img src=x onerror=alert(1)>"
    hostile = DENTAL.replace({"M09": outlier, "M13": "=2+2", "Male": "</script><b>M</b>"}).rename(
        columns=names
    )
    start(page, "<b>.csv", hostile)
    expect(page.locator("#fit-verdict .headline")).to_contain_text(outlier)
    expect(page.locator("#fit-profiles-1 .ytitle")).to_have_text(names["distance"])
    expect(page.locator("#fit-profiles-1 .xtitle")).to_have_text(names["age"])
    page.get_by_role("button", name=outlier).click()
    expect(lit_points(page, "distances")).to_have_count(1)
    view(page, "Tests and means")
    expect(page.locator("#fit-means-plot .legendtext").first).to_have_text("</script><b>M</b>")
    view(page, "Subjects")
    expect(page.locator("#fit-grid")).to_contain_text(outlier)
    assert page.locator("#fit-pane :is(b, img)").count() == 0

    view(page, "Download")
    assert '"\'=2+2"' in zipfile.ZipFile(io.BytesIO(take(page, "tables"))).read("subjects.csv").decode()
    opened = page.context.new_page()
    opened.set_content(take(page, "report").decode())
    expect(opened.locator(".headline")).to_contain_text(outlier)
    assert opened.locator("b, script, img:not([src^='data:'])").count() == 0
    assert opened.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")


def test_saved_settings_and_removing_the_data(page):
    page.goto("?tab=fit&example=sleep")
    expect(page.locator("#fit-verdict")).to_contain_text("18 subjects")
    unfold(page, "More options")
    upload(page, "dental.csv", example_bytes("dental"), "saved")
    expect(page.locator("#fit-saved-error")).to_contain_text("not a file of structcov settings")
    saved = (REFERENCE / "settings-format-1.json").read_bytes()
    upload(page, "settings.json", saved, "saved")
    expect(page.locator("#fit-preview")).to_contain_text("columns that these data lack")

    with page.expect_response("**/_upload") as uploaded:
        upload(page, "dental.csv", example_bytes("dental"))
    expect(page.locator("#fit-effects")).to_contain_text("age:sexFemale")
    expect_estimates(
        page, "components", reference("dental.csv", "slope --estimator s --breakdown 0.5")["components"]
    )
    with page.expect_response("**/_work/fit"):  # a key that leads nowhere starts the tab again
        page.evaluate("dash_clientside.set_props('fit-estimates-order', { data: { key: 'expired' } })")
    expect(page.locator("#fit-effects")).to_contain_text("age:sexFemale")
    view(page, "Download")
    assert take(page, "settings") == saved

    page.click("#fit-remove")
    expect(page.locator("#fit-removed")).to_contain_text("erased")
    expect(page.locator("#fit-verdict")).to_contain_text("No data yet")
    expect(page.locator("#fit-pane")).not_to_contain_text(re.compile("M01|M09|Female|sex|dental.csv"))
    assert page.evaluate("sessionStorage.length") == 0

    stale = {"key": uploaded.value.json()["key"], "name": "dental.csv", "size": 10}
    page.evaluate("(data) => dash_clientside.set_props('fit-file', { data })", stale)
    expect(page.locator("#fit-verdict")).to_contain_text("no longer on the server")
