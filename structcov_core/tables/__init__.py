"""From bytes to a table of typed columns. Nothing here knows any statistics."""

from .columns.base import Labels
from .columns.dates import DATE_ORDERS
from .columns.spellings import cell_text, tidy
from .formats.basis import read_basis
from .formats.delimiter import DELIMITERS
from .formats.files import read_table, sheet_names
from .formats.source import detect_format
from .glance import ColumnSummary, Preview, preview
from .options import READ_OPTIONS
from .table import Table, as_table

__all__ = [
    "DATE_ORDERS",
    "DELIMITERS",
    "READ_OPTIONS",
    "ColumnSummary",
    "Labels",
    "Preview",
    "Table",
    "as_table",
    "cell_text",
    "detect_format",
    "preview",
    "read_basis",
    "read_table",
    "sheet_names",
    "tidy",
]
