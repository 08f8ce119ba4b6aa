"""Files reach the Fit data tab in a browser, and bad ones lose nothing."""

import io
import re

import openpyxl
import pandas as pd
from playwright.sync_api import expect

from tests.browser.accessibility import serious_violations
from tests.components.fit.steps import (
    DENTAL,
    TESTS,
    expect_estimates,
    go_on_with,
    reference,
    start,
    unfold,
    upload,
)

SAS = TESTS / "core/tables/formats/files"
DROP_TOO_MUCH = """(zone) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(Number(zone.dataset.maxBytes) + 1)], "large.csv"));
    zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def test_bad_files_are_explained_and_lose_nothing(page, choose):
    start(page, "paper.pdf", b"%PDF-1.7", "&structure=toeplitz")
    expect(page.locator("#fit-verdict")).to_contain_text("not a table but a PDF document")

    upload(
        page,
        "notes.txt",
        b"Notes\nof a\nvisit\nin May\none, two, three\n",
    )
    expect(page.locator("#fit-delimiter-error")).to_contain_text("set “Delimiter”")

    upload(page, "study.csv", pd.concat([DENTAL, DENTAL.head(1)]))
    expect(page.locator("#fit-question")).to_contain_text("27 subjects")
    expect(page.locator("#fit-delimiter")).to_be_hidden()  # its fold has closed with the message
    assert serious_violations(page) == []
    page.get_by_role("button", name="Yes, fit this").click()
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
    expect(page.locator("#fit-effects tbody td.text")).to_have_text(["Mean at age = 0", "Slope of age"])
    expect(page.locator("#fit-decimal-error")).to_be_empty()
    expect(page.locator("#fit-decimal")).to_be_visible()  # but a fold that was used stays open

    choose("fit-fixed", "sex")
    choose("fit-interactions", "age × sex")
    expect_estimates(
        page, "effects", reference("dental.csv", "toeplitz --estimator s --breakdown 0.5")["fixed"].values()
    )
    letters_among_numbers_are_a_fault_in_a_covariate_but_not_in_an_id(page)


def letters_among_numbers_are_a_fault_in_a_covariate_but_not_in_an_id(page):
    ids = DENTAL["subject"].factorize()[0] + 100
    study = DENTAL.assign(subject=[{107: "106a"}.get(each, str(each)) for each in ids])
    go_on_with(page, "ids.csv", study.rename(columns={"distance": "length"}))
    expect(page.locator("#fit-study")).to_contain_text("27 subjects")
    expect(page.locator("#fit-preview")).to_contain_text("27 different labels")
    expect(page.locator("#fit-preview")).not_to_contain_text("106a")
    expect(page.locator("#fit-preview")).to_have_js_property("open", False)

    upload(page, "study.csv", study.assign(height=study["subject"]))
    expect(page.locator("#fit-preview")).to_contain_text('Column "height" holds "106a"')
    expect(page.locator("#fit-preview")).to_have_js_property("open", True)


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
    expect(page.locator("#fit-study")).to_contain_text("27 subjects")
    expect(page.locator("#fit-times")).to_have_value("8, 10, 12, 14")
    page.reload()
    expect(page.locator("#fit-study")).to_contain_text(re.compile("27 subjects.* age8, age10"))

    upload(page, "trial.sas7bdat", (SAS / "haven.sas7bdat").read_bytes())
    expect(page.locator("#fit-preview")).to_contain_text("trial.sas7bdat")
    assert "placebo" not in page.text_content("#fit-preview")
    unfold(page, "How the file is read")
    upload(page, "formats.sas7bcat", (SAS / "readstat.sas7bcat").read_bytes(), "catalog")
    expect(page.locator("#fit-preview")).to_contain_text("placebo")

    labelled = DENTAL.assign(age=DENTAL["age"].map({8: "red", 10: "green", 12: "blue", 14: "white"}))
    unfold(page, "Paste from a spreadsheet")
    page.fill("#fit-pasted", labelled.assign(sex=DENTAL["sex"].eq("Male") * 5).to_csv(index=False, sep="\t"))
    page.click("#fit-paste")
    terms = page.locator("#fit-effects tbody td.text")
    expect(terms.nth(1)).to_contain_text("green − red")
    unfold(page, "Factors and occasions")
    page.get_by_label("Move blue earlier").click()
    expect(terms.nth(1)).to_contain_text("blue − red")
    page.locator("#fit-reference label", has_text="sex").locator("select").select_option("5")
    expect(terms.last).to_contain_text("sex 0 − sex 5")

    chosen = terms.all_text_contents()
    page.reload()
    expect(terms).to_have_text(chosen)
    choose("fit-example", "Dental growth")
    expect(terms.last).to_have_text("Slope of age: Male − Female")
    choose("fit-example", "Your own data")
    expect(terms).to_have_text(chosen)
