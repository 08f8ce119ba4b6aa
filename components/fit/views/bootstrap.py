"""Bootstrap intervals beside those of the formulas."""

from typing import Any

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
    found = fit.bootstrap(replicates=replicates, progress=progress)
    shown, effects_of_fit = [], fit.fixed
    if fit.options["inference"] != "model":  # the standard error that the view of the answer shows
        effects_of_fit["se"] = effects_of_fit["se_adjusted"]
    for kind, title, formula in (
        ("fixed", "Fixed effects", effects_of_fit),
        ("component", "Variance components", fit.components),
    ):
        blocks = [
            ("Bootstrap", theme.ROBUST, found[found["kind"] == kind]),
            ("From the fit", theme.CLEAN, formula),
        ]
        names = [_name(fitted, kind), tables.ESTIMATE]
        table = tables.side_by_side(f"{title} by the bootstrap", names, blocks, [tables.INTERVAL, tables.SE])
        shown += [table]
    method = (
        f"{replicates:,} resamples of whole subjects, from the seed {fit.options['seed']}, by the fast and "
        "robust bootstrap of Salibián-Barrera, Van Aelst and Willems (2006): outliers keep their low weight "
        "in every resample."
    )
    effects = "The bootstrap does not assume normal data. Where the two differ much, trust the wider."
    return Content(
        [
            panels.panel("Bootstrap of the fixed effects", effects, shown[0], hint(method)),
            panels.panel("Bootstrap of the variance components", None, shown[1]),
        ],
        {"bootstrap": found},
        f"bootstrap = result.bootstrap(replicates={replicates})\n" + printed("bootstrap"),
    )


def _name(fitted: Fitted, kind: str) -> tables.Column:
    labels = fitted.fit.labels if kind == "fixed" else {}
    return "Term", lambda row: naming.shortened(labels.get(row["name"], row["name"]), 80)
