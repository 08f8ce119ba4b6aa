"""The measurements and subjects that lie beyond chance, each with what was expected in its place."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..estimation.m_estimators import REML
from ..result import Fit
from ..types import Array, Progress
from .slips import COVARIATE, TENFOLD, UNIT, Evidence

_CHANCE = 0.05  # that a clean study has a subject to name
_COLUMNS = ["id", "occasion", "row", "response", "expected", "whole", "predicted", "kind", "hint"]


def wrong_values(fit: Fit, progress: Progress | None = None) -> pd.DataFrame:
    """Return id, occasion, row, response, expected, whole, predicted, kind and hint, the most striking first.

    `response` and `expected` are as the data hold them, and `predicted` is on the scale of the model.
    A subject that is unusual as a `whole` has one row, for its farthest measurement. If the fit was not
    screened, the screen is run to name the values, and the subjects that the fit itself rejects are added.

    `kind` is "extreme" unless there is good evidence of a slip: a "factor of ten", another "unit", a
    "missing-value code" or a wild "covariate". `hint` says it in words.

    A crossed fit adds `level`, the grouping of which `id` is a level, and `crossed`, a measurement's other levels.
    """
    screened = fit
    if not fit.method.screen:
        with suppress(StructcovError):
            screened = fit.refit(screen=True, estimator=REML.name, inference="model", progress=progress)
    rows = screened.measurements
    rows = rows.assign(
        **(_wild_levels(screened, rows) if fit.crossed else _wild_subjects(fit, screened, rows))
    )
    rows["size"] = ((rows["response"] - rows["expected"]) / rows["expected_sd"]).abs()
    named = rows[rows["whole"] | rows["set_aside"]].sort_values("size", ascending=False, kind="stable")
    named = named[~(named["whole"] & named.duplicated(["level", "id"]))]
    rows = named.join(_verdicts(screened, rows, named.index))
    # A subject's one wild covariate makes several of its measurements look odd.
    rows["whole"] |= (rows["kind"] == COVARIATE) & rows.duplicated(["id", "hint"], keep=False)
    rows = rows[~(rows["whole"] & rows.duplicated(["id", "hint"]))].reset_index(drop=True)
    partly = rows["whole"] & rows["kind"].isin([TENFOLD, UNIT])
    rows.loc[partly, "hint"] += "; its other values are unusual too"
    recorded = {name: fit.as_recorded(rows[name]) for name in ("response", "expected")}
    return rows.assign(predicted=rows["expected"], **recorded)[
        _COLUMNS + ["level", "crossed"] * bool(fit.crossed)
    ]


def _wild_subjects(fit: Fit, screened: Fit, rows: pd.DataFrame) -> dict[str, Any]:
    subjects = screened.subjects
    whole = set(subjects.loc[subjects["set_aside"], "id"])
    if not fit.method.screen:
        own = fit.subjects
        whole |= set(own.loc[own["p"] < _CHANCE, "id"]) - set(rows.loc[rows["set_aside"], "id"])
    return {"whole": rows["id"].isin(whole), "level": fit.subject}


def _wild_levels(fit: Fit, rows: pd.DataFrame) -> dict[str, Any]:
    wild = fit._screening.wild_levels
    own = wild.table.reindex(wild.index[fit._places(fit._study.layout.observed)]).set_axis(rows.index)
    whole = own["id"].notna()
    return {
        "whole": whole,
        "level": own["level"].where(whole, fit.subject),
        "id": own["id"].where(whole, rows["id"]),
        "crossed": rows["crossed"].where(~whole, ""),
    }


def _verdicts(fit: Fit, rows: pd.DataFrame, named: "pd.Index[int]") -> pd.DataFrame:
    """Return the kind and the hint of the `named` measurements.

    Columns with variances of their own may hold different quantities, so each is compared only with itself.
    """
    columns = fit.options["columns"] or ("",)
    apart = len(columns) > 1 and fit._study.design.member.own_variances
    found: dict[int, tuple[str, str]] = {}
    for column, alike in rows.groupby("occasion") if apart else [(columns[0], rows)]:
        evidence = _evidence(fit, alike, f"{fit.response} {column!s}")
        found |= {
            alike.index[i]: evidence.verdict(i) for i in np.flatnonzero(alike.index.isin(named)).tolist()
        }
    return pd.DataFrame(list(found.values()), list(found), ["kind", "hint"], dtype=str)


def _evidence(fit: Fit, rows: pd.DataFrame, name: str) -> Evidence:
    expected, sds = rows["expected"].to_numpy(), rows["expected_sd"].to_numpy()
    inputs, observed = fit._study.inputs, fit._study.layout.observed
    places = tuple(each[rows.index] for each in fit._places(observed))

    def bounds(width: float) -> Array:
        return np.sort(fit.as_recorded(expected + np.array([[-width], [width]]) * sds), axis=0)

    return Evidence(
        name=name,
        values=fit.as_recorded(rows["response"]),
        expected=fit.as_recorded(expected),
        bounds=bounds,
        covariates={name: np.broadcast_to(values, observed.shape)[places] for name, values in inputs.items()},
        subjects=rows["id"].to_numpy(),
        unusual=(rows["whole"] | rows["set_aside"]).to_numpy(),
    )
