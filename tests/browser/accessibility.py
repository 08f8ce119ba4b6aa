"""axe-core's verdict on a page. `make test` installs it, from package.json."""

from tests.browser.harness import ROOT

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"

_RUN = """async (within) => (await axe.run(within ?? document, { resultTypes: ["violations"] })).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id} at ${node.target}: ${node.failureSummary}`))"""
# Results are dimmed while their job runs, which axe would take for poor contrast.
_SETTLED = """() => [...document.querySelectorAll(".job-result")]
    .every((result) => !result.checkVisibility() || !result.innerText || getComputedStyle(result).opacity === "1")"""


def serious_violations(page, within=None):
    """Return a line for each serious or critical violation in what the page shows once its jobs are done.

    A selector, `within`, saves time where the rest of the page has been checked.
    """
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8"))  # a script tag would break the content security policy
    page.wait_for_function(_SETTLED)
    return page.evaluate(_RUN, within)
