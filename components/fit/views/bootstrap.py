"""Bootstrap intervals beside those of the formulas."""

from typing import Any

import pandas as pd
from dash.development.base_component import Component

from structcov_core.errors import StructcovError
from structcov_core.types import Progress

from ... import theme
from ...widgets import panels
from .. import naming
from ..settings import SETTINGS
from ..stored import Fitted
from .content import Content, hint, printed
from .drawing import tables


def show(fitted: Fitted, resamples: Any, progress: Progress) -> Content:
    fit, replicates = fitted.fit, SETTINGS["replicates"].check(resamples)
    if not fit.method.high_breakdown:
        raise StructcovError(
            "The fast and robust bootstrap is for the S- and MM-estimators. Pick one of them."
        )
    answer = fitted.answer
    found = fit.bootstrap(
        replicates=replicates, progress=progress, question=answer.question if answer else None
    )

    def table(kind: str, title: str, of_fit: pd.DataFrame) -> Component:
        blocks = [
            ("Bootstrap", theme.ROBUST, found[found["kind"] == kind]),
            ("From the fit", theme.CLEAN, of_fit),
        ]
        names, columns = [_name(fitted, kind), tables.ESTIMATE], [tables.INTERVAL, tables.SE]
        return tables.side_by_side(
            f"{title} by the bootstrap", names, blocks, columns, naming.level_of(fit), naming.scale_of(fit)
        )

    method = (
        f"{replicates:,} resamples of whole subjects, from the seed {fit.options['seed']}, by the fast and "
        "robust bootstrap of Salibián-Barrera, Van Aelst and Willems (2006): outliers keep their low weight "
        "in every resample."
    )
    effects = "The bootstrap does not assume normal data. Where the two differ much, trust the wider."
    shown = [
        panels.panel(
            "Bootstrap of the fixed effects",
            effects,
            table("fixed", "Fixed effects", fit.fixed),
            hint(method),
        ),
        panels.panel(
            "Bootstrap of the variance components",
            None,
            table("component", "Variance components", fit.components),
        ),
    ]
    if answer:
        asked = f"{naming.capitalised(naming.shortened(answer.words.question, 200))}."
        shown.insert(
            0, panels.panel("Bootstrap of the answer", asked, table("question", "The answer", answer.table))
        )
    call = f"result.bootstrap(replicates={replicates}{', question=question' * bool(answer)})"
    return Content(shown, {"bootstrap": found}, f"bootstrap = {call}\n" + printed("bootstrap"))


def _name(fitted: Fitted, kind: str) -> tables.Column:
    labels = fitted.fit.labels if kind == "fixed" else {}
    return "Term", lambda row: naming.shortened(labels.get(row["name"], row["name"]), 80)
