"""Results as people read them: paragraphs and tables, as text in a terminal and as HTML in a notebook."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from .errors import StructcovError
from .phrases import percent, printable, readable

_HEADS = {
    "se_adjusted": "se",
    "upper": "to",
    "ratio_lower": "from",
    "ratio_upper": "to",
    "p_holm": "p (Holm)",
    "p_adjusted": "p (adjusted)",
    "df_numerator": "df",
    "df_denominator": "and",
}
_P_VALUES = ("p", "p_holm", "p_adjusted")
_ONE_DECIMAL = ("df", "df_denominator", "criterion", "delta", "aic", "bic")
_NORMAL_DF = 1e9  # stands for infinity, which JSON cannot write
_BESIDE = ("estimate", "se_adjusted", "lower", "upper", "p")


@dataclass(frozen=True)
class Section:
    """A title, with a table if there are records."""

    title: str
    records: Sequence[Mapping[Any, Any]] = ()
    confidence: float = 0.95  # of the intervals among them
    most: int | None = None  # rows that are shown
    spans: Sequence[str] = ()  # if a key is "1:estimate", these name the fits 0, 1, …

    @property
    def keys(self) -> list[str]:
        """The columns to show. The standard error beside an estimate is the one behind its interval."""
        keys = list(self.records[0] if self.records else ())
        if "se_adjusted" in keys and "se" in keys:
            keys.remove("se_adjusted")
            keys[keys.index("se")] = "se_adjusted"
        return keys

    def columns(self) -> list[tuple[list[str], list[str], bool]]:
        """Return each column's heads and cells, and whether it holds text."""
        columns, heads = [], _HEADS | {"lower": f"{percent(self.confidence)} from"}
        for key in self.keys:
            fit, _, own = key.rpartition(":") if self.spans and key[:1].isdecimal() else ("", "", key)
            above = [self.spans[int(fit)] if fit and own == "estimate" else ""] * bool(self.spans)
            cells = [_cell(own, record[key]) for record in self.records[: self.most]]
            columns.append(
                ([*above, printable(heads.get(own, own))], cells, isinstance(self.records[0][key], str))
            )
        return columns

    @property
    def rest(self) -> str:
        more = len(self.records) - len(self.records[: self.most])
        return f"… and {more:,} more" * (more > 0)


Block = Section | str  # a text is a paragraph


class Displayed:
    """A result that prints, and shows in a notebook."""

    def blocks(self) -> list[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self.blocks())

    def _repr_html_(self) -> str:
        return as_html(self.blocks())


@dataclass(frozen=True, repr=False)
class Page(Displayed):
    content: list[Block]

    def blocks(self) -> list[Block]:
        return self.content


def side_by_side(names: Sequence[str], first: Sequence[Block], second: Sequence[Block]) -> Page:
    """Set each table of estimates beside its namesake of another fit. Rows are matched by what names them."""
    theirs = {each.title: each for each in second if isinstance(each, Section)}
    content: list[Block] = []
    for block in first:
        if isinstance(block, str) or "estimate" not in block.keys or block.title not in theirs:
            content.append(block)
            continue
        other, heads = theirs[block.title], block.keys[: block.keys.index("estimate")]
        if other.confidence != block.confidence:
            raise StructcovError("The two fits have intervals of different levels. Refit one.", "confidence")
        shown, rows = [key for key in _BESIDE if key in block.keys], dict[object, dict[str, Any]]()
        blank = dict.fromkeys([*heads, *(f"{fit}:{key}" for fit in range(2) for key in shown)])
        for fit, section in enumerate((block, other)):
            for record in section.records:
                named = {key: record.get(key, "") for key in heads}
                row = rows.setdefault(tuple(named.values()), blank | named)
                row |= {f"{fit}:{key}": record.get(key) for key in shown}
        content.append(Section(block.title, list(rows.values()), block.confidence, block.most, names))
    return Page(content)


def _cell(key: str, value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if not isinstance(value, float):
        return printable(readable(str(value)) if key == "occasion" else str(value))
    if key in _P_VALUES:
        return "<0.0001" if value < 1e-4 else f"{value:.4f}"
    if key == "df_numerator":  # whole, but for Box's test
        return f"{round(value, 1):g}"
    if key in _ONE_DECIMAL:
        return "∞" if key.startswith("df") and value >= _NORMAL_DF else f"{value:.1f}"
    return f"{value:#.5g}".rstrip(".") if value else "0"


def as_text(blocks: Sequence[Block]) -> str:
    parts = (
        textwrap.fill(printable(each), 100) if isinstance(each, str) else _aligned(each) for each in blocks
    )
    return "\n\n".join(filter(None, parts))


def _aligned(section: Section) -> str:
    """Text stands to the left of its column, and numbers to the right."""
    columns = []
    for heads, cells, is_text in section.columns():
        width = max(map(len, heads + cells))
        columns.append([cell.ljust(width) if is_text else cell.rjust(width) for cell in heads + cells])
    rows = [*("  ".join(row).rstrip() for row in zip(*columns, strict=True)), *filter(None, [section.rest])]
    return "\n  ".join([section.title, *rows])


def as_html(blocks: Sequence[Block]) -> str:
    parts = (
        f"<p>{escape(each)}</p>" if isinstance(each, str) else _marked_up(each) for each in blocks if each
    )
    # The classes keep a notebook from reading the text between two dollar signs as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _marked_up(section: Section) -> str:
    title, *lines = map(escape, section.title.split("\n"))
    heading = "<br>".join([f"<strong>{title}</strong>", *lines])
    columns = [
        [
            f'<{tag} style="text-align:{"left" if is_text else "right"}">{escape(cell)}</{tag}>'
            for tag, own in (("th", heads), ("td", cells))
            for cell in own
        ]
        for heads, cells, is_text in section.columns()
    ]
    rows, top = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)], 1 + bool(section.spans)
    table = f"<table><thead>{''.join(rows[:top])}</thead><tbody>{''.join(rows[top:])}</tbody></table>"
    return f"<p>{heading}</p>" + table * bool(rows) + f"<p>{section.rest}</p>" * bool(section.rest)
