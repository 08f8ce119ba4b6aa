"""What each fixed effect measures, in the study's own words: "TRT − PBO at VIS1" for `ARMCDTRT`."""

from ..phrases import named_level
from .matrices.effects import Column, Effects
from .matrices.variables import Variable


def term_labels(effects: Effects) -> dict[str, str]:
    """Return the words for each column, by its name in R."""
    return {column.name: _label(effects, column) for column in effects.columns}


def _label(effects: Effects, column: Column) -> str:
    slopes, contrasts, conditions = [], [], []
    for place, (name, part) in enumerate(zip(column.term, column.parts, strict=True)):
        variable = effects.variables[name]
        if part is None:
            slopes.append(variable.name)
        elif _is_contrast(effects, column, place):
            contrasts.append(f"{_level(variable, part)} − {_level(variable, variable.reference)}")
        else:
            conditions.append(_level(variable, part))
    conditions += _held_at_zero(effects, column)
    parts = [f"Slope of {' × '.join(slopes)}"] if slopes else []
    if contrasts:
        parts.append(contrasts[0] if len(contrasts) == 1 else " × ".join(f"({each})" for each in contrasts))
    what = ": ".join(parts) or "Mean"
    return f"{what} at {', '.join(conditions)}" if conditions else what


def _level(variable: Variable, position: int) -> str:
    return named_level(variable.column, (variable.levels or ())[position])


def _is_contrast(effects: Effects, column: Column, place: int) -> bool:
    """A factor's levels are measured from its reference, unless that has a column of its own."""
    reference = effects.variables[column.term[place]].reference
    return all(other.parts[place] != reference for other in effects.columns if other.term == column.term)


def _held_at_zero(effects: Effects, column: Column) -> list[str]:
    """An effect that enters a higher term holds only where the other variables of that term add nothing."""
    is_mean = all(
        part is not None and not _is_contrast(effects, column, place)
        for place, part in enumerate(column.parts)
    )
    held = {}
    for higher in effects.columns:
        if not (is_mean or set(column.term) < set(higher.term)):
            continue
        for place, (name, part) in enumerate(zip(higher.term, higher.parts, strict=True)):
            variable = effects.variables[name]
            if name in column.term or name in held:
                continue
            if part is None:
                held[name] = f"{variable.name} = 0"
            elif _is_contrast(effects, higher, place):
                held[name] = _level(variable, variable.reference)
    return list(held.values())
