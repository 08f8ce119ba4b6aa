"""What an expression learns from the data once, such as the mean in scale(x), written into it as numbers."""

from dataclasses import replace

import numpy as np

from ...errors import StructcovError
from ...limits import MAX_FIXED_COLUMNS
from ...phrases import enumerate_words, quote
from ...tables.columns.base import Labels
from ...types import Array
from ..factors import arranged, find_level
from ..formula import FACTOR, Expression
from ..formula.functions import NUMERIC, PLACE, SCALE, SUMMARIES
from ..rows.sample import Sample
from .curves import Settings
from .variables import Rows, computed


def settled(expression: Expression, sample: Sample, notes: list[str]) -> Expression:
    """Return the expression as arithmetic that takes each row by itself. It may add to the `notes`."""

    def settle(part: Expression) -> Expression:
        if part.operation == SCALE:
            return _scaled(part, sample, expression.name)
        if part.operation in SUMMARIES:
            return _summary(part, sample, expression.name)
        if part.operation == NUMERIC:
            return _numbered(part, sample, notes)
        if part.operation in ("==", "!=") and any(each.operation == "text" for each in part.operands):
            column, text = sorted(part.operands, key=lambda each: not each.is_column)
            labels = sample.labels(column.column)
            wanted = 1 + find_level(labels, text.text, column.column, sample.option)
            return replace(part, operands=(_place(column, labels, sample), Expression.constant(wanted)))
        return part

    return expression.rewritten(settle)


def _place(column: Expression, labels: Labels, sample: Sample) -> Expression:
    if len(labels.levels) > MAX_FIXED_COLUMNS:
        raise StructcovError(
            f"{quote(column.name)} has {len(labels.levels):,} levels, too many to count. Add a column of numbers.",
            "fixed",
        )
    return Expression(PLACE, (column, Expression.constant(sample.count(column.column, labels.levels))))


def _numbered(call: Expression, sample: Sample, notes: list[str]) -> Expression:
    """As in R, as.numeric() counts a factor's levels, whatever they are called."""
    given = call.operands[0]
    if given.function == "as.character" or not (given.operation == FACTOR or sample.source.is_text(given)):
        return given.core
    if not given.core.is_column:
        raise StructcovError(f"{call} numbers the levels of a column only. Add one to the data.", "fixed")
    labels = arranged(sample.labels(given.core.column), given)
    levels = labels.levels
    shown = [f"{quote(level)} is {place}" for place, level in enumerate(levels[:6], 1)]
    notes.append(f"{call} counts the levels in their order: {enumerate_words(shown, len(levels), shown=6)}.")
    return _place(given.core, labels, sample)


def _summary(call: Expression, sample: Rows, name: str) -> Expression:
    x, settings = known_values(call.operands[0], sample), settings_of(call, name)
    shares = [settings.given["probs"]] if call.operation == "quantile" else []
    if shares and not ((shares[0] >= 0) & (shares[0] <= 1)).all():
        raise settings.refusal("'probs' must lie between 0 and 1.")
    if "na.rm" in call.arguments and not call.arguments["na.rm"].is_flag:
        raise settings.refusal(f"{call.operation}() sums up one column. Row by row, write pmin() or pmax().")
    return Expression.constant(SUMMARIES[call.operation](x, *shares) if len(x) > 1 else np.nan)


def known_values(expression: Expression, sample: Rows) -> Array:
    values = np.ravel(computed(expression, sample))
    return values[np.isfinite(values)]


def settings_of(call: Expression, name: str) -> Settings:
    """Return the arguments after the first, which must be settled."""
    given = {key: each.evaluate({}) for key, each in call.arguments.items() if each is not call.operands[0]}
    settings = Settings(name, given)
    for key, value in given.items():
        if not np.isfinite(value).all():
            raise settings.refusal(f"'{key}' is not a finite number.")
    return settings


def _scaled(call: Expression, sample: Rows, name: str) -> Expression:
    """As in R, the divisor is the root mean square about the centre, which is the sd if that is the mean."""
    x, settings = known_values(call.operands[0], sample), settings_of(call, name)

    def chosen(argument: str, learnt: float, without: float) -> float:
        given = call.arguments.get(argument)
        if given is None or given.is_flag:
            return learnt if given is None or given.number else without
        if settings.given[argument].size != 1:
            raise settings.refusal(f"'{argument}' must be TRUE, FALSE or one number.")
        return float(settings.given[argument].item())

    if len(x) < 2:
        return Expression.constant(np.nan)
    centre = chosen("center", x.mean(), 0.0)
    spread = np.sqrt(((x - centre) ** 2).sum() / (len(x) - 1)) if np.ptp(x) else 0.0
    if not (divisor := chosen("scale", spread, 1.0)):
        raise settings.refusal(
            "the values are all the same, or the scale is zero, so there is nothing to divide by."
        )
    centred = Expression("-", (call.operands[0], Expression.constant(centre)))
    return Expression("/", (centred.inside("("), Expression.constant(divisor)))
