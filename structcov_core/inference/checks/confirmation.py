"""A second look at a curve under crossed effects. The rough fits know only the subjects, so they take the chance
differences between a few items for the shape of a covariate that describes those items."""

from dataclasses import replace

from scipy.special import chdtrc

from ...errors import StructcovError
from ...estimation.crossed import crossed_estimate
from ...estimation.m_estimators import ML
from ...estimation.method import Method
from ...models.matrices.assembly import assemble
from ...models.matrices.covariance import covariance_fields
from ...models.rank import independent_in
from ..likelihood import minus_2_loglik
from ..screening import Screening
from .base import LEVEL
from .mean import Misfit


def confirmed(screening: Screening, misfit: Misfit) -> bool:
    """Tell whether the better mean passes a likelihood-ratio test on the kept measurements."""
    study, (model, values) = screening.study, (misfit.mean.model, misfit.mean.values)
    if not study.design.crossed or misfit.check.name != "curve":
        return True
    try:
        better = assemble(study.layout, model.fixed, values, covariance_fields(model, study.layout, values))
        better = better.hiding(screening.screened.aside)[0]
        better = replace(better, x=better.x[..., independent_in(better.x_factor)[0]])
        before, after = (
            minus_2_loglik(crossed_estimate(each, Method(ML.name)))
            for each in (screening.kept.design, better)
        )
    except StructcovError:
        return False
    return bool(chdtrc(max(better.q - study.design.q, 1), max(before - after, 0)) < LEVEL)
