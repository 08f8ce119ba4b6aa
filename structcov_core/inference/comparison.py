"""Covariance structures side by side, on one data set."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import StructcovError
from ..estimation.estimators import Estimate, estimate
from ..estimation.high_breakdown import S
from ..estimation.m_estimators import ML, REML
from ..estimation.method import Method
from ..models.study import Study
from ..structures import STRUCTURES
from ..theory.constants import s_constants
from ..types import Progress, share_of
from .likelihood import minus_2_loglik

# Of the chosen breakdown point. Dropout and a few covariates leave most studies with less than all of it.
_SHORTFALL = 0.5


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
    robust = replace(method, estimator=S.name, inference="model")
    classical = Method(REML.name if method.tuned.restricted else ML.name)
    own = study.design.structure.name
    others = [name for name, each in STRUCTURES.items() if not each.needs_basis and not _is_twin(study, name)]
    names = list(dict.fromkeys([*others, own]))
    rows = [
        _row(study, name, robust, classical, share_of(progress, position, len(names)))
        for position, name in enumerate(names)
    ]
    table = pd.DataFrame(
        rows, columns=["structure", "parameters", "criterion", "delta", "aic", "bic", "note"]
    )
    # Two structures can be one model, as AR(1) and the exponential are at even times. The first then stays first.
    table = table.sort_values(["criterion", "aic"], key=lambda each: each.round(4), ignore_index=True)
    table["delta"] = table["criterion"] - table["criterion"].min()
    table["parameters"] = table["parameters"].astype("Int64")
    explanation = (
        f"Lower is better. The criterion is a robust AIC: the S-estimator's summed log|V| at breakdown point "
        f"{robust.breakdown:g}, divided by σ₁, plus twice the number of components. A rejected subject counts the "
        f"same however far out it lies, and a difference under 2 decides nothing. AIC and BIC belong to the "
        f"{classical.tuned.short} fits and are not robust; they count the fixed effects too, and BIC's n is the "
        "number of subjects."
    )
    return Comparison(table, explanation)


def _is_twin(study: Study, name: str) -> bool:
    """Tell whether a named structure is the study's own random effects, only without their constraint."""
    own = study.specification
    named = own.with_structure(name, study.layout.nesting.subject).constrained()
    return bool(own.random) and (named.random, named.residual) == (own.random, own.residual)


def _row(
    study: Study, name: str, robust: Method, classical: Method, progress: Progress | None
) -> dict[str, object]:
    """Return what can be said of one structure, with the first reason why there is no more."""
    try:
        study = study if name == study.design.structure.name else study.with_structure(name)
    except StructcovError as error:
        return {"structure": name, "note": str(error)}
    row: dict[str, object] = {"structure": name, "parameters": len(study.design.structure.components)}
    notes = []
    for half, (method, kind) in enumerate(((robust, "robust"), (classical, "classical"))):
        try:
            found = estimate(study.design, method, progress=share_of(progress, half, 2))
        except StructcovError as error:
            notes.append(str(error))
            continue
        if not found.converged:
            notes.append(f"The {kind} fit did not converge.")
        elif method is classical:
            row |= _information_criteria(found)
        else:
            row["criterion"] = robust_aic(found)
            if (real := found.real_breakdown or 0) < _SHORTFALL * robust.breakdown:
                notes.append(f"With these subjects, the real breakdown point is only {real:.2f}.")
    return row | {"note": notes[0] if notes else ""}


def _information_criteria(found: Estimate) -> dict[str, object]:
    design, deviance = found.engine.design, minus_2_loglik(found)
    count = design.q + len(design.structure.components)
    return {"aic": deviance + 2 * count, "bic": deviance + count * math.log(design.n)}
