"""Covariance structures side by side, on one data set."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..estimation.estimators import Estimate, estimate
from ..estimation.method import Method
from ..models.study import Study
from ..structures import STRUCTURES
from ..theory.constants import s_constants
from ..types import Progress, share_of
from .diagnostics import SHORTFALL
from .likelihood import minus_2_loglik


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame  # structure, parameters, criterion, delta, aic, bic, note; the best first
    explanation: str

    def __repr__(self) -> str:
        return f"{self.table.to_string(index=False, float_format='{:.1f}'.format, na_rep='')}\n\n{self.explanation}"


def robust_aic(found: Estimate) -> float:
    """Return N·(the S-estimator's log volume)/σ₁ + 2l.

    Between nested structures, n·log|V| falls by σ₁ times a χ² variable, so dividing by σ₁ gives AIC's scale.
    """
    design = found.engine.design
    sizes, counts = np.unique(design.sizes, return_counts=True)
    sigma1 = [
        s_constants(found.method.scale_loss(int(size), int(sizes[-1])), int(size)).sigma1 for size in sizes
    ]
    volume = found.objective + 2 * math.log(found.units.unit)
    deviance = design.sizes.sum() * volume / np.average(sigma1, weights=counts * (sizes - 1) + 1e-9)
    return float(deviance + 2 * len(design.structure.components))


def compare(study: Study, method: Method, progress: Progress | None) -> Comparison:
    robust = replace(method, estimator="s")
    classical = Method("reml" if method.estimator == "reml" else "ml")
    names = [name for name in STRUCTURES if name != "custom" or study.model.structure == "custom"]
    rows = []
    for position, name in enumerate(names):
        row: dict[str, object] = {
            "structure": name,
            "parameters": np.nan,
            "criterion": np.nan,
            "delta": np.nan,
        }
        row |= {"aic": np.nan, "bic": np.nan}
        notes = []
        for half, each in enumerate((robust, classical)):
            try:
                other = study.with_structure(name, study.model.basis if name == "custom" else None)
                row["parameters"] = count = len(other.design.structure.components)
                found = estimate(
                    other.design, each, progress=share_of(progress, 2 * position + half, 2 * len(names))
                )
            except StructcovError as error:
                notes.append(str(error))
                continue
            if not found.converged:
                notes.append(f"The {'classical' if half else 'robust'} fit did not converge.")
            elif each is robust:
                if (real := found.real_breakdown or 0) < SHORTFALL * robust.breakdown:
                    notes.append(f"With these subjects, its real breakdown point is only {real:.2f}.")
                row["criterion"] = robust_aic(found)
            else:
                deviance, count = minus_2_loglik(found), count + study.design.q
                row |= {"aic": deviance + 2 * count, "bic": deviance + count * math.log(study.design.n)}
        rows.append(row | {"note": notes[0] if notes else ""})
    # Two structures can be one model, as AR(1) and the exponential are at even times. Then the first stays first.
    table = pd.DataFrame(rows).sort_values(
        ["criterion", "aic"], key=lambda each: each.round(4), ignore_index=True
    )
    table["delta"], table["parameters"] = (
        table["criterion"] - table["criterion"].min(),
        table["parameters"].astype("Int64"),
    )
    explanation = (
        f"Lower is better. The criterion is a robust AIC: the S-estimator's summed log|V| at breakdown point "
        f"{robust.breakdown:g}, divided by σ₁, plus twice the number of components. A rejected subject counts the "
        f"same however far out it lies, and a difference under 2 decides nothing. AIC and BIC belong to the "
        f"{classical.estimator.upper()} fits and are not robust; they count the fixed effects too, and BIC's n is the "
        "number of subjects."
    )
    return Comparison(table, explanation)
