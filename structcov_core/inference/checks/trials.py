"""Rough fits of other means and scales, so that a remedy is offered only if it helps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import StructcovError
from ...estimation.method import Method
from ...models.capacity import check_enough
from ...models.design import Design
from ...models.formula import FACTOR, Expression, Formula, Specification
from ...models.matrices.assembly import assemble
from ...models.matrices.covariance import covariance_fields
from ...models.matrices.variables import Variable
from ...models.model import Model, Values
from ...models.rough import Panel, Rough, ordinary, some_rows
from ...models.shapes import spline_of
from ...models.study import Study
from ...types import Array

_DERIVATIVES = {"log": lambda y: 1 / y, "log1p": lambda y: 1 / (1 + y), "sqrt": lambda y: 0.5 / np.sqrt(y)}


@dataclass(frozen=True)
class Mean:
    """A model with other fixed effects, and the values of its variables on the study's grid."""

    model: Model
    values: Values


class Trials:
    """They see all measurements, or a sample of them, whatever the screen did and whichever estimator was chosen."""

    def __init__(self, study: Study, method: Method) -> None:
        self.study, self.method, self.mean = study, method, Mean(study.model, study.values)
        who, when = np.nonzero(study.design.observed)
        rows = some_rows(who)
        self.places = who[rows], when[rows]
        usual = ordinary(len(rows), map(self.at_rows, study.inputs.values()))
        self.places = who, when = who[rows[usual]], when[rows[usual]]
        self.y = study.design.y[who, when]
        self._x = study.design.x[study.design.cell[who], when]
        timed = study.specification.time and study.layout.occasion.values is not None
        self._panel = Panel(who, self.at_rows(self.times) if timed else None)

    @property
    def times(self) -> Array:
        return self.study.layout.times[self.study.layout.occasion.codes]

    def at_rows(self, on_grid: Array) -> Array:
        return np.broadcast_to(on_grid, self.study.design.y.shape)[self.places]

    def numbers(self, variable: Expression) -> Array:
        """Return the values on the grid of a numeric variable of the model, of a column behind one, or of the time."""
        study = self.study
        if variable in study.values and not study.model.variables[variable].levels:
            return study.values[variable]
        return study.inputs.get(variable.column, self.times)

    def distinct(self, variable: Expression) -> Array:
        return np.unique(self.at_rows(self.numbers(variable)))

    def with_fixed(self, fixed: Formula) -> Mean | None:
        """Return the mean whose new variables are factors or splines of numbers, if it can be had."""
        model, values = self.study.model, dict(self.study.values)
        variables = dict(model.variables)
        try:
            for each in (each for each in fixed.variables if each not in model.variables):
                numbers, distinct = self.numbers(each.operands[0]), self.distinct(each.operands[0])
                if each.operation == FACTOR:
                    levels, codes = np.unique(numbers, return_inverse=True)
                    variables[each], values[each] = (
                        Variable(each, each.name, list(map(str, levels))),
                        1.0 * codes,
                    )
                else:
                    curve = spline_of(self.at_rows(numbers), len(distinct))
                    variables[each], values[each] = Variable(each, each.name, curve=curve), numbers
            model = replace(model, specification=model.specification.with_fixed(fixed), variables=variables)
            return Mean(model, values) if 2 * len(model.fixed.columns) <= len(self.y) else None
        except StructcovError:
            return None

    def _matrix(self, mean: Mean) -> Array:
        if mean is self.mean:
            return self._x
        values = {each: self.at_rows(mean.values[each]) for each in mean.model.fixed.formula.variables}
        return mean.model.fixed.matrix(values, self.y.shape)

    @cached_property
    def present(self) -> Rough:
        return self._panel.fit(self.y, self._x)

    def fit(self, mean: Mean, transform: str | None = None) -> Rough:
        if transform is None:
            return self.present if mean is self.mean else self._panel.fit(self.y, self._matrix(mean))
        y = Expression.of("y").inside(transform).evaluate({"y": self.y})
        # The root is infinitely steep at zero, which stands for anything up to half the least value.
        stretch = _DERIVATIVES[transform](np.maximum(self.y, self.y[self.y > 0].min() / 2))
        return self._panel.fit(y, self._matrix(mean), stretch)

    def promising(self, mean: Mean | None) -> Rough | None:
        """Fit a mean, unless a glance at the present residuals shows that it has nothing to explain."""
        if mean is None:
            return None
        x = self._matrix(mean)
        return self._panel.fit(self.y, x) if self.present.leaves(self.y, x, self._x.shape[1]) else None

    def in_units(self, sds: Array) -> Rough:
        """Fit the present mean to responses whose standard deviations (n, k) differ."""
        stretch = 1 / sds[self.places]
        return self._panel.fit(self.y * stretch, self._x * stretch[:, None], stretch)

    def affordable(self, mean: Mean) -> Specification | None:
        """Return the mean's model if there are enough subjects for it. Constrained random effects need fewer."""
        layout, asked = self.study.layout, mean.model.specification
        for specification in (asked, asked.constrained()):
            model, values = replace(mean.model, specification=specification), mean.values
            if missing := [each for each in specification.variables if each not in model.variables]:
                slope = {each: Variable(each, each.name) for each in missing}
                model = replace(model, variables={**model.variables, **slope})
                values = {**values, **dict.fromkeys(missing, self.times)}
            try:
                design = assemble(layout, model.fixed, values, covariance_fields(model, layout, values))
            except StructcovError:
                return None
            if enough_subjects(design, self.method):
                return specification
        return None


def enough_subjects(design: Design, method: Method) -> bool:
    if design.crossed:  # all measurements count, and not the subjects
        return bool(design.sizes.sum() > design.q + len(design.structure.components))
    try:
        check_enough(design, method.breakdown if method.high_breakdown else None)
    except StructcovError:
        return False
    return True
