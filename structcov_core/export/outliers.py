"""The measurements and subjects that lie beyond chance, each with what was expected in its place."""

from contextlib import suppress

import pandas as pd

from ..errors import StructcovError
from ..estimation.m_estimators import REML
from ..result import Fit
from ..types import Progress

_CHANCE = 0.05  # that a clean study has a subject to name
_COLUMNS = ["id", "occasion", "row", "response", "expected", "whole", "predicted"]


def wrong_values(fit: Fit, progress: Progress | None = None) -> pd.DataFrame:
    """Return id, occasion, row, response, expected, whole and predicted, the most striking first.

    `response` and `expected` are as the data hold them, and `predicted` is on the scale of the model.
    A subject that is wrong as a `whole` has one row, for its farthest measurement. If the fit was not
    screened, the screen is run to name the values, and the subjects that the fit itself rejects are added.
    """
    screened = fit
    if not fit.method.screen:
        with suppress(StructcovError):
            screened = fit.refit(screen=True, estimator=REML.name, inference="model", progress=progress)
    rows, subjects = screened.measurements, screened.subjects
    whole = set(subjects.loc[subjects["set_aside"], "id"])
    if not fit.method.screen:
        own = fit.subjects
        whole |= set(own.loc[own["p"] < _CHANCE, "id"]) - set(rows.loc[rows["set_aside"], "id"])
    rows["whole"] = rows["id"].isin(whole)
    rows["size"] = ((rows["response"] - rows["expected"]) / rows["expected_sd"]).abs()
    rows = rows[rows["whole"] | rows["set_aside"]].sort_values("size", ascending=False, kind="stable")
    rows = rows[~(rows["whole"] & rows["id"].duplicated())].reset_index(drop=True)
    recorded = {name: fit.as_recorded(rows[name]) for name in ("response", "expected")}
    return rows.assign(predicted=rows["expected"], **recorded)[_COLUMNS]
