"""Where the column names and the data are, among titles, units, totals and footnotes."""

import re
from collections import Counter
from itertools import accumulate, pairwise

import numpy as np

from ..columns.dates import is_date
from ..columns.numerals import is_bound, is_number
from ..columns.spellings import MISSING_AMONG_NUMBERS, tidy
from .grid import Grid

_SAMPLE_ROWS, _SAMPLE_COLUMNS, _MAX_FOOTER = 200, 60, 20
SUMMARY_WORDS = (
    "totals?|totaal|totale|sum|summe|gesamt|means?|average|avg|median|mittelwert|moyenne|gemiddelde"
)
_SUMMARY = re.compile(rf"(grand |sub|overall )?({SUMMARY_WORDS})\b\W*(\(.*\))?", re.IGNORECASE)
# These may be names or initials, so they mark a summary only next to one of the above.
STATISTIC = re.compile(
    r"(n|count|s\.?d|s\.?e\.?m?|st\w*\.? ?dev\w*|var\w*|min\w*|max\w*|cv)\W*", re.IGNORECASE
)


class Top:
    """The first rows of a grid, with each cell classed as a value (a number or a date), a word or neither."""

    def __init__(self, grid: Grid) -> None:
        cells = grid.cells[:_SAMPLE_ROWS]
        cells = cells[:, np.flatnonzero((cells != "").any(axis=0))[:_SAMPLE_COLUMNS]]
        self.rows = [[tidy(cell[:100]).casefold() for cell in row] for row in cells.tolist()]
        self.filled = cells != ""
        self.values = np.array([[_is_value(cell) for cell in row] for row in self.rows])
        blank = np.array([[cell in MISSING_AMONG_NUMBERS for cell in row] for row in self.rows])
        self.words = ~self.values & ~blank
        body = slice(len(cells) // 3, None)
        values = self.values[body].sum(axis=0)
        self.numeric = (values > 0) & (values >= self.words[body].sum(axis=0))  # by column
        self.usual_width = float(np.median(self.filled[body].sum(axis=1)))
        self._grid = grid[:_SAMPLE_ROWS]

    def find_header(self) -> tuple[int, bool]:
        """Return the first row of the table, and whether it holds names and not data."""
        widths = self.filled.sum(axis=1)
        words, values = (marks[:, self.numeric].sum(axis=1) for marks in (self.words, self.values))
        wide = widths > self.usual_width / 2
        # A table starts no later than its first full row of values. A title has fewer names than the header.
        full = wide & (values > words) & (widths >= self.usual_width)
        end = int(full.argmax()) if full.any() else len(widths)
        named = [i for i in np.flatnonzero(wide & (words > values)).tolist() if i < end]
        if named:
            best = max(named, key=self._merit)
            if not full.any() or widths[best] >= self.usual_width - 1 or not self._names_are_values(end):
                return best, True
        if not full.any():
            return int((widths >= self.usual_width - (widths > 1)).argmax()), True
        # The corner above a column of ids is often left empty.
        first = next(i for i in range(end + 1) if i == end or (wide[i] and self.filled[i, 1:].all()))
        return first, self._names_are_values(first)

    def has_values(self, row: int) -> bool:
        return bool(self.values[row].any())

    def describes_columns(self, row: int) -> bool:
        """Say whether a row under the header holds units or descriptions: words above numbers, all unique."""
        if row + 1 >= len(self.rows) or self.values[row].any():
            return False
        if not self.words[row].any():  # a rule of dashes
            return True
        words = [self.rows[row][j] for j in np.flatnonzero(self.words[row] & self.numeric)]
        others = np.flatnonzero(self.filled[row] & ~self.numeric)
        if not words or any(self._resembles_data(row, j) for j in others.tolist()):
            return False
        return len(words) > 1 or not self.filled[row, 0] or words[0][0] in "(["

    def _merit(self, row: int) -> tuple[int, bool, bool]:
        """Rank rows of words: a header names most columns, has no cell to spare and touches the data."""
        lines, widths = self._grid.lines, self._grid.widths
        columns = int(widths[row + 1 :].max(initial=0))
        touches = bool((lines == lines[row] + 1).any())
        return min(len(set(self.rows[row]) - {""}), columns), widths[row] <= columns, touches

    def _names_are_values(self, row: int) -> bool:
        """Tell a header such as "id, 8, 10, 12" from the first row of a table without one."""
        if row + 1 == len(self.rows) or self.words[row, self.numeric].any() or not self.filled[row, 0]:
            return True
        if len(labelled := np.flatnonzero(self.words[row])):
            return not any(self._resembles_data(row, j) for j in labelled.tolist())
        cells = [cell for cell in self.rows[row] if cell]
        if all(map(is_date, cells)):
            return not any(map(is_date, self.rows[row + 1]))
        counting = all(cell.isdecimal() for cell in cells) and all(
            int(a) < int(b) for a, b in pairwise(cells)
        )
        below = [cell for other in self.rows[row + 1 :] for cell in other[:1]]
        return counting and len(cells) > 2 and 2 * sum(map(str.isdecimal, below)) < len(below)

    def _resembles_data(self, row: int, column: int) -> bool:
        def shape(cell: str) -> str:
            return re.sub(r"\d+", "0", cell)

        return shape(self.rows[row][column]) in {shape(other[column]) for other in self.rows[row + 1 :]}


def under_headings(headings: list[str], names: list[str]) -> list[str] | None:
    """Return names such as "Weight Pre", if headings that each span some columns tell repeated names apart."""
    counts = Counter(filter(None, names))
    if (
        len(counts) == counts.total()
        or "" not in headings[: max(j for j, name in enumerate(names) if name) + 1]
    ):
        return None
    spanning = accumulate(headings, lambda last, heading: heading or last, initial="")
    joined = [
        f"{over} {name}".strip() if counts[name] > 1 else name or heading
        for heading, over, name in zip(headings, list(spanning)[1:], names, strict=True)
    ]
    return joined if max(Counter(filter(None, joined)).values()) == 1 else None


def count_footer(body: Grid) -> int:
    """Return how many of the last rows are totals, averages or notes."""
    tail = body.cells[-min(_MAX_FOOTER, len(body) - 1) :].tolist() if len(body) > 1 else []
    sample = body.cells[:_SAMPLE_ROWS] != ""
    wide = np.median(sample.sum(axis=1)) > 2
    count, sure, summarised = 0, 0, False
    for row in reversed(tail):
        filled = [j for j, cell in enumerate(row) if cell]
        label = row[filled[0]]
        if len(filled) == 1 and wide and not _is_value(label[:100]):
            count += 1
            sure += sure + 1 == count
            continue
        summary = _SUMMARY.fullmatch(label[:100])
        if not (summary or STATISTIC.fullmatch(label[:100])) or (body.cells[:, filled[0]] == label).sum() > 1:
            break
        count, summarised = count + 1, summarised or bool(summary)
    return count if summarised else sure


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_bound(cell) or is_date(cell)
