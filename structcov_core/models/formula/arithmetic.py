"""Variables that are computed from columns, such as log(y + 1) and I(day^2), named as R names them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...phrases import quote
from ...types import Array
from .tokens import Token, Tokens, written

_Function = Callable[[Array], Array]

# Each with its inverse.
FUNCTIONS: dict[str, tuple[_Function, _Function]] = {
    "log": (np.log, np.exp),
    "log2": (np.log2, np.exp2),
    "log10": (np.log10, lambda values: 10.0**values),
    "log1p": (np.log1p, np.expm1),
    "sqrt": (np.sqrt, lambda values: np.maximum(values, 0) ** 2),
    "exp": (np.exp, np.log),
    "I": (np.positive, np.positive),
}
FACTOR = "factor"
TRANSFORMS = ("log", "log2", "log10", "log1p", "sqrt")  # of the response, by the keyword
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_MAX_PARTS = 100  # of one expression, far within Python's limit on recursion
_INSTEAD = {
    "poly": "Write x + I(x^2).",
    "as.factor": "Write factor(x).",
    "scale": "Centre by a number, as in I(x - 8).",
    "offset": "Subtract it from the response, as in I(y - x).",
}


@dataclass(frozen=True)
class Expression:
    """A column, a number, or a function, a sign or brackets with their operands."""

    operation: str
    operands: "tuple[Expression, ...]" = ()
    column: str = ""
    number: float = 0.0

    @classmethod
    def of(cls, column: str) -> "Expression":
        return cls("column", column=column)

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

    def renamed(self, rename: Callable[[str], str]) -> "Expression":
        if self.is_column:
            return replace(self, column=rename(self.column))
        return replace(self, operands=tuple(operand.renamed(rename) for operand in self.operands))

    def evaluate(self, columns: Mapping[str, Array]) -> Array:
        """Return its values, which are not finite where it is undefined."""
        if not self.operands:
            return columns[self.column] if self.is_column else np.array(self.number)
        values = [operand.evaluate(columns) for operand in self.operands]
        with np.errstate(all="ignore"):
            if len(values) == 2:
                combined: Array = _OPERATORS[self.operation](*values)
                return combined
            if self.operation in FUNCTIONS:
                return FUNCTIONS[self.operation][0](values[0])
        return -values[0] if self.operation == "-" else values[0]

    def solved(self, values: Array) -> Array | None:
        """Return the values of its one column that give these, unless it is not monotone in a single column."""
        varying = [operand for operand in self.operands if operand.columns]
        if len(varying) != 1:
            return values if self.is_column else None
        with np.errstate(all="ignore"):
            if len(self.operands) == 1:
                undo = FUNCTIONS[self.operation][1] if self.operation in FUNCTIONS else np.positive
                return varying[0].solved(-values if self.operation == "-" else undo(values))
            first = varying[0] is self.operands[0]
            constant = self.operands[first].evaluate({})
            inverses = {"+": values - constant, "*": values / constant}
            inverses |= (
                {"-": values + constant, "/": values * constant} if first else {"-": constant - values}
            )
        return varying[0].solved(inverses[self.operation]) if self.operation in inverses else None

    def __str__(self) -> str:
        if not self.operands:
            return written(self.column) if self.is_column else _numeral(self.number)
        if len(self.operands) == 2:
            sign = self.operation if self.operation in "/^" else f" {self.operation} "
            return sign.join(map(str, self.operands))
        if self.operation in ("+", "-"):
            return f"{self.operation}{self.operands[0]}"
        return f"{self.operation.rstrip('(')}({self.operands[0]})"


def _numeral(number: float) -> str:
    """Write a number as R does: with an exponent only if that is shorter."""
    fixed = np.format_float_positional(number, trim="-")
    return min(fixed, np.format_float_scientific(number, trim="-", exp_digits=2), key=len)


class Arithmetic:
    """Reads one expression, with R's precedence."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._parts = tokens, 0

    def call(self, function: Token, factor: bool = False) -> Expression:
        """Read the brackets after a function's name. Only a variable of its own may be a `factor`."""
        if function.text == FACTOR and not factor:
            raise self._tokens.refusal(function, "factor() stands where a number is needed", "Remove it.")
        if function.text not in (*FUNCTIONS, FACTOR):
            known = (
                f"The functions are {', '.join([*FUNCTIONS, FACTOR])}; for another, add a column to the data."
            )
            problem = f"the function {quote(function.text)} is not known"
            raise self._tokens.refusal(function, problem, _INSTEAD.get(function.text, known))
        return Expression(function.text, self._brackets().operands)

    def sum(self) -> Expression:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Expression]) -> Expression:
        found = operand()
        while self._tokens.at(*signs):
            found = Expression(self._tokens.take().text, (found, operand()))
        return found

    def _signed(self) -> Expression:
        tokens, self._parts = self._tokens, self._parts + 1
        if self._parts > _MAX_PARTS:
            raise tokens.refusal(
                tokens.next, "the arithmetic is too long", "Compute it in a column of the data."
            )
        if tokens.at("+", "-"):
            return Expression(tokens.take().text, (self._signed(),))
        base = self._atom()
        return Expression("^", (base, self._signed())) if tokens.skip("^") else base

    def _atom(self) -> Expression:
        tokens = self._tokens
        if tokens.at("("):
            return self._brackets()
        if tokens.next.kind == "number" and np.isfinite(float(tokens.next.text)):
            return Expression("number", number=float(tokens.take().text))
        if tokens.next.kind != "name":
            raise tokens.unexpected("a column name or a number")
        name = tokens.take()
        return self.call(name) if tokens.at("(") and not name.quoted else Expression.of(name.text)

    def _brackets(self) -> Expression:
        self._tokens.take()
        inner = self.sum()
        if not self._tokens.skip(")"):
            raise self._tokens.unexpected("a closing bracket")
        return Expression("(", (inner,))
