"""Tables of estimates, for one fit or for two side by side."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
from dash import html
from dash.development.base_component import Component

from structcov_core import Fit
from structcov_core.inference import Answer

from .... import theme
from ....widgets import controls
from ... import naming
from .rows import table_body

Row = Mapping[Any, Any]
Column = tuple[Any, Callable[[Row], Any]]  # a heading, and what a row shows under it

# A page stays quick with this many rows. The CSV files have them all.
_MAX_ROWS = 210
_MAX_DIGITS = 12
_PLAIN = 1e-4, 1e7  # the sizes that are written without an exponent
# The columns that name a row.
_KEYS = ("term", "name", "level", "variable", "group", "occasion", "contrast", "this", "that")


def number(heading: str, key: str, digits: int = 4) -> Column:
    return heading, lambda row: theme.number(row[key], digits)


def p_value(heading: str = "p", key: str = "p") -> Column:
    return heading, lambda row: theme.p_value(row[key])


def text(heading: str, key: str) -> Column:
    return heading, lambda row: naming.shortened(row[key], 80)


def unseen(heading: str) -> Component:
    """The heading of a column of buttons, for those who cannot see them."""
    return html.Span(heading, className="unseen page-only")


def _error(row: Row) -> float:
    """Return the standard error behind the row's interval."""
    return float(row.get("se_adjusted", row.get("se", 0)))


def precise(row: Row, key: str, digits: int) -> str:
    """Write at least `digits` digits, and more if the standard error would vanish in the rounding."""
    ratio = abs(row[key]) / _error(row) if _error(row) > 0 else 0
    needed = math.floor(math.log10(ratio)) + 2 if 1 < ratio < math.inf else 0
    return theme.number(row[key], min(max(digits, needed), _MAX_DIGITS))


def rounded(row: Row, key: str = "estimate") -> str:
    """Write an estimate or an end of its interval, with the decimals that give the shorter arm three digits."""
    arm = min(abs(row[end] - row["estimate"]) for end in ("lower", "upper"))
    if not (_PLAIN[0] <= arm and abs(row[key]) < _PLAIN[1] and math.isfinite(arm)):
        return precise(row, key, 3)
    decimals = max(2 - math.floor(math.log10(arm)), 0)
    if not round(row[key], decimals):  # it keeps a digit, since its sign matters
        return theme.number(row[key], 1)
    return f"{row[key]:,.{decimals}f}".replace("-", "−")


def interval(row: Row) -> str:
    return f"{rounded(row, 'lower')} to {rounded(row, 'upper')}"


ESTIMATE: Column = "Estimate", lambda row: precise(row, "estimate", 4)
SE: Column = "SE", lambda row: theme.number(_error(row), 3)
SHORT_ESTIMATE: Column = "Estimate", rounded
INTERVAL: Column = "interval", interval  # after its level


def is_tested(answer: Answer) -> bool:
    """Whether its rows are differences, changes or slopes, for which 0 means no effect, and not means."""
    return bool(any(answer.table["that"]) or answer.question.slope or answer.question.change)


def as_ratios(answer: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of an answer after a log, with the ratios in the place of the differences."""
    ends = {"estimate": answer["ratio"], "lower": answer["ratio_lower"], "upper": answer["ratio_upper"]}
    return answer.assign(**ends, se_adjusted=answer["ratio"] * answer["se_adjusted"])


def side_by_side(
    label: str,
    names: Sequence[Column],
    blocks: Sequence[tuple[str, str, pd.DataFrame]],
    columns: Sequence[Column],
    level: str = "",
    scale: str = "",
    whole: bool = False,
) -> Component:
    """Return a table whose rows have `names`, and then `columns` for each block: (title, colour, frame).

    All frames must list the same rows in the same order. `level` is that of the intervals, and `scale` a sentence on
    what the numbers are of. A table that must stay `whole` is cut neither here nor in the report.
    """
    records = [_records(frame if whole else frame.head(_MAX_ROWS)) for _, _, frame in blocks]
    kinds = ["text"] * len(names) + (["numeric first"] + ["numeric"] * (len(columns) - 1)) * len(blocks)
    titles = [
        html.Th(html.Span(title, style={"borderColor": colour}), colSpan=len(columns), className="block")
        for title, colour, _ in blocks
    ]
    headings = [
        f"{level} {each[0]}" if each is INTERVAL else each[0]
        for each in (*names, *list(columns) * len(blocks))
    ]
    head = [html.Tr([html.Td(colSpan=len(names)), *titles], className="blocks")] if len(blocks) > 1 else []
    head.append(
        html.Tr([html.Th(h, scope="col", className=kind) for h, kind in zip(headings, kinds, strict=True)])
    )
    body = [
        [show(rows[0]) for _, show in names] + [show(row) for row in rows for _, show in columns]
        for rows in zip(*records, strict=True)
    ]
    total = len(blocks[0][2])
    cut = f"The first {_MAX_ROWS} of {total:,} rows. The CSV file has them all."
    notes = " ".join(filter(None, (scale, cut * (total > _MAX_ROWS and not whole))))
    caption = [html.Caption(notes, className="hint")] if notes else []
    table = html.Div(
        html.Table([*caption, html.Thead(head), table_body(body, kinds)], className="whole" * whole),
        className="table estimates paired" if len(blocks) > 1 else "table estimates",
        style={
            "--columns": _widths(columns),
            **{f"--block-{i}": block[1] for i, block in enumerate(blocks, 1)},
        },
        role="region",
        tabIndex=0,
        **controls.attributes(aria_label=label),
    )
    return copyable(table, label)


def _records(frame: pd.DataFrame) -> list[Row]:
    """As `to_dict("records")` gives them, which is slow for the many small tables of a view."""
    names = list(frame)
    return [dict(zip(names, row, strict=True)) for row in frame.to_numpy(dtype=object).tolist()]


def _widths(columns: Sequence[Column]) -> str:
    """Return the columns' shares of a phone's screen."""
    return " ".join(f"minmax(0, {2 if column is INTERVAL else 1}fr)" for column in columns)


def copyable(part: Component, label: str) -> Component:
    """Add a button with which assets/_widgets/copy.js copies a table or a text, ready to paste into Word."""
    facts = controls.attributes(data_copy="", aria_label=f"Copy for Word: {label}")
    button = html.Button(
        "Copy for Word", type="button", className="copy page-only", disable_n_clicks=True, **facts
    )
    return html.Div([part, button], className="copyable")


def of_fits(
    label: str,
    names: Sequence[Column],
    fits: Sequence[Fit],
    frames: Sequence[pd.DataFrame],
    columns: Sequence[Column],
    scale: str | None = None,
    whole: bool = False,
) -> Component:
    """Return the `frames` of the fits side by side. One that lists other rows than the first is left out.

    After a transformation the table says that it is on that scale, unless it is given another `scale`.
    """
    keys = [key for key in _KEYS if key in frames[0]]
    blocks = [
        (naming.name_of(fit), naming.colour_of(fit), frame)
        for fit, frame in zip(fits, frames, strict=True)
        if frame is frames[0] or all(frame[key].tolist() == frames[0][key].tolist() for key in keys)
    ]
    scale = scale or naming.scale_of(fits[0])
    return side_by_side(label, names, blocks, columns, naming.level_of(fits[0]), scale, whole)


def single(label: str, names: Sequence[Column], frame: pd.DataFrame, columns: Sequence[Column]) -> Component:
    return side_by_side(label, names, [("", "", frame)], columns)
