"""Variables that are computed from columns, such as log(y + 1) and ns(day, df = 3), named as R names them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...types import Array
from .functions import FACTOR, FUNCTIONS, LIST, LOGICAL, OPERATORS, PLACE, place_among
from .tokens import written


@dataclass(frozen=True)
class Expression:
    """A column, a number, a text, or a function, a sign or brackets with their operands."""

    operation: str
    operands: "tuple[Expression, ...]" = ()
    column: str = ""
    number: float = 0.0
    text: str = ""  # a text itself, or how a number or a function is spelt: "pi", "as.factor"
    keyword: str = ""  # under which it is an argument, as in df = 3

    @classmethod
    def of(cls, column: str) -> "Expression":
        return cls("column", column=column)

    @classmethod
    def constant(cls, value: float | Array) -> "Expression":
        if np.ndim(value):
            return cls(LIST, tuple(map(cls.constant, np.ravel(value))))
        return cls("number", number=float(value))

    def inside(self, function: str) -> "Expression":
        return Expression(function, (self,))

    @property
    def is_column(self) -> bool:
        return self.operation == "column"

    @property
    def name(self) -> str:
        """What results call it: its text, but a column without backticks."""
        return self.column if self.is_column else str(self)

    @property
    def columns(self) -> tuple[str, ...]:
        own = [self.column] * self.is_column
        return tuple(dict.fromkeys(own + [name for operand in self.operands for name in operand.columns]))

    @property
    def is_logarithm(self) -> bool:
        """Whether it is the logarithm of a column itself, so that differences stand for ratios."""
        return self.operation in ("log", "log2", "log10") and self.operands[0].is_column

    @property
    def is_logical(self) -> bool:
        """Whether it is TRUE or FALSE. As a variable it then is a factor, as in R."""
        return self.operands[0].is_logical if self.operation in ("I", "(") else self.operation in LOGICAL

    @property
    def is_flag(self) -> bool:
        """Whether it is the word TRUE or FALSE, as opposed to the number 1 or 0."""
        return self.operation == "number" and bool(self.text) and self.number in (0, 1)

    @property
    def core(self) -> "Expression":
        """What a factor is made of, as dose in relevel(factor(dose), "10")."""
        return self.operands[0].core if self.operation == FACTOR else self

    @property
    def function(self) -> str:
        """Its name among the functions: without a package, as in splines::ns or np.log."""
        return (self.text or self.operation).rpartition("::")[2].removeprefix("np.")

    @property
    def arguments(self) -> "dict[str, Expression]":
        """A function's operands by the names that R gives them: the named ones first, and the rest in turn."""
        names = FUNCTIONS[self.function].arguments
        named = {argument_name(each.keyword, names): each for each in self.operands if each.keyword}
        free = (name for name in names if name not in named)
        return named | dict(zip(free, (each for each in self.operands if not each.keyword), strict=False))

    @property
    def measures(self) -> set[str]:
        """The columns whose numbers it uses, and not only the order of their levels."""
        if self.operation == PLACE:
            return set()
        return {self.column} if self.is_column else set().union(*(each.measures for each in self.operands))

    def rewritten(self, change: "Callable[[Expression], Expression]") -> "Expression":
        """Return it with every part changed, the innermost first."""
        operands = tuple(operand.rewritten(change) for operand in self.operands)
        return replace(change(replace(self, operands=operands)), keyword=self.keyword)

    def renamed(self, rename: Callable[[str], str]) -> "Expression":
        return self.rewritten(lambda each: Expression.of(rename(each.column)) if each.is_column else each)

    def evaluate(self, columns: Mapping[str, Array]) -> Array:
        """Return its values, which are not finite where it is undefined. What it learns must be settled."""
        if not self.operands:
            return columns[self.column] if self.is_column else np.array(self.number)
        operation, function = self.operation, FUNCTIONS.get(self.operation)
        with np.errstate(all="ignore"):
            if function and function.compute:
                given = self.arguments
                return function.compute(
                    *(given[name].evaluate(columns) for name in function.arguments if name in given)
                )
            values = [operand.evaluate(columns) for operand in self.operands]
            if operation == LIST:
                return np.hstack(values)
            if operation == PLACE:
                return place_among(*values)
            if operation in LOGICAL:
                return np.where(
                    np.isnan(values[0]) | np.isnan(values[-1]), np.nan, LOGICAL[operation](*values)
                )
            if len(values) == 2:
                combined: Array = OPERATORS[operation](*values)
                return combined
        return {"-": -values[0], "+": values[0], "(": values[0]}[operation]

    def solved(self, values: Array) -> Array | None:
        """Return the values of its one column that give these, unless it is not monotone in a single column."""
        varying = [operand for operand in self.operands if operand.columns]
        if len(varying) != 1:
            return values if self.is_column else None
        with np.errstate(all="ignore"):
            if function := FUNCTIONS.get(self.operation):
                return varying[0].solved(function.inverse(values)) if function.inverse else None
            if self.operation in LOGICAL:
                return None
            if len(self.operands) == 1:
                return varying[0].solved(-values if self.operation == "-" else values)
            first = varying[0] is self.operands[0]
            constant = self.operands[first].evaluate({})
            inverses = {"+": values - constant, "*": values / constant}
            inverses |= (
                {"-": values + constant, "/": values * constant} if first else {"-": constant - values}
            )
        return varying[0].solved(inverses[self.operation]) if self.operation in inverses else None

    def __str__(self) -> str:
        operation, operands = self.operation, self.operands
        if operation == "text":
            return '"' + self.text.replace("\\", "\\\\").replace('"', '\\"') + '"'
        if not operands:
            return written(self.column) if self.is_column else self.text or _numeral(self.number)
        if operation in OPERATORS or operation in LOGICAL:
            sign = operation if operation in ("/", "^") else f" {operation} "
            return sign.join(map(str, operands)) if len(operands) == 2 else f"{operation}{operands[0]}"
        listed = ", ".join(f"{each.keyword} = {each}" if each.keyword else str(each) for each in operands)
        return f"{self.text or operation.rstrip('(')}({listed})"


def argument_name(keyword: str, names: tuple[str, ...]) -> str:
    """Return the name that a keyword stands for, which R lets one shorten. It is empty if there is none."""
    begun = [name for name in names if name.startswith(keyword)]
    return keyword if keyword in names else begun[0] if len(begun) == 1 else ""


def _numeral(number: float) -> str:
    """Write a number as R does: with an exponent only if that is shorter."""
    fixed = np.format_float_positional(number, trim="-")
    return min(fixed, np.format_float_scientific(number, trim="-", exp_digits=2), key=len)
