"""Random tables, and random ways of saving them as text. Nothing here uses the reader."""

import csv
import io
import math
from dataclasses import dataclass
from datetime import date, timedelta

ODD_HEADERS = [
    *[
        "Score (kg)",
        "a+b",
        "Größe",
        "50% dose",
        'the "best"',
        "x, y",
        "x;y",
        "a|b",
        "it's",
        "#1",
        "=A1",
        "`t`",
    ],
    *["week 2", "2nd visit", "µg/l", "<b>", "a.b", "T0", "Total", "mean", "NA", "back\\slash", "_"],
]
ID_STYLES = ["{}", "{:03}", "P{}", "site 1-{}", "Zoë {}", "{}e2", "O'Neil, {}", "9007199254740993{}"]
GROUPS = [
    ("drug", "placebo"),
    ("F", "M"),
    ("low dose", "high dose", "None"),
    ("Zürich", "Genève"),
    ("a,b", "c;d"),
]
DATE_FORMATS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%b %d, %Y", "%d%b%Y", "%Y/%m/%d"]
MISSING = ["", "NA", ".", "N/A", "NaN", "null", "#N/A", "-", "?", "missing"]
TITLES = [
    ["Grip study"],
    ["Exported on 2024-03-04"],
    ["Study 12, site B"],
    ["Site:", "Leiden"],
    ["# v2; final"],
]


@dataclass
class Column:
    name: str
    role: str  # id, label, date or number
    cells: list  # None where missing
    decimals: int | None = 0  # None for scientific notation


def random_table(rng):
    subjects, occasions = rng.randint(4, 15), rng.choice([1, 2, 3, 5])
    rows = [(i, j) for i in range(subjects) for j in range(occasions)]
    if rng.random() < 0.3:
        rng.shuffle(rows)
    style, groups = rng.choice(ID_STYLES), rng.choice(GROUPS)
    start = date(2024, 1, 1) + timedelta(rng.randrange(365))
    columns = [Column("id", "id", [style.format(i + 1) for i, _ in rows])]
    if occasions > 1:
        times = [
            Column("week", "number", [4.0 * j for _, j in rows]),
            Column("visit", "label", [f"V{3 * j + 1}" for _, j in rows]),
            Column("day", "date", [start + timedelta(9 * j) for _, j in rows]),
        ]
        columns.append(rng.choice(times))
    if rng.random() < 0.7:
        columns.append(Column("arm", "label", [groups[i % len(groups)] for i, _ in rows]))
    for name in rng.sample([*ODD_HEADERS, *(f"y{j}" for j in range(20))], rng.randint(1, 4)):
        columns.append(_random_numbers(rng, name, len(rows)))
    if rng.random() < 0.3:
        rng.shuffle(columns)
    return columns


def _random_numbers(rng, name, count):
    decimals = rng.choice([0, 1, 2, 3, 6, None])
    size = 10.0 ** (rng.randint(-200, 200) if decimals is None else rng.randint(0, 7))
    values = [rng.gauss(rng.choice([0, 5]), 1) * size for _ in range(count)]
    cells = [float(f"{value:.5e}") if decimals is None else round(value, decimals) for value in values]
    for row in rng.sample(range(count), rng.choice([0, 0, 1, count // 4])):
        cells[row] = None
    return Column(name, "number", cells, decimals)


@dataclass
class Style:
    delimiter: str
    decimal: str
    thousands: str
    minus: str
    dates: str
    missing: str
    quoting: int
    padding: str
    newline: str
    encoding: str
    declared: bool
    titles: list
    empty_rows: bool
    empty_columns: tuple[int, int]  # at the left and at the right

    @property
    def date_order(self):
        return "mdy" if self.dates.startswith("%m") else "dmy"


def random_style(rng):
    delimiter, decimal = rng.choice(",,;;\t\t| "), rng.choice(".,")
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
    spaced = delimiter == " "
    return Style(
        delimiter=delimiter,
        decimal=decimal,
        thousands=rng.choice(["", "", "", "," if decimal == "." else ".", " ", "\xa0", "'"]),
        minus="-" if encoding == "cp1252" else rng.choice("--−"),
        dates=rng.choice(DATE_FORMATS),
        missing=rng.choice(MISSING[spaced:]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        padding="" if spaced else rng.choice(["", "", " ", "\xa0"]),
        newline=rng.choice(["\n", "\r\n", "\r"]),
        encoding=encoding,
        declared=not spaced and rng.random() < 0.1,
        titles=rng.sample(TITLES, rng.choice([0, 0, 1, 2])),
        empty_rows=rng.random() < 0.3,
        empty_columns=(0, 0) if spaced else (rng.choice([0, 0, 0, 1]), rng.choice([0, 0, 0, 2])),
    )


def save(columns, style, rng):
    cells = [[column.name, *(_text(cell, column, style) for cell in column.cells)] for column in columns]
    left, right = ([""] * count for count in style.empty_columns)
    rows = [
        [
            *left,
            *(style.padding * rng.randint(0, 1) + cell + style.padding * rng.randint(0, 1) for cell in row),
            *right,
        ]
        for row in zip(*cells, strict=True)
    ]
    for _ in range(3 * style.empty_rows):
        blank = [""] * len(rows[-1]) if style.delimiter != " " and rng.random() < 0.5 else []
        rows.insert(rng.randint(0, len(rows)), blank)
    # A title with as many cells as the table has columns cannot be told from its header.
    titles = [title for title in style.titles if len(title) < len(columns)]
    text = io.StringIO()
    text.write(f"sep={style.delimiter}{style.newline}" * style.declared)
    writer = csv.writer(text, delimiter=style.delimiter, quoting=style.quoting, lineterminator=style.newline)
    writer.writerows([*titles, *rows])
    return text.getvalue().removesuffix(rng.choice(["", style.newline])).encode(style.encoding)


def _text(cell, column, style):
    if cell is None:
        return style.missing
    if column.role == "date":
        return cell.strftime(style.dates)
    if column.role != "number":
        return cell
    text = f"{cell:.5e}" if column.decimals is None else f"{cell:,.{column.decimals}f}"
    text = text.translate({ord(","): style.thousands, ord("."): style.decimal})
    return text.replace("-", style.minus, 1) if math.copysign(1, cell) < 0 else text


def is_ambiguous(column, style):
    """Say whether a person could not tell what the cells mean from this column alone."""
    present = [cell for cell in column.cells if cell is not None]
    if column.role == "date":
        return style.dates in ("%d/%m/%Y", "%m/%d/%Y") and all(cell.day <= 12 for cell in present)
    if column.role != "number":
        return False
    if column.decimals == 3:
        return all(1 <= abs(cell) < 1000 for cell in present)
    return column.decimals == 0 and style.thousands in (".", ",") and all(abs(cell) < 1e6 for cell in present)
