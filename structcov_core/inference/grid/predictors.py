"""What a mean depends on: the time, the factors and the numeric columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...models.formula import Expression
from ...models.matrices.variables import Variable
from ...models.study import Study
from ...phrases import quote
from ...types import Array, Mask


@dataclass(frozen=True, eq=False)
class Predictor:
    name: str
    values: (
        Array  # by occasion (1, k), by subject (n, 1) or by both; of a factor, the positions of its levels
    )
    observed: Mask  # (n, k)
    variable: Variable | None = None  # if it is a factor
    counts: Array | None = None  # the number for each of its levels, if the formula computes with them

    @property
    def expression(self) -> Expression:
        return self.variable.expression if self.variable else Expression.of(self.name)

    @property
    def measured(self) -> Array:
        """Its value at each measurement."""
        values: Array = np.broadcast_to(self.values, self.observed.shape)[self.observed]
        return values

    @cached_property
    def range(self) -> tuple[float, float]:
        measured = self.measured
        return float(measured.min()), float(measured.max())

    @cached_property
    def factor(self) -> Variable | None:
        """The factor that it is, or can be read as: a number with two values, such as 0 and 1, forms two groups."""
        if self.variable or self.range[0] == self.range[1] or not np.isin(self.measured, self.range).all():
            return self.variable
        levels = [f"{value:.15g}" for value in self.range]
        return Variable(self.expression, self.name, levels, np.array(self.range))

    @property
    def levels(self) -> Sequence[str]:
        return (self.factor and self.factor.levels) or ()

    @property
    def level_values(self) -> Array:
        """What stands for each of the `levels` among the `values`."""
        return np.arange(float(len(self.levels))) if self.variable else np.array(self.range)

    def beyond(self, values: Array) -> str:
        """Return a warning if some of these values of a number lie outside the data, and else nothing."""
        low, high = self.range
        outside = values[(values < low) | (values > high)]
        if self.variable or not len(outside):
            return ""
        farthest = outside[np.abs(outside - (low + high) / 2).argmax()]
        return (
            f"{quote(self.name)} = {farthest:.6g} lies outside the data, which run from {low:.6g} to {high:.6g}. "
            "There the result rests on the model's shape alone."
        )


def predictors_of(study: Study) -> list[Predictor]:
    """Return those of the fixed effects, without the time and what is computed from numbers that are among them."""
    model, observed = study.model, study.layout.observed
    fixed = study.specification.fixed
    variables = [model.variables[each] for each in (*fixed.variables, *fixed.offsets)]
    read = [
        name for each in variables if not each.expression.core.is_column for name in each.expression.columns
    ]
    counted = {name for name in read if name in model.scales and name not in (*model.measured, *model.clock)}
    numbers = {name for each in variables if not each.levels for name in each.expression.columns}
    found: dict[object, Predictor] = {}
    for variable in (each for each in variables if not model.on_clock(each.expression)):
        expression, core = variable.expression, variable.expression.core
        computed = not core.is_column and set(core.columns) <= {*numbers, *counted, *model.clock}
        if variable.levels and not computed and core.column not in counted:
            found[expression] = Predictor(variable.name, study.values[expression], observed, variable)
            continue
        for column in expression.columns:
            if column in counted:
                found[column] = _counted(study, column, variables)
            elif column not in model.clock and column in study.inputs:  # not if it only gives a mean(x)
                found[column] = Predictor(column, study.inputs[column], observed)
    return list(found.values())


def _counted(study: Study, column: str, variables: Sequence[Variable]) -> Predictor:
    """A column of labels stays a factor where the formula computes with its levels, as in I((arm == "drug")*t)."""
    scale, inputs, layout = study.model.scales[column], study.inputs[column], study.layout
    assert scale.values is not None
    factor = next((each for each in variables if each.levels and each.expression.core.column == column), None)
    if factor is None:
        seen = np.flatnonzero(np.isin(scale.values, layout.measured(inputs)))
        factor = Variable(Expression.of(column), column, [scale.levels[each] for each in seen.tolist()])
        if wanted := study.specification.coding.reference.get(column):
            factor = replace(factor, reference=factor.level(wanted, "reference"))
    counts = scale.values[[list(scale.levels).index(each) for each in factor.levels or ()]]
    positions = 1.0 * (inputs[..., None] == counts).argmax(axis=-1)
    return Predictor(factor.name, positions, layout.observed, factor, counts)
