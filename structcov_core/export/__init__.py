"""What a researcher takes away: settings, a script, tables, the unusual values by name and a methods paragraph."""

from ..inference import Question
from .analysis import Analysis
from .breakdown import recommend_breakdown
from .methods import describe_study, methods_text
from .outliers import wrong_values
from .slips import EXTREME
from .tables import chi_quantiles, result_tables, to_csv
from .variables import odd_variables, variable_summary

__all__ = [
    "EXTREME",
    "Analysis",
    "Question",
    "chi_quantiles",
    "describe_study",
    "methods_text",
    "odd_variables",
    "recommend_breakdown",
    "result_tables",
    "to_csv",
    "variable_summary",
    "wrong_values",
]
