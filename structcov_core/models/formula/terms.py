"""Sums of terms, such as age + sex + age:sex."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from .arithmetic import spelled

Term = tuple[str, ...]


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]
    intercept: bool = True

    @classmethod
    def ordered(cls, terms: Sequence[Term], intercept: bool, named: Iterable[str]) -> "Formula":
        """Return the distinct terms in R's order: by degree, and their variables as they were first `named`."""
        rank = {name: i for i, name in enumerate(dict.fromkeys(named))}
        distinct = dict.fromkeys(tuple(sorted(set(term), key=rank.__getitem__)) for term in terms)
        return cls(tuple(sorted(distinct, key=len)), intercept)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term))

    def renamed(self, rename: Callable[[str], str]) -> "Formula":
        """Return the formula with other spellings, merging the terms that then are the same."""
        terms = [tuple(dict.fromkeys(map(rename, term))) for term in self.terms]
        return Formula(tuple({frozenset(term): term for term in terms}.values()), self.intercept)

    def __str__(self) -> str:
        parts = [joined(term) for term in self.terms]
        return " + ".join(parts if self.intercept else ["0", *parts]) or "1"


def joined(term: Term) -> str:
    return ":".join(map(spelled, term))
