"""What a check says, and what all checks look at."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import stdtr

from ...estimation.method import Method
from ...models.rough import MAD_TO_SD
from ...models.study import Study
from ...types import Array, Mask
from ..screening import Screening
from .remedies import Remedy

LEVEL = 0.002  # of each test. A check also asks for an effect that matters, so large studies pass too.
_GROSS = 4.5  # robust standard deviations, beyond which a value tells of outliers and not of the bulk's shape
_SPOILED = 30  # one gross value among more measurements than this hardly moves their predictions


@dataclass(frozen=True)
class Check:
    """A doubt about the model. `fit(data, **result.options | check.remedy)` applies its remedy, if it has one."""

    name: str  # "curve", "codes", "skew", "spread", "gathering" or "tails"
    message: str
    remedy: dict[str, Any] = field(default_factory=dict)
    label: str = ""  # the remedy in a few words
    plain: bool = False  # the mean or the scale is plainly wrong, so the answer cannot be trusted

    @classmethod
    def of(
        cls, name: str, found: str, remedy: Remedy | None, otherwise: str = "", plain: bool = False
    ) -> "Check":
        """Say what was `found`, and then the remedy, or `otherwise` what to look at."""
        if remedy is None:
            return cls(name, f"{found} {otherwise}", plain=plain)
        return cls(name, f"{found} Try {remedy.words}.", remedy.keywords, remedy.label, plain)


@dataclass(frozen=True)
class Symptoms:
    """The arrays are (n, k) over the whole study, but for those of subjects."""

    study: Study
    method: Method
    screening: Screening
    marginal: Array  # standardised residuals, rescaled to a median of 0 and a robust standard deviation of 1
    conditional: Array  # likewise, given the subject's other measurements
    bulk: Mask  # the measurements that are neither set aside nor gross
    outliers: Mask  # (n,) beyond their cut-off, or set aside whole

    @classmethod
    def of(cls, screening: Screening, outliers: Mask) -> "Symptoms":
        study, given = screening.study, screening.predictions
        observed, (residuals, sds) = study.design.observed, screening.residuals
        kept = observed & ~screening.screened.aside
        marginal = _rescaled(residuals / sds, kept) * observed
        conditional = _rescaled(given.errors / np.where(given.sds > 0, given.sds, np.inf), kept) * observed
        if (
            study.design.crossed
        ):  # all subjects share the few items' effects, and would repeat their chance skew
            marginal = conditional
        bulk = kept & (np.abs(marginal) < _GROSS)
        return cls(
            study,
            screening.found.method,
            screening,
            marginal,
            conditional,
            bulk,
            np.append(outliers, True)[screening.among_kept(np.arange(len(kept)))],
        )

    def divided_by(self, scales: Array) -> "Symptoms":
        """Return the symptoms with each subject's residuals in the unit `scales` (n,) of its own."""
        kept = self.study.design.observed & ~self.screening.screened.aside
        marginal, conditional = (
            _rescaled(each / scales[:, None], kept) * self.study.design.observed
            for each in (self.marginal, self.conditional)
        )
        return replace(
            self, marginal=marginal, conditional=conditional, bulk=kept & (np.abs(marginal) < _GROSS)
        )

    @property
    def clipped(self) -> Array:
        """The conditional residuals, with the gross ones drawn in."""
        return np.clip(self.conditional, -_GROSS, _GROSS)

    @property
    def undisturbed(self) -> Mask:
        """The bulk, without the subjects in which a gross value that was kept spoils every prediction."""
        gross = ~self.screening.screened.aside & (np.abs(self.conditional) >= _GROSS)
        alone = gross.sum(axis=1, keepdims=True) > self.study.design.sizes[:, None] // _SPOILED
        undisturbed: Mask = self.bulk & ~gross & ~alone
        return undisturbed


def _rescaled(values: Array, used: Mask) -> Array:
    centred = values - np.median(values[used])
    sizes = np.abs(centred[used])
    rescaled: Array = centred / (MAD_TO_SD * np.median(sizes) or sizes.mean() or 1.0)
    return rescaled


def p_of_positive_mean(scores: Array, used: Mask) -> float:
    """Test whether the `used` scores (n, k) have a positive mean. Only the subjects need be independent."""
    counts = used.sum(axis=1)
    totals, counts = np.where(used, scores, 0.0).sum(axis=1)[counts > 0], counts[counts > 0]
    if (n := len(counts)) < 2:
        return 1.0
    deviations = totals - counts * totals.sum() / counts.sum()
    error = np.sqrt((deviations**2).sum() * n / (n - 1))
    return float(stdtr(n - 1, -totals.sum() / error)) if error > 0 else 1.0


def centred_ranks(values: Array) -> Array:
    """Return ranks, with ties shared, as numbers of mean 0 between −1 and 1."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    centred: Array = ((2 * np.cumsum(counts) - counts) / len(values) - 1)[index]
    return centred
