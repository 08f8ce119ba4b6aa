"""Colours, figure layouts and number formats. A colour means the same on every tab.

Figures are plain dicts, since building a `plotly.graph_objects.Figure` takes longer than most of our sums.
"""

import math
import re
from typing import Any

Figure = dict[str, Any]

# The hues follow Okabe and Ito's colour-blind-safe set, darkened to hold up on a projector.
# assets/base.css repeats the first four for use in text.
ROBUST = "#0b66ad"
CLASSICAL = "#dd8a00"
OUTLIER = "#c2255c"
TRUTH = "#1c2733"
CLEAN = "#93a1b0"  # ordinary observations, and densities behind a curve

# For things that only need telling apart: overlaid dimensions, groups of subjects. Pair them with DASHES.
CATEGORIES = ("#00916e", "#7d55b3", "#4aa8dc", "#8a6a2f", "#56626f", "#d58bb8")
DASHES = ("dash", "dot", "dashdot", "longdash", "longdashdot", "solid")

INK = "#1c2733"
MUTED = "#566372"
GRID = "#e9edf1"
AXIS = "#b9c3cd"

SEQUENTIAL = [[0, "#f6f9fc"], [0.5, "#7fb2d9"], [1, "#08457a"]]
DIVERGING = [[0, "#8a5a14"], [0.25, "#dcc08c"], [0.5, "#f8f8f6"], [0.75, "#8cb9dd"], [1, "#08457a"]]

FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Noto Sans", Helvetica, Arial, sans-serif'

# Plotly's own toolbar is out of a keyboard's reach and links to other hosts; `panels.graph` adds downloads.
GRAPH_CONFIG: Any = {
    "displayModeBar": False,
    "displaylogo": False,
    "showSendToCloud": False,
    "showTips": False,
    "responsive": True,
}


def category(index: int) -> str:
    return CATEGORIES[index % len(CATEGORIES)]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **overrides: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 13, "color": MUTED}},
        "tickfont": {"size": 12, "color": MUTED},
        "ticklabelstandoff": 4,
        "gridcolor": GRID,
        "linecolor": AXIS,
        "showline": True,
        "zeroline": False,
        "automargin": True,
    } | overrides


def figure(
    traces: list[dict[str, Any]], x: str | dict[str, Any] = "", y: str | dict[str, Any] = "", **layout: Any
) -> Figure:
    """Return a figure in the house style. `x` and `y` are axis titles, or axes made by `axis`."""
    house = {
        "font": {"family": FONT, "size": 13, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "colorway": CATEGORIES,
        "margin": {"l": 52, "r": 14, "t": 10, "b": 44},
        "xaxis": axis(x) if isinstance(x, str) else x,
        "yaxis": axis(y) if isinstance(y, str) else y,
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": "white",
            "bordercolor": AXIS,
            "font": {"family": FONT, "color": INK},
            "namelength": -1,  # Plotly would cut a long name anywhere, even inside an escape
        },
        "dragmode": False,  # so that a finger on a figure scrolls the page
    }
    return {"data": traces, "layout": house | layout}


def line(
    x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2.5, **more: Any
) -> Figure:
    """Return the trace of a curve."""
    style = {"color": colour, "dash": dash, "width": width}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "name": name, "line": style} | more


def rule(axis: str, at: float, colour: str = MUTED, dash: str = "dot", width: float = 1.2) -> dict[str, Any]:
    """Return the shape of a line across the whole plot, at this value of the "x" or the "y" axis."""
    other = "y" if axis == "x" else "x"
    ends = {f"{axis}0": at, f"{axis}1": at, f"{other}ref": "paper", f"{other}0": 0, f"{other}1": 1}
    return {"type": "line", "line": {"color": colour, "dash": dash, "width": width}} | ends


_PLOTLY_MARKUP = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})
# Plotly files categories and legend groups by name in JavaScript objects, which all have these members already.
_INHERITED = re.compile(
    r"__\w+__|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|to(Locale)?String|valueOf"
)


def plain(text: object) -> str:
    """Escape a user's text for Plotly, which would read tags, %{templates} and $formulas$ in it."""
    escaped = str(text).translate(_PLOTLY_MARKUP)
    return escaped + "\N{ZERO WIDTH SPACE}" if _INHERITED.fullmatch(escaped) else escaped


def number(value: float | None, digits: int = 4) -> str:
    """Write `digits` significant digits, with a true minus sign, and a dash for no value."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    text = f"{value:,.{max(digits - 1 - exponent, 0)}f}" if -4 <= exponent < 7 else scientific
    return text.replace("-", "−")


def fixed(value: float | None, decimals: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return number(value)
    return f"{value:z.{decimals}f}".replace("-", "−")


def percent(share: float | None, decimals: int = 0) -> str:
    if share is None or not math.isfinite(share):
        return number(share)
    return fixed(100 * share, decimals) + "%"


def p_value(p: float | None) -> str:
    return "< 0.001" if p is not None and p < 0.001 else fixed(p)
