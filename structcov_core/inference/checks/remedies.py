"""Changes to a model, as keywords of `fit`."""

from dataclasses import dataclass
from typing import Any

from ...models.study import Study
from ...phrases import quote


@dataclass(frozen=True)
class Remedy:
    words: str  # to follow "Try"
    keywords: dict[str, Any]
    label: str


def logarithm(study: Study) -> Remedy | None:
    least = study.design.y[study.design.observed].min()
    if least < 0:
        return None
    if least == 0:
        return Remedy(
            "a log of the response, with 1 added since it has zeros", {"transform": "log1p"}, "Take the log"
        )
    return Remedy("a log of the response", {"transform": "log"}, "Take the log")


def covariance_per_group(study: Study, factor: str) -> Remedy:
    return Remedy(
        "a covariance matrix per group", {"covariance_by": factor}, f"Fit a covariance per {quote(factor)}"
    )


def own_course(study: Study, factor: str) -> Remedy | None:
    return None


def mean_per_occasion(study: Study) -> Remedy | None:
    numeric = [name for name in study.clock if not study.effects.variables[name].levels]
    if not numeric:
        return None
    keywords = {"categorical": [*study.model.categorical, *numeric]}
    return Remedy("a mean for each occasion", keywords, "Fit a mean per occasion")
