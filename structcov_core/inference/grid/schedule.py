"""The occasions at which means are given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import StructcovError
from ...models.matrices.effects import between
from ...models.study import Study
from ...phrases import quote, quoted
from ...tables.columns.spellings import tidy
from ...types import Array, Indices
from .predictors import Predictor

_TIMES = 5  # at which to give the means, when subjects have times of their own
_NEAR = 0.02  # of all measurements, on either side of such a time, count as taken at it
_COARSEST = 1 / 8  # of the span of the times: rounding moves none of them by more


@dataclass(frozen=True)
class Schedule:
    labels: list[str]
    times: Array
    codes: Indices  # of the layout's occasions, each the nearest
    measurements: list[Indices]  # those at or near each, as positions among all that were observed
    visit: Predictor | None = None  # the factor that names the occasions, if the time does not

    @classmethod
    def of(cls, study: Study, predictors: Sequence[Predictor]) -> "Schedule":
        layout = study.layout
        codes = layout.occasion_codes[layout.observed]
        if layout.own_sites and (visit := _visit_among(predictors, study)):
            return _by_visit(study, visit, layout.times[codes])
        if layout.own_sites and layout.sparse:
            return _at_round_times(study, layout.times[codes])
        seen, measurements = _split(codes)
        return cls(
            [layout.occasion.levels[code] for code in seen.tolist()], layout.times[seen], seen, measurements
        )

    def __getitem__(self, positions: Sequence[int]) -> "Schedule":
        chosen = list(positions)
        labels, measurements = [self.labels[j] for j in chosen], [self.measurements[j] for j in chosen]
        return Schedule(labels, self.times[chosen], self.codes[chosen], measurements, self.visit)

    def baseline(self, study: Study) -> int:
        """Return the position of the occasion that changes are measured from: the reference, or else the first."""
        model = study.model
        factors = [each for name, each in model.variables.items() if model.on_clock(name)]
        if self.visit and self.visit.variable and self.visit.variable.reference:
            factors = [self.visit.variable]
        references = [
            each.levels[each.reference] for each in factors if each.levels and each.expression.core.is_column
        ]
        return next((self.labels.index(each) for each in references if each in self.labels), 0)

    def at_times(self, study: Study, times: Array, option: str) -> "Schedule":
        """Return other times, each with the measurements of the nearest occasion."""
        codes = _nearest(study.layout.times, times)
        if by_occasion(study) and (study.layout.times[codes] != times).any():
            raise StructcovError(
                f"The model has means by occasion, so choose values of {quote(str(study.specification.time))} that "
                f"occur: {self._listed()}.",
                option,
            )
        measurements = [self.measurements[j] for j in _nearest(self.times, times).tolist()]
        return Schedule([f"{time:g}" for time in times.tolist()], times, codes, measurements, self.visit)

    @classmethod
    def joined(cls, parts: Sequence["Schedule"]) -> "Schedule":
        return cls(
            [label for each in parts for label in each.labels],
            np.concatenate([each.times for each in parts]),
            np.concatenate([each.codes for each in parts]),
            [own for each in parts for own in each.measurements],
            parts[0].visit,
        )

    def chosen(self, study: Study, wanted: Sequence[str], option: str, exact: bool = False) -> "Schedule":
        """Return the occasions with these labels, or at these times. If `exact`, each label leads back to its time."""
        return Schedule.joined([self._one(study, each, option, exact) for each in wanted])

    def _one(self, study: Study, text: str, option: str, exact: bool) -> "Schedule":
        occasion = study.layout.occasion
        folded = [label.casefold() for label in self.labels]
        if text in self.labels or tidy(text).casefold() in folded:
            return self[
                [self.labels.index(text) if text in self.labels else folded.index(tidy(text).casefold())]
            ]
        time = number_in(text)
        if time is None and text in occasion.levels and not self.visit and occasion.values is not None:
            found = self.at_times(study, study.layout.times[[list(occasion.levels).index(text)]], option)
            return replace(found, labels=[text])
        # Labels with no times of their own count 0, 1, 2, … if the model takes them as a number.
        if (
            time is None
            or self.visit
            or (occasion.values is None and not study.inputs.keys() & set(study.model.clock))
        ):
            raise StructcovError(
                f"There is no occasion {quote(text)}. Choose among {self._listed()}.", option
            )
        if exact and time in self.times:
            return self[[self.times.tolist().index(time)]]
        found = self.at_times(study, np.array([time]), option)
        return replace(found, labels=[f"{time:.15g}"]) if exact else found

    def _listed(self) -> str:
        return quoted(self.labels, shown=12)


def by_occasion(study: Study) -> bool:
    """Whether the time is a factor of the fixed effects, so that there are no means between the occasions."""
    model = study.model
    return any(
        model.variables[each].levels and model.on_clock(each) and each.core.is_column
        for each in study.specification.fixed.variables
    )


def number_in(text: str) -> float | None:
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None


def _nearest(among: Array, wanted: Array) -> Indices:
    return np.array([np.abs(among - each).argmin() for each in wanted.tolist()], dtype=np.intp)


def _split(codes: Indices) -> tuple[Indices, list[Indices]]:
    order = np.argsort(codes, kind="stable")
    seen, firsts = np.unique(codes[order], return_index=True)
    return seen, np.split(order, firsts[1:])


def _visit_among(predictors: Sequence[Predictor], study: Study) -> Predictor | None:
    """Return a factor through whose levels all subjects pass once and in one order, each on days of its own."""
    layout = study.layout
    if not study.specification.time or layout.repeated or layout.groups or by_occasion(study):
        return None
    times = layout.times[layout.occasion.codes][layout.observed]
    for each in predictors:
        if each.variable and not between(each.values) and len(each.levels) < len(layout.times):
            codes = each.measured.astype(np.intp)
            usual = np.bincount(codes, times) / np.bincount(codes)
            steps = np.diff(usual[each.values.astype(np.intp)], axis=1)
            if (np.broadcast_to(steps, layout.observed[:, 1:].shape)[layout.observed[:, 1:]] > 0).all():
                return each
    return None


def _by_visit(study: Study, visit: Predictor, times: Array) -> Schedule:
    """Each visit stands at its median time."""
    measurements = _split(visit.measured.astype(np.intp))[1]
    medians = np.array([np.median(times[each]) for each in measurements])
    found = Schedule(list(visit.levels), medians, _nearest(study.layout.times, medians), measurements, visit)
    return found[np.argsort(medians, kind="stable").tolist()]


def _at_round_times(study: Study, times: Array) -> Schedule:
    """Spread a few times over the bulk of the measurements. Dates and other labels are ones that occur."""
    layout, order, near = study.layout, np.argsort(times), int(_NEAR * len(times))
    ordered = times[order]
    wanted = np.linspace(ordered[near], ordered[-near - 1], _TIMES)
    plain = number_in(layout.occasion.levels[0]) == layout.times[0] and wanted[-1] > wanted[0]
    if plain and not by_occasion(study):
        wanted = _rounded(wanted, ordered[0], ordered[-1])
        codes, labels = _nearest(layout.times, wanted), [f"{time:.15g}" for time in wanted.tolist()]
    else:
        codes = _nearest(layout.times, np.unique(ordered[np.searchsorted(ordered, wanted)]))
        wanted, labels = layout.times[codes], [layout.occasion.levels[code] for code in codes.tolist()]
    ranks = np.clip(np.searchsorted(ordered, wanted), near, len(times) - near - 1)
    return Schedule(labels, wanted, codes, [order[rank - near : rank + near + 1] for rank in ranks])


def _rounded(times: Array, first: float, last: float) -> Array:
    """Round to as few digits as keep the times apart, and stay within the data."""
    digits = -math.floor(math.log10(_COARSEST * np.ptp(times)))
    rounded = np.round(times, digits)
    inward = 10.0**-digits * (1.0 * (rounded < first) - (rounded > last))
    return np.unique([round(time, digits) + 0.0 for time in (rounded + inward).tolist()])
