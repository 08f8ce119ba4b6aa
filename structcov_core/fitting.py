"""`fit`: from a table to a result."""

import inspect
from dataclasses import replace
from typing import Any

import pandas as pd

from .errors import StructcovError
from .estimation.batched import one_thread
from .estimation.method import METHOD_OPTIONS, Method
from .inference.alignment import keeping_ids
from .models.abilities import offered_by
from .models.keywords import MODEL_OPTIONS, Keywords
from .models.preparation import prepare
from .options import document, parameters_of
from .result import Fit
from .tables.formats.files import read_table
from .tables.options import READ_OPTIONS
from .tables.table import Table, as_table
from .types import Progress

OPTIONS = MODEL_OPTIONS | METHOD_OPTIONS
# A DataFrame's cells are read as a file's are, so the keywords that messages advise must work here too.
CELL_OPTIONS = {name: READ_OPTIONS[name] for name in ("decimal", "dates", "missing", "keep_case")}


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
    given = {name: options.pop(name) for name in CELL_OPTIONS if name in options}
    reading: dict[str, Any] = {
        name: value for name, value in given.items() if value is not CELL_OPTIONS[name].default
    }
    if unknown := options.keys() - OPTIONS.keys():
        raise TypeError(f"fit() got an unexpected keyword argument {min(unknown)!r}")
    unchosen = not options.keys() & {"estimator", "screen"}
    method = Method(**{name: options.pop(name) for name in METHOD_OPTIONS if name in options})
    keywords = Keywords.from_keywords(formula=formula, **options)
    if progress:
        progress(0.0)
    if reading and isinstance(data, Table):
        name = min(reading)
        raise StructcovError(f"This table is read already. Give '{name}' to read_table instead.", name)
    table = read_table(data, **reading) if reading and isinstance(data, pd.DataFrame) else as_table(data)
    study = keeping_ids(prepare(table, keywords), table)
    if unchosen and "robust estimators" not in offered_by(study.design):
        # The default fit is robust, and here only the screen can make it so.
        method = replace(method, screen=True)
    return Fit(study, keywords, method, progress)


def _signature() -> inspect.Signature:
    """Return the signature of `fit` with each declared keyword in place of **options."""
    written = inspect.signature(fit)
    data, formula, progress, _ = written.parameters.values()
    declared = [each for each in parameters_of(Keywords) + parameters_of(Method) if each.name != formula.name]
    reading = [inspect.signature(read_table).parameters[name] for name in CELL_OPTIONS]
    return written.replace(parameters=[data, formula, *declared, *reading, progress])


fit.__signature__ = _signature()  # type: ignore[attr-defined]
document(fit, OPTIONS | CELL_OPTIONS)
