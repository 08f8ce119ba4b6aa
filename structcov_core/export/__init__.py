"""What a researcher takes away: the settings of an analysis, the script that repeats it, and its tables."""

from .analysis import Analysis
from .tables import chi_quantiles, result_tables, to_csv

__all__ = ["Analysis", "chi_quantiles", "result_tables", "to_csv"]
