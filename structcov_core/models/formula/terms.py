"""Sums of terms, such as age + sex + age:sex."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from .expression import Expression
from .tokens import written

Term = tuple[Expression, ...]  # the variables of an interaction, or the one of a main effect
Group = tuple[str, ...]  # the columns whose combinations group the rows, as in (1 | school:class)


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]
    intercept: bool = True
    offsets: tuple[Expression, ...] = ()  # each enters the mean with the coefficient 1

    @classmethod
    def of(cls, *terms: Sequence[str], intercept: bool = True) -> "Formula":
        """Return the sum of terms that are made of plain columns."""
        return cls(tuple(tuple(map(Expression.of, term)) for term in terms), intercept)

    @classmethod
    def ordered(cls, terms: Sequence[Term], intercept: bool, named: Iterable[Expression]) -> "Formula":
        """Return the distinct terms in R's order: by degree, and their variables as they were first `named`."""
        rank = {variable: i for i, variable in enumerate(dict.fromkeys(named))}
        distinct = dict.fromkeys(tuple(sorted(set(term), key=rank.__getitem__)) for term in terms)
        return cls(tuple(sorted(distinct, key=len)), intercept)

    @property
    def variables(self) -> tuple[Expression, ...]:
        return tuple(dict.fromkeys(variable for term in self.terms for variable in term))

    def replaced(self, change: Callable[[Expression], Expression]) -> "Formula":
        """Return the formula with other variables, merging the terms that then are the same."""
        terms = [tuple(dict.fromkeys(map(change, term))) for term in self.terms]
        distinct = tuple({frozenset(term): term for term in terms}.values())
        return Formula(distinct, self.intercept, tuple(dict.fromkeys(map(change, self.offsets))))

    def __str__(self) -> str:
        parts = [":".join(map(str, term)) for term in self.terms] + list(map(str, self.offsets))
        return " + ".join(parts if self.intercept else ["0", *parts]) or "1"


def joined(group: Group) -> str:
    """Return a grouping as it stands in a formula."""
    return ":".join(map(written, group))
