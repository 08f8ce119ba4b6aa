"""The model as the pickers see it. They show the specification, and keep nothing of their own."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from structcov_core.errors import StructcovError
from structcov_core.models import (
    FACTOR,
    Expression,
    Formula,
    Random,
    Residual,
    Specification,
    parse_formula,
    parse_model,
    specify,
)
from structcov_core.structures import CompoundSymmetry, Independent, RandomSlope, Unstructured
from structcov_core.tables import Table

from ...url_state import as_text

DESIGNS = {
    "long": "Repeated, a row per value",
    "wide": "Repeated, a row per subject",
    "clusters": "Clusters, with no time",
    "unrelated": "Unrelated variables, to correlate",
}
SHAPES = {"line": "A straight line", "curve": "A smooth curve", "occasion": "Occasion means"}
_CURVES = ("ns", "bs", "poly")


def joined(names: Iterable[object]) -> str:
    """Write several names as one value of a picker."""
    return json.dumps([as_text(name) for name in names], separators=(",", ":"), ensure_ascii=False)


def design_of(keywords: Mapping[str, Any], stated: str | None) -> str:
    """Return the design that the keywords amount to. The one `stated` decides what they leave open."""
    if "columns" in keywords:
        plain = not keywords.keys() & {"fixed", "formula", "transform", "covariance_by", "times"}
        return "unrelated" if stated == "unrelated" and plain else "wide"
    return "long" if "time" in keywords else stated or "clusters"


@dataclass(frozen=True)
class Picks:
    table: Table
    keywords: Mapping[str, Any]

    @property
    def wide(self) -> bool:
        return "columns" in self.keywords

    @cached_property
    def model(self) -> Specification:
        """The specification. While it is unfinished, a column that is still to be chosen is called ""."""
        keywords = self.keywords
        with suppress(StructcovError):
            return specify(self.table, keywords)
        if "formula" in keywords:
            model = parse_model(keywords["formula"])
            return replace(model, time=model.time or keywords.get("time"))
        unit, response = (keywords.get("subject", ""),), Expression.of(keywords.get("response", ""))
        return Specification(
            response.inside(keywords["transform"]) if "transform" in keywords else response,
            parse_formula(keywords.get("fixed", "1"), self.table.names.__contains__),
            residual=Residual(
                keywords.get("structure", Unstructured.name), unit, keywords.get("covariance_by")
            ),
            time=keywords.get("time"),
            basis=keywords.get("basis"),
            replicates=False,
        )

    @property
    def measured(self) -> Expression:
        """The response without its transformation."""
        return self.model.response.operands[0] if self.model.transform else self.model.response

    @property
    def chain(self) -> tuple[str, ...]:
        """The subject's column, and then those of the groups within it."""
        groups = sorted(self.model.groups, key=len)
        return tuple(dict.fromkeys(name for group in groups if groups[0][0] in group for name in group))

    @property
    def crossed(self) -> tuple[Random, ...]:
        """The random terms of the other groupings, such as items or raters."""
        return tuple(each for each in self.model.random if self.chain[0] not in each.group)

    def is_text(self, column: str) -> bool:
        return column in self.table.names and self.table.kind(column) == "text"

    @property
    def has_times(self) -> bool:
        """Whether the occasions stand for numbers, so that a line or a curve can run through them."""
        time = self.model.time
        if self.wide or time is None:
            return "times" in self.keywords
        return not self.is_text(time) or self.table.labels(time).values is not None

    def on_clock(self, variable: Expression) -> bool:
        model = self.model
        return set(variable.columns) <= {model.time, *(model.slope.columns if model.slope else ())}

    @property
    def clock(self) -> list[Expression]:
        """The variables of the fixed effects that are functions of the time."""
        return list(filter(self.on_clock, self.model.fixed.variables))

    @property
    def shape(self) -> str | None:
        """The shape of time in the mean, if it has one of the `SHAPES`."""
        if len(self.clock) != 1:
            return None
        (variable,) = self.clock
        if variable == self.model.slope:
            return "line"
        if variable.is_column or variable == Expression.of(str(self.model.time)).inside(FACTOR):
            return "occasion"
        return "curve" if variable.function in _CURVES else None

    def name(self, variable: Expression) -> str:
        """Return what a picker calls a variable: its column, if other pickers say in what form that enters."""
        if self.on_clock(variable) and self.shape:
            return str(self.model.time)
        inner = unwrapped(variable)
        return inner.name if inner.is_column and inner not in self.model.fixed.variables else variable.name

    @property
    def factors(self) -> list[str]:
        """The numeric columns that enter as factors, the time aside."""
        wrapped = (
            each for each in self.model.variables if each.operation == FACTOR and not self.on_clock(each)
        )
        return [
            name
            for each in wrapped
            if (name := self.name(each)) in self.table.names and not self.is_text(name)
        ]

    @cached_property
    def slopes(self) -> tuple[Expression, ...] | None:
        """The subject's random slopes, or None if the random terms say more than the pickers can."""
        model = self.model if self.model.random else self.model.constrained()
        random = sorted(
            (each for each in model.random if each not in self.crossed), key=lambda each: len(each.group)
        )
        if model.residual and set(model.residual.unit) != set(self.chain):
            plain = model.family is Independent and model.residual.unit == self.chain[:1]
            if not plain:
                return None
        if not random:
            return () if len(self.chain) == 1 else None
        slopes = tuple(term[0] for term in random[0].effects.terms)
        same = [replace(each, group=tuple(sorted(each.group, key=self.chain.index))) for each in random]
        return slopes if same == list(random_terms(self.chain, slopes)) else None

    @property
    def structure(self) -> str | None:
        """The name of the structure. Beside random terms it is that of the residuals, if they have one."""
        model = self.model
        for name in (CompoundSymmetry.name, RandomSlope.name):
            twin = model.with_structure(name, self.chain[:1]).constrained()
            if model.random and (twin.random, twin.residual) == (model.random, model.residual):
                return name
        return None if model.random and model.family is Independent else model.family.name

    @property
    def beside_random(self) -> bool:
        """Whether the model has random terms that no structure's name stands for."""
        return bool(self.model.random) and self.structure in (None, self.model.family.name)


def unwrapped(variable: Expression) -> Expression:
    """Return x for factor(x), and any other variable as it is."""
    return variable.operands[0] if variable.operation == FACTOR and len(variable.operands) == 1 else variable


def random_terms(chain: tuple[str, ...], slopes: Iterable[Expression]) -> tuple[Random, ...]:
    """The subject gets an intercept and the slopes, and each group within it an intercept."""
    own = Random(Formula(tuple((slope,) for slope in slopes)), chain[:1])
    return own, *(Random(Formula(()), chain[:depth]) for depth in range(2, len(chain) + 1))
