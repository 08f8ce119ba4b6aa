"""`fit`: from a table to a result."""

import inspect
from typing import Any

import pandas as pd

from .estimation.batched import one_thread
from .estimation.method import METHOD_OPTIONS, Method
from .inference.alignment import keeping_ids
from .models.keywords import MODEL_OPTIONS, Keywords
from .models.preparation import prepare
from .options import document, parameters_of
from .result import Fit
from .tables.table import Table, as_table
from .types import Progress

OPTIONS = MODEL_OPTIONS | METHOD_OPTIONS


@one_thread()
def fit(
    data: pd.DataFrame | Table,
    formula: str | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Fit:
    """Fit y = Xβ + u, where each subject's u has a structured covariance matrix.

    Args:
        data: a DataFrame, or a table from `read_table`.
        {options}
        progress: called with the share done; an exception from it stops the fit.

    Raises:
        StructcovError: for any data or setting that cannot be used.
    """
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"fit() got an unexpected keyword argument {min(unknown)!r}")
    method = Method(**{name: options.pop(name) for name in METHOD_OPTIONS if name in options})
    keywords = Keywords.from_keywords(formula=formula, **options)
    if progress:
        progress(0.0)
    table = as_table(data)
    return Fit(keeping_ids(prepare(table, keywords), table), keywords, method, progress)


def _signature() -> inspect.Signature:
    """Return the signature of `fit` with each declared keyword in place of **options."""
    written = inspect.signature(fit)
    data, formula, progress, _ = written.parameters.values()
    declared = [each for each in parameters_of(Keywords) + parameters_of(Method) if each.name != formula.name]
    return written.replace(parameters=[data, formula, *declared, progress])


fit.__signature__ = _signature()  # type: ignore[attr-defined]
document(fit, OPTIONS)
