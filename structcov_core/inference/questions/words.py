"""An answer in words, written from what was computed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...phrases import enumerate_words, percent
from ..grid import Grid
from ..multiplicity import ADJUSTMENTS
from .asking import Asked, levels_in_words, occasions_in_words
from .question import Question

_STATED = 6  # rows that a sentence gives
_LEAST_P = 1e-4


@dataclass(frozen=True)
class Words:
    """The first three are phrases and the others sentences. One that does not apply is empty."""

    what: str  # "mean weight", or "the change in mean weight from day 0"
    who: str  # "each of High and Low against Placebo"
    where: str  # "at week 8"
    scale: str
    held: str
    adjustment: str
    spread: str  # the SD of the standardised difference
    cautions: tuple[str, ...]

    @property
    def question(self) -> str:
        """Such as "mean weight at day 21, for D2 against D1"."""
        return " ".join(filter(None, (self.what, self.where))) + f", for {self.who}" * bool(self.who)

    @property
    def note(self) -> str:
        return " ".join(filter(None, (self.scale, self.held, self.adjustment, self.spread, *self.cautions)))


def words_for(grid: Grid, asked: Asked, sd: float | None, has_ratio: bool) -> Words:
    question, response, count = asked.question, grid.study.specification.response, len(asked.sides)
    labels = asked.schedule.labels if asked.schedule else []
    what, at = f"mean {response.name}", occasions_in_words(grid, labels)
    where = f"averaged over {at}" if len(labels) > 1 else f"at {at}" * bool(labels)
    if question.slope:
        what = f"the slope of {what} per unit of {question.slope}"
    if question.slope == grid.clock.name and asked.schedule and len(labels) > 1:
        times = asked.schedule.times
        first, last = (occasions_in_words(grid, [labels[j]]) for j in (times.argmin(), times.argmax()))
        where = f"on average from {first} to {last}"
    if question.change:
        what = f"the change from {occasions_in_words(grid, [grid.schedule.labels[grid.baseline]])} in {what}"

    scale = f"Estimates are on the scale of {response.name}." * bool(response.operands)
    if has_ratio:
        scale += (
            f" A ratio takes one back to the scale of {response.columns[0]}, and compares geometric means."
        )
    adjustment = ""
    if count > 1:
        adjustment = (
            f"The p-values and the intervals are not adjusted for there being {count} of them."
            if question.adjust == "none"
            else f"{ADJUSTMENTS[str(question.adjust)]} adjustment of the p-values covers these {count} "
            f"{'comparisons' if asked.sides[0][1] else 'estimates'}; the intervals are not adjusted."
        )
    spread = ""
    if sd is not None:
        near = "near" if asked.schedule and not grid.occurs(asked.schedule) else "at"
        spread = (
            f"The standardised difference is in units of {sd:.4g}, the model's standard deviation of a single "
            f"measurement{f' {near} {at}' * bool(labels)}, between and within subjects together"
            f"{', pooled over the groups' * bool(grid.study.model.by)}."
        )
    return Words(what, _who(asked), where, scale, asked.held, adjustment, spread, tuple(asked.cautions))


def _who(asked: Asked) -> str:
    question = asked.question
    by, groups, against = question.by or "", question.groups or (), question.against or ()
    if question.compare == "pairs":
        return f"all pairs of {levels_in_words(by, [*against, *groups])}"
    each = "each of " * (len(groups) > 1 and question.compare != "pooled")
    this, that = _averaged(question, levels_in_words(by, groups), levels_in_words(by, against))
    return each + this + f" against {that}" * bool(against)


def _averaged(question: Question, this: str, that: str) -> tuple[str, str]:
    """Return the two sides of a comparison, saying which of them pools several groups."""
    pooled = len(question.groups or ()) > 1 and question.compare == "pooled"
    pooled_against = len(question.against or ()) > 1 and question.compare != "pairs"
    return "the average of " * pooled + this, "the average of " * pooled_against + that


def sentence_for(asked: Asked, words: Words, table: pd.DataFrame, confidence: float, column: str) -> str:
    """Return the result as a paper would state it. After a log, a plain difference is given as a ratio."""
    question, rows = asked.question, table.to_dict("records")
    between = bool(question.by and rows[0]["that"])
    as_ratio = between and "ratio" in table and not (question.slope or question.change)
    what = f"the difference in {words.what}" if between else words.what
    if as_ratio:
        what = f"the ratio of the geometric means of {column}"
    tested = between or bool(question.slope or question.change)
    adjusted = "adjusted " * (len(rows) > 1 and question.adjust != "none")

    def stated(row: Mapping[Any, Any], first: bool) -> str:
        keys = ("ratio", "ratio_lower", "ratio_upper") if as_ratio else ("estimate", "lower", "upper")
        estimate, lower, upper = _figures(*(row[key] for key in keys))
        this, that = _averaged(question, row["this"], row["that"])
        whose = f" for {this}" + f" against {that}" * between if question.by else ""
        p = f"< {_LEAST_P}" if row["p_adjusted"] < _LEAST_P else f"= {row['p_adjusted']:#.2g}"
        interval = f"{percent(confidence)} confidence interval " * first + f"{lower} to {upper}"
        return f"{estimate}{whose} ({interval}{f'; {adjusted}p {p}' * tested})"

    results = enumerate_words(
        [stated(row, not place) for place, row in enumerate(rows[:_STATED])], len(rows), _STATED
    )
    text = f"{words.where}, " * bool(words.where) + f"{what} was {results}."
    return text[0].upper() + text[1:]


def _figures(estimate: float, lower: float, upper: float) -> list[str]:
    """Write all three to the second digit of the interval's nearer end."""
    reach = min(estimate - lower, upper - estimate)
    decimals = 1 - math.floor(math.log10(reach)) if 0 < reach < math.inf else math.inf
    form = f"z,.{max(decimals, 0)}f" if -6 < decimals < 9 else ".4g"
    return [format(value, form).replace("-", "−") for value in (estimate, lower, upper)]
