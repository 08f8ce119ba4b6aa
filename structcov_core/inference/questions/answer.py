"""The answer to the user's question: its table, its words, and what else could be asked."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...display import Block, Displayed, Section, side_by_side
from ...errors import StructcovError
from ...phrases import printable
from ..grid import Combinations, Grid
from ..multiplicity import adjusted_p
from .asking import Asked
from .question import Question
from .words import Words, sentence_for, words_for

_COLUMNS = ("estimate", "se_adjusted", "df", "p", "p_adjusted", "lower", "upper")


@dataclass(frozen=True)
class Choices:
    """What a question to this fit may name."""

    factors: dict[str, tuple[str, ...]]  # for `by`, with their levels
    time: str | None  # what the occasions are called; None if the mean does not depend on a time
    occasions: tuple[str, ...]  # if the time is among the `numeric`, any other time will do too
    baseline: str | None
    numeric: tuple[str, ...]  # for `slope`

    @classmethod
    def of(cls, grid: Grid) -> "Choices":
        occasions = tuple(grid.schedule.labels) if grid.timed else ()
        return cls(
            {each.name: tuple(each.levels) for each in grid.compared},
            grid.time_name if occasions else None,
            occasions,
            occasions[grid.baseline] if occasions else None,
            tuple(each.name for each in grid.numeric),
        )


@dataclass(frozen=True, repr=False)
class Answer(Displayed):
    question: Question  # with every field filled in
    # this, that, estimate, se_adjusted, df, p, p_adjusted, lower, upper, standardised.
    # After a plain log also ratio, ratio_lower and ratio_upper, unless it is a mean that is asked for.
    table: pd.DataFrame
    words: Words
    sentence: str
    sd: float | None  # by which a difference of means is standardised
    choices: Choices
    confidence: float
    method: str  # a short name for the fit

    def to_dict(self) -> dict[str, Any]:
        table = self.table.astype(object).where(self.table.notna(), None).to_dict("records")
        plain = {name: asdict(getattr(self, name)) for name in ("question", "words", "choices")}
        return vars(self) | plain | {"table": table}

    def _section(self) -> Section:
        unread = ["p_adjusted"] * (len(self.table) < 2 or self.question.adjust == "none")
        unread += ["standardised"] * (self.sd is None) + ["that"] * (not any(self.table["that"]))
        title = printable(self.words.question)
        return Section(
            title[0].upper() + title[1:], self.table.drop(columns=unread).to_dict("records"), self.confidence
        )

    def blocks(self) -> list[Block]:
        return [self.sentence, self._section(), self.words.note]

    def beside(self, other: "Answer") -> Displayed:
        """Return this answer and another fit's to the same question, to be read side by side."""
        if other.question != self.question or other.words.question != self.words.question:
            raise StructcovError(
                "These answer different questions. Ask the other fit this one's.", "question"
            )
        note = " ".join(filter(None, (self.words.scale, self.words.held, *self.words.cautions)))
        return side_by_side((self.method, other.method), [self._section(), note], [other._section()])


def answer_to(grid: Grid, model: Combinations, asked: Asked) -> Answer:
    question = asked.question
    found = model.estimates(asked.rows).columns()
    method = model.uncertainty.estimate.method
    means = len(question.groups or ()) + len(question.against or ())
    found["p_adjusted"] = adjusted_p(str(question.adjust), model, asked.rows, means)
    differs = bool(asked.sides[0][1] or question.change)
    sd = _deviation(grid, model, asked) if differs and not question.slope else None
    this, that = zip(*asked.sides, strict=True)
    columns: dict[str, Any] = {"this": this, "that": that} | {name: found[name] for name in _COLUMNS}
    columns["standardised"] = found["estimate"] / (sd or np.nan)
    response = grid.study.specification.response
    if has_ratio := response.is_logarithm and (differs or bool(question.slope)):
        names = {"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"}
        columns |= {name: response.solved(found[key]) for name, key in names.items()}
    table, words = pd.DataFrame(columns), words_for(grid, asked, sd, has_ratio)
    sentence = sentence_for(asked, words, table, method.confidence, response.columns[0])
    return Answer(question, table, words, sentence, sd, Choices.of(grid), method.confidence, method.short)


def _deviation(grid: Grid, model: Combinations, asked: Asked) -> float:
    """Return the root of the model's variance, averaged over each occasion's measurements and then over those."""
    design = grid.study.design
    variances = design.variances(model.uncertainty.estimate.theta)[design.observed]
    if asked.schedule:
        variances = np.array([variances[each].mean() for each in asked.schedule.measurements])
    return float(np.sqrt(variances.mean()))
