"""Reads an expression, such as ns(sqrt(day), df = 3), and refuses what cannot stand where it does."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import StructcovError
from ...phrases import enumerate_words, quote
from .expression import Expression
from .functions import (
    COMPARISONS,
    CONSTANTS,
    CURVES,
    FACTOR,
    FLAGS,
    FUNCTIONS,
    INSTEAD,
    LIST,
    NUMERIC,
    OFFSET,
    SUMMARIES,
)
from .tokens import Token, Tokens

_MAX_PARTS = 100  # of one expression, far within Python's limit on recursion
_MAX_DEPTH = 40  # of brackets, likewise
_IN_SETTINGS = (LIST, "Treatment", "range", "quantile")
_TREATMENT = ("treatment", "Treatment", "contr.treatment")
_ONLY_TREATMENT = (
    'Each level is measured from a reference, which relevel(x, "level") chooses. Means and tests of type III are '
    "the same under any coding."
)


class Arithmetic:
    """A method for each of R's precedences, the weakest first."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._parts, self._first = tokens, 0, tokens.next

    def response(self) -> Expression:
        found = self._sum()
        self._check_number(found)
        return found

    def variable(self, function: Token) -> Expression:
        """Read the brackets after a function's name, which stands as a variable of its own."""
        self._first = function
        found = self._call(function)
        if found.operation in (FACTOR, OFFSET, *CURVES):
            self._check_arguments(found)
        else:
            self._check_number(found)
        return found

    def _either(self) -> Expression:
        return self._chain(("|",), lambda: self._chain(("&",), self._comparison))

    def _comparison(self) -> Expression:
        tokens = self._tokens
        if tokens.at("!"):
            self._count()
            return Expression(tokens.take().text, (self._comparison(),))
        left = self._sum()
        return Expression(tokens.take().text, (left, self._sum())) if tokens.at(*COMPARISONS) else left

    def _sum(self) -> Expression:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._signed))

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Expression]) -> Expression:
        found = operand()
        while self._tokens.at(*signs):
            found = Expression(self._tokens.take().text, (found, operand()))
        return found

    def _count(self) -> None:
        tokens, self._parts = self._tokens, self._parts + 1
        if self._parts > _MAX_PARTS or tokens.depth > _MAX_DEPTH:
            raise tokens.refusal(
                tokens.next, "the arithmetic is too long", "Compute it in a column of the data."
            )

    def _signed(self) -> Expression:
        self._count()
        if self._tokens.at("+", "-"):
            return Expression(self._tokens.take().text, (self._signed(),))
        base = self._atom()
        return Expression("^", (base, self._signed())) if self._tokens.skip("^") else base

    def _atom(self) -> Expression:
        tokens = self._tokens
        if tokens.skip("("):
            inner = self._either()
            tokens.close()
            return inner.inside("(")
        if tokens.next.kind == "number" and np.isfinite(float(tokens.next.text)):
            return Expression.constant(float(tokens.take().text))
        if tokens.next.kind == "text":
            return Expression("text", text=tokens.take().text)
        if tokens.next.kind != "name":
            raise tokens.unexpected("a column name or a number")
        name = tokens.take()
        if name.quoted:
            return Expression.of(name.text)
        if tokens.at("("):
            return self._call(name)
        return _named_number(name.text) if name.text in CONSTANTS else Expression.of(name.text)

    def _call(self, token: Token) -> Expression:
        tokens, name = self._tokens, Expression(token.text).function
        if name not in (*FUNCTIONS, LIST):
            listed = ", ".join(each for each in FUNCTIONS if each not in _IN_SETTINGS)
            known = f"The functions are {listed}; for another, add a column to the data."
            remedy = _ONLY_TREATMENT if name.startswith("contr.") else INSTEAD.get(name, known)
            raise tokens.refusal(token, f"the function {quote(token.text)} is not known", remedy)
        tokens.take()
        operands = [self._argument()]
        while tokens.skip(","):
            operands.append(self._argument())
        tokens.close()
        operation = (name != LIST and FUNCTIONS[name].operation) or name
        found = Expression(operation, tuple(operands), text=token.text * (token.text != operation))
        return found if name == LIST else self._matched(found, token)

    def _argument(self) -> Expression:
        found = self._either()
        if found.is_column and self._tokens.skip("="):
            return replace(self._either(), keyword=found.column)
        return found

    def _matched(self, call: Expression, token: Token) -> Expression:
        """Check a call's arguments against the function's, and read T and F among its settings."""
        function, refusal = FUNCTIONS[call.function], self._tokens.refusal
        names, given = function.arguments, call.arguments
        takes = (
            f"It takes {enumerate_words(list(names), shown=len(names))}."
            if len(names) > 1
            else "It takes one."
        )
        if call.function in ("pmin", "pmax"):
            takes = f"It takes from 2 to {len(names)}, without names."
        takes += " For another base write log2(x) or log10(x)." * (call.function == "log")
        takes += " A comparison is written ==." * (call.function == "I")
        if "" in given:
            remedy = _ONLY_TREATMENT if call.function == "C" else takes
            raise refusal(token, f"{token.text}() has no argument {quote(given[''].keyword)} here", remedy)
        if len(given) < len(call.operands):
            raise refusal(token, f"{token.text}() has too many arguments, or one twice", takes)
        if not given.keys() >= set(names[: function.needed]):
            raise refusal(token, f"{token.text}() lacks an argument", takes)
        if given[names[0]] is not call.operands[0]:
            raise refusal(token, f"{token.text}() does not begin with its column", "Put that first.")
        operands = (
            replace(_named_number(FLAGS[each.column]), text=each.column, keyword=each.keyword)
            if each.column in FLAGS and position >= function.data
            else each
            for position, each in enumerate(call.operands)
        )
        return replace(
            call, operands=tuple(map(_coding_word, operands) if call.function == "C" else operands)
        )

    def _refusal(self, problem: str, remedy: str) -> StructcovError:
        return self._tokens.refusal(self._first, problem, remedy)

    def _check_number(self, found: Expression) -> None:
        """Refuse whatever is not one number for each row."""
        operation, operands = found.operation, found.operands
        if operation == FACTOR:
            raise self._refusal(f"{found.function}() stands where a number is needed", "Remove it.")
        if operation in (OFFSET, *CURVES):
            raise self._refusal(f"{operation}() is a term of its own", "Add it to the effects with +.")
        if operation == "text":
            remedy = 'Put a column\'s name in `backticks`, and compare with a level as in I(arm == "A").'
            raise self._refusal(f"the text {found} stands where a number is needed", remedy)
        if operation in _IN_SETTINGS:
            raise self._refusal(f"{operation}() stands where one number is needed", "Write the number.")
        if operation in FUNCTIONS:
            self._check_arguments(found)
        elif not (operation in ("==", "!=") and {each.operation for each in operands} == {"column", "text"}):
            for operand in operands:
                self._check_number(operand)

    def _check_arguments(self, call: Expression) -> None:
        function = FUNCTIONS[call.function]
        for name, value in call.arguments.items():
            if name == "contr" and value.function not in _TREATMENT:
                raise self._refusal(f"the coding {quote(str(value))} is not offered", _ONLY_TREATMENT)
            if name not in function.arguments[: function.data]:
                self._check_setting(value, call, name)
            elif value.operation == FACTOR and call.operation in (FACTOR, NUMERIC):
                self._check_arguments(value)
            else:
                self._check_number(value)

    def _check_setting(self, value: Expression, call: Expression, name: str) -> None:
        operation = value.operation
        if operation in SUMMARIES and call.operation != FACTOR:
            self._check_arguments(value)
        elif value.is_column or (operation == "text" and call.operation != FACTOR):
            example = '"A"' if call.operation == FACTOR else "3, TRUE or c(2, 7)"
            problem = f"{quote(value.text or value.column)} is no value for '{name}' of {call.function}()"
            raise self._refusal(problem, f"Write the value itself, such as {example}.")
        elif operation in FUNCTIONS and not FUNCTIONS[operation].compute and name != "contr":
            raise self._refusal(f"{value.function}() is no value for '{name}'", "Write the value itself.")
        else:
            for operand in value.operands:
                self._check_setting(operand, call, name)


def _named_number(name: str) -> Expression:
    return Expression("number", number=CONSTANTS[name], text=name)


def _coding_word(operand: Expression) -> Expression:
    """In C(x, contr.treatment) the second name is no column."""
    return (
        replace(operand, operation="word", column="", text=operand.column)
        if operand.column in _TREATMENT[1:]
        else operand
    )
