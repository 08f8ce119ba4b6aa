"""What a visitor does on the Fit data tab. The expected numbers and their sources are in reference/fits.json."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from structcov_core.examples import example_bytes

TESTS = Path(__file__).parents[2]
REFERENCE = TESTS / "reference"
STUDIES = TESTS / "inputs/studies"
DENTAL = pd.read_csv(io.BytesIO(example_bytes("dental")))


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


def go_on_with(page, name, content):
    """Take another file on the same page, which is quicker than loading it again."""
    upload(page, name, content)
    expect(page.locator("#fit-preview summary")).to_contain_text(name)


def type_formula(page, text):
    page.fill("#fit-formula", text)
    page.press("#fit-formula", "Enter")


def unfold(page, title):
    summary = page.locator("#fit-pane summary", has_text=title)
    if not summary.evaluate("(summary) => summary.parentElement.open"):
        summary.click()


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
    label, width = {"effects": ("Fixed effects", 4), "components": ("Variance components", 3)}[table]
    cells = page.locator(f"#fit-evidence-body [aria-label='{label}'] tbody td:nth-child({2 + block * width})")
    expect(cells).to_have_text([shown(value) for value in values])


def lit_points(page, graph):
    return page.locator(f"#fit-{graph} .scatterlayer .point[style*='rgb(255, 225, 77)']")


def opened_report(page):
    """Download the report, and open it with no connection."""
    text = take(page, "report").decode()
    report = page.context.new_page()
    report.route("**/*", lambda route: route.abort())
    report.set_content(text)
    return report
