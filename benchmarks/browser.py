"""How fast the Trade-off tab answers in Chromium, against a bare Dash page with the same six graphs.

Both pages are served by gunicorn. Each time runs from the cause to the end of the frame that shows its
effect. The two pages take turns, so that a busy machine slows both, and a ratio is the median over the turns.

The tab sketches new curves itself wherever their axes stay the same, and Plotly redraws them once the
slider rests. A step of k is timed to the sketch, which is what the visitor sees.
"""

from statistics import median

from dash import Dash, dcc, html
from plotly.io.json import to_json_plotly

from components import theme
from components.tradeoff import SETTINGS
from components.tradeoff.view import view
from tests.browser.harness import chromium, serve

LOADS, STEPS = 9, 21
VIEWPORT = {"width": 1440, "height": 900}
FRAME_MS = 1000 / 60
BIAS_MS = 500  # within which the worst bias must follow k
REST_MS = 700  # lets a page finish what it put off, before the other is timed

INSTRUMENTS = """
window.plots = () => [...document.querySelectorAll(".js-plotly-plot")].slice(0, 6);
window.painted = () => new Promise((done) => requestAnimationFrame(() => {
  const channel = new MessageChannel();  // its message arrives after the frame is drawn
  channel.port1.onmessage = () => done(performance.now());
  channel.port2.postMessage(0);
}));
window.until = (holds) => new Promise((done, fail) => {
  setTimeout(() => fail(new Error(`Waited a minute for ${holds}`)), 60000);
  const observer = new MutationObserver(() => holds() && (observer.disconnect(), done()));
  observer.observe(document, { subtree: true, childList: true, attributes: true });
});
window.timed = async (work) => {
  const start = performance.now();
  await work();
  return (await painted()) - start;
};
window.firstCurves = until(() => plots().filter((plot) => plot.querySelector(".js-line")).length === 6)
  .then(painted);
"""
# The tab records a setting on #tradeoff-results once the graphs and the readouts show it.
PRESS = """([name, key]) => timed(() => {
  const shown = document.getElementById("tradeoff-results").dataset, before = shown[name];
  const changed = until(() => shown[name] !== before);
  const thumb = document.querySelector(`#tradeoff-${name} [role=slider]`);
  thumb.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  return changed;
})"""
BIAS = """(k) => timed(() => {
  const plot = document.querySelector("#tradeoff-shape-bias .js-plotly-plot");
  const changed = until(() => plot.layout.meta.settings[0] === `k = ${k}`);
  dash_clientside.set_props("tradeoff-k", { value: k });
  return changed;
})"""
RELAYOUT = """(x) => timed(() => Promise.all(
  plots().map((plot) => Plotly.relayout(plot, { "shapes[0].x0": x, "shapes[0].x1": x }))))"""
REDRAW = """(text) => {
  const figures = JSON.parse(text);
  return timed(() => Promise.all(
    plots().map((plot, i) => Plotly.react(plot, figures[i].data, figures[i].layout))));
}"""


def six_figures(k):
    marker = {"type": "line", "x0": 0.5, "x1": 0.5, "y0": 0, "y1": 1, "yref": "paper"}
    figures = view(SETTINGS.check({"k": k}))["figures"].values()
    return [figure | {"layout": figure["layout"] | {"shapes": [marker]}} for figure in figures]


def bare_server():
    app = Dash("bare", include_assets_files=False)
    graphs = [
        dcc.Graph(figure=one, config=theme.GRAPH_CONFIG, style={"height": 272}) for one in six_figures(2)
    ]
    app.layout = html.Div(graphs, style={"display": "grid", "gridTemplateColumns": "repeat(3, 340px)"})
    app.server.add_url_rule("/healthz", view_func=lambda: "ok")  # what `serve` waits for
    return app.server


def visit(browser, address):
    """Return a new visitor's page, with an empty cache, and the time to its first curves."""
    page = browser.new_page(viewport=VIEWPORT)
    page.add_init_script(INSTRUMENTS)
    page.goto(address)
    return page, rested(page, "firstCurves")


def rested(page, script, argument=None):
    milliseconds = page.evaluate(script, argument)
    page.wait_for_timeout(REST_MS)
    page.wait_for_selector("[data-sketched], [data-busy=true]", state="detached")
    page.evaluate("new Promise((done) => requestIdleCallback(done))")
    return milliseconds


def first_curves(browser, address):
    page, milliseconds = visit(browser, address)
    page.close()
    return milliseconds


def medians(pairs):
    return [median(times) for times in zip(*pairs, strict=True)]


def main():
    with (
        serve(workers=1) as ours,
        serve("benchmarks.browser:bare_server()", workers=1) as plain,
        chromium() as browser,
    ):
        loads = [(first_curves(browser, ours), first_curves(browser, plain)) for _ in range(LOADS + 1)]
        (tab, _), (bare, _) = visit(browser, ours), visit(browser, plain)
        moves = [
            (rested(tab, PRESS, ["breakdown", "ArrowLeft"]), rested(bare, RELAYOUT, 0.5 - step / 1000))
            for step in range(1, STEPS + 1)
        ]
        # Each k is new to the server, so its curves are solved for within the time.
        redraws = [
            (rested(tab, PRESS, ["k", "ArrowRight"]), rested(bare, REDRAW, to_json_plotly(six_figures(k))))
            for k in range(3, STEPS + 3)
        ]
        # The worst bias is slowest at a small k. At this breakdown point the server has yet to find it for any.
        rested(tab, PRESS, ["breakdown", "ArrowLeft"])
        biases = [rested(tab, BIAS, k) for k in range(2, 9)]
    print("| action | the tab | bare page | ratio | target | met |\n| --- | --- | --- | --- | --- | --- |")
    step, relayout = medians(moves)
    frames = round(step / FRAME_MS)
    print(
        f"| A step of the breakdown point, against `Plotly.relayout` | {step:.0f} ms | {relayout:.0f} ms | "
        f"{step / relayout:.2f} | at most two frames | {'yes' if frames <= 2 else 'no'} |"
    )
    for action, pairs, most in (
        ("A step of k, against `Plotly.react`", redraws, 1.5),
        ("First curves, with an empty cache", loads[1:], 1.3),  # the first load warms the servers
    ):
        (own, other), ratio = medians(pairs), median(mine / theirs for mine, theirs in pairs)
        met = "yes" if ratio <= most else "no"
        print(f"| {action} | {own:.0f} ms | {other:.0f} ms | {ratio:.2f} | at most {most} | {met} |")
    bias = median(biases)
    met = "yes" if bias <= BIAS_MS else "no"
    print(f"| The worst bias, after a step of k | {bias:.0f} ms | | | at most {BIAS_MS} ms | {met} |")


if __name__ == "__main__":
    main()
