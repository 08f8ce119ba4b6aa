"""What an expression learns from the data once, such as the mean in scale(x), written into it as numbers."""

import numpy as np

from ...types import Array
from ..formula import Expression
from ..formula.functions import CONSTANTS, SCALE, SUMMARIES
from .curves import Settings
from .variables import Rows, computed


def settled(expression: Expression, sample: Rows) -> Expression:
    """Return the expression as arithmetic that takes each row by itself."""

    def settle(part: Expression) -> Expression:
        if part.operation == SCALE:
            return _scaled(part, sample, expression.name)
        if part.operation not in SUMMARIES:
            return part
        x, settings = known_values(part.operands[0], sample), settings_of(part, expression.name)
        shares = [settings.given["probs"]] if part.operation == "quantile" else []
        if shares and not ((shares[0] >= 0) & (shares[0] <= 1)).all():
            raise settings.refusal("'probs' must lie between 0 and 1.")
        return Expression.constant(SUMMARIES[part.operation](x, *shares) if len(x) > 1 else np.nan)

    return expression.rewritten(settle)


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
        if given is None or (given.operation == "number" and given.text and given.number != CONSTANTS["pi"]):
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
