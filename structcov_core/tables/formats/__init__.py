"""From the bytes of a file to a table. Every guess is reported and can be overridden."""

from .basis import read_basis
from .files import read_table, sheet_names
from .summary import ColumnSummary, Preview, preview

__all__ = ["ColumnSummary", "Preview", "preview", "read_basis", "read_table", "sheet_names"]
