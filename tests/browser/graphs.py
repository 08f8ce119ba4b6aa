"""Reading a Plotly graph on a page."""

_PIXELS = """(plot, [x, y]) => {
    const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
    const share = (value, [low, high]) => (value - low) / (high - low);
    const { xaxis, yaxis } = plot.layout;
    return [box.left + share(x, xaxis.range) * box.width, box.bottom - share(y, yaxis.range) * box.height];
}"""


def pixels(page, graph, x, y):
    """Return where in the window the graph with this id shows (x, y)."""
    return page.locator(f"#{graph} .js-plotly-plot").evaluate(_PIXELS, [x, y])


def traces(page, graph):
    return {
        trace.get("name"): trace
        for trace in page.locator(f"#{graph} .js-plotly-plot").evaluate("plot => plot.data")
    }
