"""The answer to the question, in one sentence."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from dash import html

from structcov_core import Fit
from structcov_core.inference import Answer

from ... import theme
from .. import naming
from ..stored import Fitted
from .covariance import correlation_of, intraclass
from .drawing.tables import Row, as_ratios, interval, is_tested, rounded

_MAX_STATED = 3  # rows of the answer; of more, the sentence gives the range


def headline(fitted: Fitted) -> list[Any]:
    if fitted.unrelated and len(fitted.fit.occasions) > 1:
        return _correlations(fitted)
    if not fitted.answers:
        return [f"The model gives no answer to lead with. {fitted.unanswered}"]
    answer, fit = fitted.answers[0], fitted.fit
    sentence = _Sentence(fit, answer)
    own, *others = (sentence.rows_of(each) for each in fitted.answers)
    if len(own) == 1:
        # The sentence says which way a difference goes, so its numbers are written that way round.
        sign = -1 if own[0]["that"] and own[0]["estimate"] < 0 and not sentence.in_ratios else 1
        parts, stated = sentence.of_one(own[0], sign), own
    elif len(own) <= _MAX_STATED and len({row["that"] for row in own}) == 1:
        parts, stated, sign = sentence.of_several(own), own, 1
    else:
        stated, sign = [pick(own, key=lambda row: row["estimate"]) for pick in (min, max)], 1
        parts = sentence.of_range(stated)
    return [*parts, *(_classical(rows, stated, sign) for rows in others), _share(fit)]


@dataclass(frozen=True)
class _Sentence:
    fit: Fit
    answer: Answer

    @property
    def in_ratios(self) -> bool:
        return "ratio" in self.answer.table

    def rows_of(self, answer: Answer) -> list[Row]:
        return list((as_ratios(answer.table) if self.in_ratios else answer.table).to_dict("records"))

    @property
    def _over_time(self) -> bool:
        """Whether its two sides are occasions."""
        return bool(self.answer.question.change and not self.answer.question.by)

    @property
    def _start(self) -> str:
        """Return "At week 8, mean score"."""
        question, words, choices = self.answer.question, self.answer.words, self.answer.choices
        column, what = naming.shortened(naming.measured_column(self.fit)), naming.shortened(words.what, 140)
        if self._over_time:
            return naming.capitalised(
                f"the geometric mean of {column}" if self.in_ratios else naming.mean_of(self.fit)
            )
        if self.in_ratios and question.slope:
            what = f"the factor by which {column} changes per unit of {naming.shortened(question.slope)}"
        elif self.in_ratios and question.change:
            what = f"the factor by which {column} has changed since {naming.occasion(self.fit, str(choices.baseline))}"
        elif self.in_ratios:
            what = f"the geometric mean of {column}"
        return naming.capitalised(f"{naming.shortened(words.where, 140)}, {what}" if words.where else what)

    def _side(self, row: Row, side: str) -> str:
        words = naming.shortened(row[side], 80)
        if self._over_time:
            return f" at {words}" + " on average" * (
                side == "this" and len(self.answer.question.occasions or ()) > 1
            )
        question = self.answer.question
        pooled = (
            len(question.against or ()) > 1
            if side == "that"
            else len(question.groups or ()) > 1 and question.compare == "pooled"
        )
        return (
            f" in {words}" + " on average" * (pooled and question.compare != "pairs") if question.by else ""
        )

    def _interval(self, row: Row, named: bool = True, alone: bool = False) -> str:
        nothing = int(self.in_ratios)
        tested = is_tested(self.answer)
        doubt = (
            f", which includes {nothing}"
            if alone and tested and row["lower"] <= nothing <= row["upper"]
            else ""
        )
        name = f"{naming.level_of(self.fit)} interval " * named
        return f" ({name}{interval(row)}{doubt})"

    def of_one(self, row: Row, sign: int) -> list[Any]:
        row = _turned(row, sign)
        size = rounded(row)
        claim = f"{self._start} is {size}{self._side(row, 'this')}"
        if row["that"]:
            way, than = (
                ("times as high", "as") if self.in_ratios else ("higher" if sign > 0 else "lower", "than")
            )
            claim = f"{self._start} is {size} {way}{self._side(row, 'this')} {than}{self._side(row, 'that')}"
        return [html.Strong(claim), self._interval(row, alone=True), "."]

    def of_several(self, rows: list[Row]) -> list[Any]:
        verb = "is"
        if rows[0]["that"]:
            verb = f"differs from that{self._side(rows[0], 'that')} by" + " a factor of" * self.in_ratios
        parts: list[Any] = [html.Strong(f"{self._start} {verb} ")]
        for place, row in enumerate(rows):
            joint = "" if not place else " and " if place == len(rows) - 1 else ", "
            stated = html.Strong(rounded(row) + self._side(row, "this"))
            parts += [joint, stated, self._interval(row, named=not place)]
        return [*parts, "."]

    def of_range(self, ends: list[Row]) -> list[Any]:
        low, high = (f"{rounded(row)} ({naming.comparison(row, self.in_ratios)})" for row in ends)
        verb = "ranges"
        if ends[0]["that"]:
            verb = f"differs between the groups by {'factors' if self.in_ratios else 'amounts'}"
        return [html.Strong(f"{self._start} {verb} from {low} to {high}.")]


def _turned(row: Row, sign: int) -> Row:
    lower, upper = sorted((sign * row["lower"], sign * row["upper"]))
    return {**row, "estimate": sign * row["estimate"], "lower": lower, "upper": upper}


def _classical(theirs: list[Row], stated: list[Row], sign: int) -> Any:
    estimates = {(row["this"], row["that"]): row for row in theirs}
    same = (estimates.get((row["this"], row["that"])) for row in stated)
    numbers = ", ".join(rounded(_turned(row, sign)) for row in same if row)
    return html.Span([" ", html.Span(f"Classical fit: {numbers}.", className="aside")]) if numbers else None


def _share(fit: Fit) -> str:
    """Where the model has nothing but a mean, how the variance divides is the answer."""
    if len(fit.fixed) > 1 or fit.options["covariance_by"] or (levels := fit.levels).empty:
        return ""
    if fit.crossed:
        own = (row for row in intraclass(fit).to_dict("records") if row["name"].endswith(f"({fit.subject})"))
        stated = [f"{row['name'].split()[1]} {row['estimate']:.2f}" for row in own]
        return (
            f" The intraclass correlations for {naming.shortened(fit.subject)} are: {' and '.join(stated)}."
            * bool(stated)
        )
    if levels["share"][0] < 0:
        return f" The {naming.unit(fit)}s differ less than their own values' spread would explain."
    return f" Of the variance, {theme.percent(levels['share'][0])} lies between {naming.unit(fit)}s."


def _correlations(fitted: Fitted) -> list[Any]:
    fit = fitted.fit
    own, *others = (correlation_of(each.covariance) for each in fitted.fits if each.covariance is not None)
    pairs = np.triu_indices(len(own), 1)

    def pair(sizes: Any) -> tuple[tuple[int, int], str]:
        a, b = (int(indices[np.argmax(np.abs(sizes[pairs]))]) for indices in pairs)
        return (a, b), f"{naming.shortened(fit.occasions[a])} and {naming.shortened(fit.occasions[b])}"

    at, names = pair(own)
    parts: list[Any] = [
        html.Strong(f"{names} go together most closely, with a correlation of {theme.fixed(own[at], 3)}.")
    ]
    for theirs in others:
        at, names = pair(own - theirs)
        parts.append(
            f" The classical fit differs most for {names}: it gives {theme.fixed(theirs[at], 2)}, and this one "
            f"{theme.fixed(own[at], 2)}."
        )
    return parts
