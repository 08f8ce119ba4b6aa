"""From a question to its rows of X, with what it left out filled in from the design."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...errors import StructcovError
from ...phrases import enumerate_words, named_level, quote, quoted, readable
from ...types import Array
from ..grid import Axis, Combinations, Grid, Predictor, Schedule, weighed
from .contrasts import chord_rows, require, slope_rows
from .question import Question

_OPTION = "question"


@dataclass(frozen=True)
class Asked:
    question: Question  # with every field filled in
    schedule: Schedule | None  # its occasions, unless the mean does not depend on the time
    sides: list[tuple[str, str]]  # of each row, in words: this less that, or this alone
    rows: Array  # (m, q + 1)
    held: str  # a sentence on what was held
    cautions: list[str]

    @property
    def names(self) -> list[str]:
        return [" − ".join(filter(None, each)) for each in self.sides]


def asked(grid: Grid, model: Combinations, question: Question | dict[str, object] | None) -> Asked:
    """Leave out the rows that the model cannot estimate, and refuse a question that has no others."""
    given = Question.from_dict({} if question is None else question)
    found = _asked(grid, given)
    # If a group has no data at the last occasion, the default is the last at which there is something to compare.
    if found.schedule and not given.occasions and not model.estimable(found.rows).any():
        earlier = (j for j in reversed(range(grid.last)) if j != grid.baseline or not found.question.change)
        tries = (_asked(grid, replace(given, occasions=[grid.schedule.labels[j]])) for j in earlier)
        found = next((each for each in tries if model.informative(each.rows).any()), found)
    # Groups that nobody asked for give way if the model has no difference between them, as with a common slope.
    if given.by is None and not (given.groups or given.against or model.informative(found.rows).any()):
        found = _asked(grid, replace(given, by=""))
    known = model.informative(found.rows)
    if not known.any():
        what = "the slope" if found.question.slope else "the change" if found.question.change else "the mean"
        where = f" at {occasions_in_words(grid, found.schedule.labels)}" if found.schedule else ""
        require(model, found.rows, [f"{what} of {quote(name)}{where}" for name in found.names], _OPTION)
    lost = [name for name, kept in zip(found.names, known, strict=True) if not kept]
    cautions = [f"The model cannot estimate {quoted(lost)}, or sets it to zero, so it is left out."] * bool(
        lost
    )
    sides = [each for each, kept in zip(found.sides, known, strict=True) if kept]
    return replace(found, sides=sides, rows=found.rows[known], cautions=found.cautions + cautions)


def _asked(grid: Grid, given: Question) -> Asked:
    number = grid.number(given.slope, _OPTION) if given.slope else None
    first = (each.name for each in grid.compared if each is not number)
    groups = grid.groups(next(first, None) if given.by is None else given.by or None, _OPTION, number)
    if given.slope is None and not groups and not grid.timed and grid.numeric:
        number = grid.numeric[0]
    schedule, change = _when(grid, given, number, bool(groups))
    question, sides, weights = _who(given, groups)

    axes, at = [groups] if groups else [], schedule or grid.schedule[[0]]
    over_time = np.full(len(at.labels), 1 / len(at.labels))
    if change:
        at, over_time = Schedule.joined([at, grid.schedule[[grid.baseline]]]), np.append(over_time, -1.0)
    if number is grid.clock and np.ptp(at.times):
        rows, over_time = chord_rows(grid, at, axes, _OPTION), np.ones(1)
    elif number:
        rows = slope_rows(grid, number, at, axes, _OPTION, None if schedule else "median")
    else:
        rows = grid.rows(at, axes, _OPTION, steady=not schedule)
    if change and not groups and schedule:
        sides = [(occasions_in_words(grid, schedule.labels), occasions_in_words(grid, at.labels[-1:]))]
    question = replace(
        question,
        occasions=schedule.labels if schedule else (),
        change=change,
        slope=number.name if number else "",
    )
    x = weighed(weights, weighed(over_time, rows.x).reshape(weights.shape[1], -1))
    return Asked(question, schedule, sides, x, rows.note, rows.warnings)


def _when(
    grid: Grid, given: Question, number: Predictor | None, grouped: bool
) -> tuple[Schedule | None, bool]:
    """Return the occasions, and whether it is about their change from baseline."""
    if not grid.timed:
        if given.occasions or given.change:
            raise StructcovError(
                "The model's mean does not depend on a time, so a question has no occasions and no change.",
                _OPTION,
            )
        return None, False
    whole, base = grid.schedule, grid.baseline
    if number is grid.clock and given.change:
        raise StructcovError("Ask for the slope in time or for the change from baseline, not both.", _OPTION)
    change = not grouped and not number if given.change is None else given.change
    if given.occasions:
        schedule = whole.chosen(grid.study, given.occasions, _OPTION, exact=True)
    elif number is grid.clock:
        schedule = whole[sorted({0, grid.last})]
    else:
        others = [j for j in range(len(whole.labels)) if j != base]
        schedule = whole[[others[-1] if change and grid.last == base else grid.last]]
    if len(set(schedule.times.tolist())) < len(schedule.times):
        raise StructcovError("The question names one occasion twice.", _OPTION)
    if change and whole.times[base] in schedule.times:
        if given.change:
            raise StructcovError(
                f"Changes are from {occasions_in_words(grid, [whole.labels[base]])}. Choose other occasions.",
                _OPTION,
            )
        change = False
    return schedule, change


def _who(given: Question, axis: Axis | None) -> tuple[Question, list[tuple[str, str]], Array]:
    """Return the question with its groups, and each row's two sides and weights (rows, levels)."""
    adjust = given.adjust or "holm"
    compare = given.compare or ("pairs" if adjust == "tukey" else "each")
    if axis is None or (factor := axis.predictor.factor) is None:
        if given.groups or given.against:
            raise StructcovError(
                "The question names groups, but no factor forms any. Choose one in 'by'.", _OPTION
            )
        return Question("", (), (), "each", adjust=adjust), [("All", "")], np.ones((1, 1))

    levels = range(len(axis.labels))
    groups, against = (
        list(dict.fromkeys(factor.level(each, _OPTION) for each in named or ()))
        for named in (given.groups, given.against)
    )
    if given.against is None and factor.reference not in groups:
        against = [factor.reference]
    elif given.against is None and compare != "pairs":
        against = [each for each in levels if each not in groups]
    groups = groups or [each for each in levels if each not in against]
    if not groups or set(groups) & set(against) or (compare == "pairs" and len(groups + against) < 2):
        raise StructcovError(
            f"A comparison needs different levels of {quote(factor.name)} on its two sides. Choose others.",
            _OPTION,
        )
    pairs = [(groups, against)] if compare == "pooled" else [([each], against) for each in groups]
    if compare == "pairs":
        pairs = [([b], [a]) for a, b in combinations(against + groups, 2)]
    elif adjust == "tukey" and len(pairs) > 1:
        raise StructcovError(
            "Tukey's adjustment is for all pairs. Compare those, or choose Dunnett's or Holm's.", _OPTION
        )
    weights = np.zeros((len(pairs), len(levels)))
    for row, (this, that) in zip(weights, pairs, strict=True):
        row[this], row[that] = 1 / len(this), -1 / max(len(that), 1)

    def labels(positions: list[int]) -> list[str]:
        return [axis.labels[each] for each in positions]

    sides = [
        (levels_in_words(factor.name, labels(a)), levels_in_words(factor.name, labels(b))) for a, b in pairs
    ]
    return Question(factor.name, labels(groups), labels(against), compare, adjust=adjust), sides, weights


def levels_in_words(name: str, levels: Sequence[str]) -> str:
    """Return "High and Low", or "diet 2 and diet 3"."""
    return enumerate_words([named_level(name, each) for each in levels], shown=12)


def occasions_in_words(grid: Grid, labels: Sequence[str]) -> str:
    signed = (re.sub(r"^-(?=\d)", "−", readable(each)) for each in labels)
    return levels_in_words(grid.time_name, list(signed))
