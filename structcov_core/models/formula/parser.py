"""Formulas as lme4 and mmrm write them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...errors import StructcovError
from ...limits import MAX_FIXED_COLUMNS
from ...phrases import quote
from ...structures import STRUCTURES
from .arithmetic import Arithmetic
from .expression import Expression
from .functions import FACTOR, OFFSET
from .specification import Random, Residual, Specification
from .terms import Formula, Group, Term
from .tokens import Token, Tokens

_MAX_DEPTH = 30  # of brackets, far within Python's limit on recursion
_MAX_RANDOM_TERMS = 20


def parse_model(text: str) -> Specification:
    """Read a whole formula, such as "y ~ arm*week + (week | id)"."""
    tokens = Tokens(text, "formula")
    if tokens.at("~") or "~" not in text:
        raise tokens.refusal(tokens.next, "there is no response", "Write it as response ~ terms.")
    response = Arithmetic(tokens).response()
    if not tokens.skip("~"):
        raise tokens.unexpected("the ~ after the response")
    parser = _Parser(tokens)
    fixed = parser.whole()
    if not parser.random and not parser.residual:
        raise StructcovError(
            "The formula does not say which measurements belong together. Add a random term, such as (1 | id), "
            "or a structure, such as us(visit | id).",
            "formula",
        )
    return Specification(response, fixed, tuple(parser.random), parser.residual, parser.time)


def parse_formula(text: str, is_column: Callable[[str], bool] = lambda name: False) -> Formula:
    """Read the fixed effects alone, such as "age*sex"."""
    return _Parser(Tokens(text, "fixed", is_column)).whole()


@dataclass
class _Sum:
    terms: list[Term] = field(default_factory=list)
    intercept: bool | None = None  # unless a 0 or a 1 says so
    offsets: list[Expression] = field(default_factory=list)
    alone: Token | None = None  # the first of its parts that can only be added


class _Parser:
    """A method for each precedence, the weakest first. The covariance terms are set aside as they come."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens, self._named, self._covariances = tokens, list[Expression](), 0
        self.random: list[Random] = []
        self.residual: Residual | None = None
        self.time: str | None = None

    def whole(self) -> Formula:
        first, found = self._tokens.next, self._sum()
        if self._tokens.next.kind != "end":
            raise self._tokens.unexpected("a sign such as + or *")
        return self._formula(found, first, self._named)

    def _formula(self, found: _Sum, first: Token, named: list[Expression]) -> Formula:
        if not found.terms and found.intercept is False:
            raise self._tokens.refusal(first, "the effects are empty", 'Write "1" for an intercept.')
        formula = Formula.ordered(found.terms, found.intercept is not False, named)
        return replace(formula, offsets=tuple(dict.fromkeys(found.offsets)))

    def _sum(self) -> _Sum:
        total, tokens = _Sum(), self._tokens
        sign = self._sign() or "+"
        while sign:
            first, before, part = tokens.next, self._covariances, self._product()
            if part.intercept is not None:
                total.intercept = part.intercept == (sign == "+")
            if sign == "+":
                total.terms = self._limited(total.terms + part.terms)
                total.offsets += part.offsets
            elif part.offsets:
                raise tokens.refusal(first, "an offset is subtracted", "Write + offset(-x).")
            elif self._covariances > before:
                raise tokens.refusal(first, "a covariance term is subtracted", "Remove it, or add it with +.")
            else:
                total.terms = [term for term in total.terms if set(term) not in map(set, part.terms)]
            total.alone = total.alone or part.alone
            sign = self._sign()
        return total

    def _sign(self) -> str:
        """Read the sign before a part of a sum, which may be written + -, as in x + -1."""
        tokens = self._tokens
        sign = ""
        while sign != "-" and tokens.at("+", "-"):
            sign = tokens.take().text
        return sign

    def _product(self) -> _Sum:
        found = self._interaction()
        while self._tokens.at("*", "/"):
            sign, left, right = self._tokens.take().text, self._terms(found), self._terms(self._interaction())
            if sign == "*":
                found = _Sum(self._limited(left + right + self._crossed(left, right)))
            else:
                found = _Sum(self._limited(left + self._crossed([sum(left, ())], right)))
        return found

    def _interaction(self) -> _Sum:
        found = self._power()
        while self._tokens.skip(":"):
            found = _Sum(self._crossed(self._terms(found), self._terms(self._power())))
        return found

    def _power(self) -> _Sum:
        """Read (a + b + c)^2: the terms and their interactions up to that order."""
        tokens, found = self._tokens, self._atom()
        if not tokens.at("^"):
            return found
        sign, terms = tokens.take(), self._terms(found)
        if len(terms) < 2:  # R takes x^2 for x, which nobody means
            raise tokens.refusal(sign, '"^" crosses the terms of a sum', "Write a power as I(x^2).")
        if tokens.next.kind != "number" or not tokens.next.text.isdigit() or float(tokens.next.text) < 1:
            raise tokens.refusal(sign, '"^" needs a whole number from 1', "Write it as in (a + b + c)^2.")
        crossed = terms
        for _ in range(int(min(float(tokens.take().text), len(terms))) - 1):
            crossed = self._crossed(terms, crossed)
        return _Sum(crossed)

    def _terms(self, operand: _Sum) -> list[Term]:
        if token := operand.alone:
            what = token.text if token.kind == "number" else "a covariance term"
            what = "an offset" if operand.offsets else what
            raise self._tokens.refusal(token, f"{what} cannot be part of an interaction", "Add it with +.")
        return operand.terms

    def _crossed(self, left: list[Term], right: list[Term]) -> list[Term]:
        return self._limited([first + second for first in left for second in right])

    def _limited(self, terms: list[Term]) -> list[Term]:
        distinct = list({frozenset(term): tuple(dict.fromkeys(term)) for term in terms}.values())
        if len(distinct) > MAX_FIXED_COLUMNS:
            problem = f"there are more than {MAX_FIXED_COLUMNS} terms, the limit"
            raise self._tokens.refusal(self._tokens.next, problem, "Use fewer interactions.")
        return distinct

    def _atom(self) -> _Sum:
        tokens = self._tokens
        if tokens.at("("):
            return self._brackets()
        if tokens.next.kind == "number" and tokens.next.text in ("0", "1"):
            return _Sum(intercept=tokens.next.text == "1", alone=tokens.take())
        if tokens.next.kind != "name":
            raise tokens.unexpected("a column name")
        token = tokens.take()
        variable = Expression.of(token.text)
        if tokens.at("(") and not token.quoted:
            structures = {each.formula_name: each.name for each in STRUCTURES.values()}
            if token.text in structures:
                self._residual(token, structures[token.text])
                return _Sum(alone=token)
            variable = Arithmetic(tokens).variable(token)
            if variable.operation == OFFSET:
                return _Sum(offsets=[variable], alone=token)
        self._named.append(variable)
        return _Sum([(variable,)])

    def _open(self) -> Token:
        opening = self._tokens.take()
        if self._tokens.depth > _MAX_DEPTH:
            raise self._tokens.refusal(opening, "the brackets are nested too deep", "Remove some.")
        return opening

    def _brackets(self) -> _Sum:
        """Read a sum in brackets, which is a random term if a bar follows it."""
        tokens, mentioned, before = self._tokens, len(self._named), self._covariances
        opening = self._open()
        found = self._sum()
        if tokens.at("|", "||"):
            self._count_covariance(opening, inner=self._covariances > before)
            if found.offsets:
                raise tokens.refusal(opening, "a random term holds an offset", "Add it to the fixed effects.")
            effects = self._formula(found, opening, self._named[mentioned:])
            correlated = tokens.take().text == "|"
            del self._named[mentioned:]
            group: Group = ()
            for part in self._nesting():
                group = tuple(dict.fromkeys(group + part))
                self.random.append(Random(effects, group, correlated))
                if len(self.random) > _MAX_RANDOM_TERMS:
                    raise tokens.refusal(
                        opening, f"there are over {_MAX_RANDOM_TERMS} random terms", "Remove some."
                    )
            found = _Sum(alone=opening)
        tokens.close()
        return found

    def _residual(self, name: Token, structure: str) -> None:
        tokens = self._tokens
        self._count_covariance(name, inner=False)
        if self.residual:
            raise tokens.refusal(name, f"{quote(name.text)} is a second structure", "Keep one of the two.")
        self._open()
        self.time = self._occasions(name)
        if not tokens.skip("|"):
            raise tokens.unexpected(f"the bar of {name.text}(visit | id)")
        *outer, unit = self._nesting()
        if len(by := sum(outer, ())) > 1:
            remedy = f"Write {name.text}(visit | arm / id), with one column for the groups."
            raise tokens.refusal(
                name, f"{quote(name.text)} has more than one grouping above the subject", remedy
            )
        self.residual = Residual(structure, unit, by[0] if by else None)
        tokens.close()

    def _occasions(self, structure: Token) -> str | None:
        """Read what stands before a structure's bar: 1, or a column, which glmmTMB writes as 0 + visit."""
        first, named, before = self._tokens.next, len(self._named), self._covariances
        found = self._sum()
        del self._named[named:]
        variables, plain = sum(found.terms, ()), not found.offsets and self._covariances == before
        if plain and not variables and found.intercept:
            return None
        if not plain or len(variables) != 1 or found.intercept:
            remedy = (
                f"Write {structure.text}(visit | id), or random effects without a name, as in (1 + x | id)."
            )
            raise self._tokens.refusal(first, f"{structure.text}() takes one column of occasions", remedy)
        return self._plain(variables[0], first)

    def _count_covariance(self, token: Token, inner: bool) -> None:
        if self._tokens.option != "formula":
            raise self._tokens.refusal(
                token, "this is a covariance term", "Give the whole model as a formula."
            )
        if inner:
            raise self._tokens.refusal(token, "one covariance term stands inside another", "Add them with +.")
        self._covariances += 1

    def _nesting(self) -> list[Group]:
        """Read a / b:c as [(a,), (b, c)]."""
        parts: list[Group] = [(self._column(),)]
        while self._tokens.at("/", ":"):
            if self._tokens.take().text == "/":
                parts.append(())
            parts[-1] += (self._column(),)
        return parts

    def _column(self) -> str:
        """Read a column that groups the rows, which factor() leaves as it is."""
        tokens = self._tokens
        if tokens.next.kind != "name":
            raise tokens.unexpected("a column name")
        name = tokens.take()
        if name.quoted or not tokens.at("("):
            return name.text
        return self._plain(Arithmetic(tokens).variable(name), name)

    def _plain(self, variable: Expression, token: Token) -> str:
        inner = (
            variable.operands[0] if variable.operation == FACTOR and len(variable.operands) == 1 else variable
        )
        if not inner.is_column:
            problem = f"{quote(str(variable))} stands where a column should"
            raise self._tokens.refusal(token, problem, "Add it to the data.")
        return inner.column
