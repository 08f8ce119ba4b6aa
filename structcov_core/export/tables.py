"""A fit's results as tables, and tables as CSV that a spreadsheet can open safely."""

import csv
import re

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri

from ..result import Fit
from ..types import Array

# A spreadsheet set to another delimiter starts a new cell after a semicolon or a tab, quotes or not.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')
_NUMERAL = re.compile(r"[+-]?\d+(\.\d+)?")


def result_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    """Return the tables of a fit that need no further choice, by name."""
    tables = {name: _for_reading(getattr(fit, name)) for name in ("fixed", "components", "derived")}
    tables |= {name: getattr(fit, name) for name in (*(fit.offers & {"subjects"}), "measurements")}
    if fit.options["screen"]:
        tables["set_aside"] = fit.set_aside
        tables |= {"wild_levels": fit.wild_levels} if fit.crossed else {}
    tables["tests"] = fit.tests()
    if len(levels := fit.levels):
        tables |= {"levels": levels, "random_effects": fit.random_effects}
    if fit.covariance is not None:
        tables["covariance"] = _labelled(fit, fit.covariance)
    elif fit.covariances:
        groups = {group: _labelled(fit, matrix) for group, matrix in fit.covariances.items()}
        tables["covariance"] = pd.concat(groups, names=["group"]).reset_index(level=0, allow_duplicates=True)
    return tables


def _for_reading(table: pd.DataFrame) -> pd.DataFrame:
    """Put the standard error behind the interval beside the estimate, and the asymptotic one in its place."""
    swapped = {"se": "se_adjusted", "se_adjusted": "se"}
    return table[[swapped.get(name, name) for name in table.columns]]


def _labelled(fit: Fit, matrix: Array) -> pd.DataFrame:
    table = pd.DataFrame(matrix, pd.Index(fit.occasions, name="occasion"), list(fit.occasions))
    return table.reset_index(allow_duplicates=True)


def chi_quantiles(fit: Fit) -> Array:
    """Return the distance that clean normal data would give each subject, at its rank: the x of a Q-Q plot.

    Subjects are ranked by their tail probability, so that those with fewer occasions fall in line.
    """
    k, distances = fit.subjects["occasions"].to_numpy(), fit.subjects["distance"].to_numpy()
    ranks = np.lexsort((distances, -chdtrc(k, distances**2))).argsort()
    quantiles: Array = np.sqrt(chdtri(k, 1 - (ranks + 0.5) / len(ranks)))
    return quantiles


def to_csv(table: pd.DataFrame) -> str:
    """Write a table at full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""
    safe = table.copy(deep=False)
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            codes, values = pd.factorize(table.iloc[:, position])
            safe.isetitem(position, np.array([*map(_as_text, values), ""], dtype=object)[codes])
    header = [_as_text(name) for name in table.columns]
    text = safe.to_csv(index=False, header=header, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return text if text.isascii() else "\ufeff" + text  # without the mark, Excel guesses a legacy encoding


def _as_text(value: object) -> str:
    text = str(value)
    return text if _NUMERAL.fullmatch(text) else _FORMULA.sub(r"\1'", text)
