"""Upload the dental data in a browser, and check the fit that the page shows."""

import json

from playwright.sync_api import expect

from tests.components.hosting.services import ROOT

DENTAL = ROOT / "structcov_core/examples/dental.csv"
EMPTY_TAB = "?tab=fit&example=own"
MODEL = "--fixed age*sex --structure compound-symmetry --estimator s --breakdown {}"


def give_dental(page):
    with page.expect_file_chooser() as chooser:
        page.locator("#fit-file-button").click()
    chooser.value.set_files({"name": "patients.csv", "mimeType": "text/csv", "buffer": DENTAL.read_bytes()})


def upload_dental(page):
    """On a page opened at EMPTY_TAB, where no example's fit could be taken for the upload's."""
    expect(page.locator("#fit-pane")).to_contain_text("No data yet")
    give_dental(page)
    expect(page.locator("#fit-verdict")).to_contain_text("MM-estimator")
    expect(page.locator("#fit-preview")).to_contain_text("patients.csv")
    page.get_by_label("Paper's S").check()
    page.locator("#fit-pane summary", has_text="More options").click()


def set_breakdown(page, breakdown):
    page.locator("#fit-breakdown-typed").fill(str(breakdown))
    page.locator("#fit-breakdown-typed").press("Enter")


def expect_fit(page, breakdown):
    """Compare the intercept with that of the R code credited in tests/reference/fits.json."""
    fits = json.loads((ROOT / "tests/reference/fits.json").read_text())
    (fit,) = (fit for fit in fits if fit["args"].endswith(MODEL.format(breakdown)))
    row = page.locator("#fit-effects tr", has_text="Mean at")
    expect(row.locator("td").nth(1)).to_have_text(f"{fit['fixed']['(Intercept)']:.2f}")
