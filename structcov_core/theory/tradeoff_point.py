"""One estimator's place in the trade-off, and how it prints."""

from dataclasses import dataclass
from typing import Any

from ..display import Section, as_html
from .laws import Law
from .losses import Loss, TranslatedBiweight


@dataclass(frozen=True)
class Tradeoff:
    """One S- or MM-estimator. Efficiencies are relative to the law's ML estimator; k = 1 has no shape values.

    For MM, `cutoff`, `flat`, `rejected` and `loss` are those of the second step, and `b0` that of the first.
    """

    k: int
    breakdown: float
    cutoff: float
    b0: float
    are_regression: float
    are_shape: float | None
    are_scale: float
    g1: float
    g2: float | None
    g3: float
    sigma1: float | None
    sigma2: float | None
    sigma3: float
    flat: float  # Rocke's M, up to which the weight is 1. It is 0 for the biweight.
    rejected: float  # the share of clean data beyond the cut-off
    loss: Loss
    law: Law
    warnings: tuple[str, ...]
    estimator: str
    scale_cutoff: float  # of the loss that sets the scale and the breakdown point
    scale_loss: Loss

    def to_dict(self) -> dict[str, Any]:
        values = {key: value for key, value in vars(self).items() if not isinstance(value, Loss | Law)}
        return values | {"warnings": list(self.warnings)}

    @property
    def _targets(self) -> list[tuple[str, float | None, float | None]]:
        return [
            ("Regression", self.are_regression, self.g1),
            ("Shape and direction", self.are_shape, self.g2),
            ("Scale", self.are_scale, self.g3),
        ]

    def _repr_html_(self) -> str:
        heading, tuning, _, rest = str(self).split("\n\n")
        records = [
            dict(zip(("", "Efficiency", "Sensitivity index"), row, strict=True)) for row in self._targets
        ]
        return as_html([Section(f"{heading}\n{tuning}", records), *rest.split("\n")])

    def __str__(self) -> str:
        translated = isinstance(self.scale_loss, TranslatedBiweight)
        loss = "Translated biweight" if translated else "Biweight"
        remark = f" (full weight up to {self.flat:.4f})" * translated
        if self.loss != self.scale_loss:
            remark = f" (and {self.scale_cutoff:.4f} for the scale)"
        sigmas = {"σ₁": self.sigma1, "σ₂": self.sigma2, "σ₃": self.sigma3}
        return "\n".join(
            [
                f"{loss} {self.estimator.upper()}-estimator, k = {self.k}, {self.law}",
                "",
                f"Breakdown point      {self.breakdown:.4g}",
                f"Cut-off              {self.cutoff:.4f}{remark}",
                f"b₀                   {self.b0:.4f}",
                f"Clean data rejected  {self.rejected:.2%}",
                "",
                f"{'':21}Efficiency  Sensitivity index",
                *(
                    f"{name:21}"
                    + ("none at k = 1" if efficiency is None else f"{efficiency:<12.3f}{index:.3f}")
                    for name, efficiency, index in self._targets
                ),
                "",
                ", ".join(f"{name} = {value:.4f}" for name, value in sigmas.items() if value is not None),
                *(f"Warning: {warning}" for warning in self.warnings),
            ]
        )

    __repr__ = __str__
