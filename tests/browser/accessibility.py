"""axe-core's verdict on a page. `make test` installs it, from package.json."""

from tests.browser.harness import ROOT

AXE = ROOT / "node_modules" / "axe-core" / "axe.min.js"

_RUN = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id} at ${node.target}: ${node.failureSummary}`))"""


def serious_violations(page):
    """Return a line for each serious or critical violation in what the page shows now."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8"))  # a script tag would break the content security policy
    return page.evaluate(_RUN)
