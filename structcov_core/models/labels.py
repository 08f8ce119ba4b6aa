"""What each fixed effect measures, in the study's own words: "TRT − PBO at VIS1" for `ARMCDTRT`."""

from ..phrases import named_level
from .formula.functions import SCALE
from .matrices.curves import Polynomial
from .matrices.effects import Column, Effects
from .matrices.variables import Variable

_DEGREES = ("linear", "quadratic", "cubic", "quartic")


def term_labels(effects: Effects) -> dict[str, str]:
    """Return the words for each column, by its name in R."""
    return {column.name: _label(effects, column) for column in effects.columns}


def _label(effects: Effects, column: Column) -> str:
    slopes, shapes, contrasts, conditions = [], [], [], []
    for place, (name, part) in enumerate(zip(column.term, column.parts, strict=True)):
        variable = effects.variables[name]
        if part is None:
            slopes.append(variable.name)
        elif variable.curve:
            shapes.append(_shape(variable, part))
        elif _is_contrast(effects, column, place):
            contrasts.append(f"{_level(variable, part)} − {_level(variable, variable.reference)}")
        else:
            conditions.append(_level(variable, part))
    conditions += _held_at_zero(effects, column)
    parts = [f"Slope of {' × '.join(slopes)}"] if slopes else []
    if shapes:
        shaped = " × ".join([*shapes, *slopes])
        parts = [shaped[0].upper() + shaped[1:]]
    if contrasts:
        parts.append(contrasts[0] if len(contrasts) == 1 else " × ".join(f"({each})" for each in contrasts))
    what = ": ".join(parts) or "Mean"
    return f"{what} at {', '.join(conditions)}" if conditions else what


def _argument(variable: Variable) -> str:
    return variable.expression.operands[0].name


def _shape(variable: Variable, part: int) -> str:
    """A spline's coefficients mean nothing one by one, so they are only counted."""
    if not isinstance(variable.curve, Polynomial):
        return f"curve of {_argument(variable)} (part {part + 1} of {len(variable.parts)})"
    degree = _DEGREES[part] if part < len(_DEGREES) else f"degree {part + 1}"
    return f"{degree} {'term of' if variable.curve.raw else 'trend in'} {_argument(variable)}"


def _zero(variable: Variable) -> str:
    """Say where a numeric variable adds nothing."""
    curve, expression = variable.curve, variable.expression
    if expression.operation == SCALE and expression.arguments.keys() <= {"x", "scale"}:
        return f"the mean of {_argument(variable)}"
    if curve is None or (curve.zero is None and not isinstance(curve, Polynomial)):
        return f"{variable.name} = 0"
    return (
        f"the average over {_argument(variable)}"
        if curve.zero is None
        else f"{_argument(variable)} = {curve.zero:.4g}"
    )


def _level(variable: Variable, position: int) -> str:
    level, inner = (variable.levels or ())[position], variable.expression.core
    if inner.is_logical:
        condition = inner.operands[0] if inner.operation == "I" else inner
        return f"({condition})" if level == "TRUE" else f"not ({condition})"
    return named_level(inner.name, level)


def _is_contrast(effects: Effects, column: Column, place: int) -> bool:
    """A factor's levels are measured from its reference, unless that has a column of its own."""
    reference = effects.variables[column.term[place]].reference
    return all(other.parts[place] != reference for other in effects.columns if other.term == column.term)


def _held_at_zero(effects: Effects, column: Column) -> list[str]:
    """An effect that enters a higher term holds only where the other variables of that term add nothing."""
    is_mean = all(
        effects.variables[name].levels and not _is_contrast(effects, column, place)
        for place, name in enumerate(column.term)
    )
    held = {}
    for higher in effects.columns:
        if not (is_mean or set(column.term) < set(higher.term)):
            continue
        for place, name in enumerate(higher.term):
            variable = effects.variables[name]
            if name in column.term or name in held:
                continue
            if not variable.levels:
                held[name] = _zero(variable)
            elif _is_contrast(effects, higher, place):
                held[name] = _level(variable, variable.reference)
    return list(held.values())
