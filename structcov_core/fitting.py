"""`fit`: from a table to a result."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from .estimation.batched import one_thread
from .estimation.method import Method
from .models.keywords import Keywords
from .models.preparation import prepare
from .result import Fit
from .tables.table import Table, as_table
from .types import Progress


@one_thread()
def fit(
    data: pd.DataFrame | Table,
    *,
    formula: str | None = None,
    subject: str | None = None,
    time: str | None = None,
    response: str | None = None,
    columns: Sequence[str] | None = None,
    times: Sequence[float] | None = None,
    fixed: str | None = None,
    transform: str | None = None,
    categorical: Sequence[str] | None = None,
    order: Mapping[str, Sequence[str]] | None = None,
    reference: Mapping[str, str] | None = None,
    structure: str | None = "unstructured",
    basis: ArrayLike | None = None,
    covariance_by: str | None = None,
    where: Mapping[str, Any] | None = None,
    exclude: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    estimator: str = "s",
    breakdown: float = 0.5,
    efficiency: float = 0.95,
    df: float = 5,
    loss: str = "biweight",
    rejection: float = 0.01,
    seed: int = 0,
    inference: str = "model",
    screen: bool = False,
    progress: Progress | None = None,
) -> Fit:
    """Fit y = Xβ + u, where each subject's u has a structured covariance matrix.

    Args:
        data: a DataFrame, or a table from `read_table`.
        formula: as in lme4 or mmrm, such as "y ~ arm*week + (week | id)" or "y ~ arm*visit + us(visit | id)".
            It stands in place of `subject`, `time`, `response`, `fixed` and `structure`.
        subject, time, response: the columns of a table with one row per measurement. Clusters need no time.
        columns, times: the measurements' columns and their times, for a table with one row per subject.
        fixed: such as "age*sex"; "1" is a common mean, and the default is one mean per occasion.
        transform: of the response: "log", "log2", "log10", "log1p" or "sqrt".
        categorical: numeric columns to treat as factors.
        order: the order of a column's levels, such as {"visit": ["before", "after"]}.
        reference: a factor's reference level, such as {"arm": "placebo"}.
        structure: the family of covariance matrices; "custom" takes its matrices (l, k, k) from `basis`.
        covariance_by: a factor whose levels each have their own covariance components.
        where: the rows to keep, such as {"PARAMCD": ["SBP"]}.
        exclude: the rows to leave out, such as {"id": ["P07"]}. In a list, each entry names the rows that match
            all of its columns: [{"id": "P07", "visit": "post"}].
        estimator: "s", "mm", "t", "huber", "ml" or "reml".
        breakdown, loss, rejection: the tuning of the S-estimator, from which MM also starts.
        efficiency: of β at the normal law, for MM and Huber's estimator.
        df: the degrees of freedom of Student-t maximum likelihood.
        seed: of the search for the S-estimate.
        inference: how intervals and tests for β are formed: from the "model", by "kenward-roger" (for REML), or
            by the "sandwich", which holds even if the covariance structure is wrong.
        screen: whether to set wild measurements and wild subjects aside first; `set_aside` then lists them.
        progress: called with the share done; an exception from it stops the fit.

    Raises:
        StructcovError: for any data or setting that cannot be used.
    """
    method = Method(estimator, breakdown, efficiency, df, loss, rejection, seed, inference, screen)
    keywords = Keywords.from_keywords(
        formula=formula,
        subject=subject,
        time=time,
        response=response,
        columns=columns,
        times=times,
        fixed=fixed,
        transform=transform,
        categorical=categorical,
        order=order,
        reference=reference,
        structure=structure,
        basis=basis,
        covariance_by=covariance_by,
        where=where,
        exclude=exclude,
    )
    if progress:
        progress(0.0)
    return Fit(prepare(as_table(data), keywords), keywords, method, progress)
