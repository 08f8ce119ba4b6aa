"""The fixed effects as text, such as "age*sex". Nothing in it is ever evaluated."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

from ..errors import StructcovError
from ..limits import MAX_FIXED_COLUMNS
from ..phrases import quote

Term = tuple[str, ...]

_TOKEN = re.compile(r"\s*(?:`((?:[^`]|``)+)`|([^`+*:]*))\s*([+*:]|\Z)")
_PLAIN_NAME = re.compile(r"[^\W\d][\w.]*\Z")
_MAX_LENGTH = 20_000
SYNTAX = "Join column names with + (and), : (interaction) or * (both), and put an odd name in `backticks`."


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]
    intercept: bool = True

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for name in term))

    def renamed(self, names: Mapping[str, str]) -> "Formula":
        """Return the formula with other spellings, merging the terms that then are the same."""
        terms = [tuple(dict.fromkeys(names[name] for name in term)) for term in self.terms]
        return Formula(tuple({frozenset(term): term for term in terms}.values()), self.intercept)

    def __str__(self) -> str:
        parts = [":".join(map(_written, term)) for term in self.terms]
        return " + ".join(parts if self.intercept else ["0", *parts]) or "1"


def _written(name: str) -> str:
    return name if _PLAIN_NAME.match(name) else "`" + name.replace("`", "``") + "`"


def _ordered(terms: list[Term], intercept: bool) -> Formula:
    """Return the distinct terms in R's order: by degree, and their variables as they were first named."""
    rank = {name: i for i, name in enumerate(dict.fromkeys(name for term in terms for name in term))}
    distinct = dict.fromkeys(tuple(sorted(set(term), key=rank.__getitem__)) for term in terms)
    return Formula(tuple(sorted(distinct, key=len)), intercept)


def parse_formula(text: str) -> Formula:
    """Read column names joined by +, * and :, with 0 for no intercept and 1 for the intercept."""
    if not isinstance(text, str) or len(text) > _MAX_LENGTH:
        raise StructcovError(
            f"The fixed effects must be text of at most {_MAX_LENGTH:,} characters.", "fixed"
        )
    terms: list[Term] = []
    factors: list[Term] = [()]
    intercept, position, operator = True, 0, "+"
    while operator:
        token = _TOKEN.match(text, position)
        name = token and (token[1].replace("``", "`") if token[1] else token[2].strip())
        if not token or not name:
            raise StructcovError(
                f"The fixed effects {quote(text)} lack a column name, or have a stray backtick, at character "
                f"{position + 1}. {SYNTAX}",
                "fixed",
            )
        position, operator = token.end(), token[3]
        if not token[1] and name in ("0", "1"):
            if factors != [()] or operator not in ("+", ""):
                raise StructcovError(f"In {quote(text)}, {name} cannot be part of an interaction.", "fixed")
            intercept = name == "1"
            continue
        factors[-1] += (name,)
        if operator == "*":
            factors.append(())
        elif operator != ":":
            if len(terms) + 2 ** len(factors) - 1 > MAX_FIXED_COLUMNS:
                raise StructcovError(
                    f"The fixed effects have more than {MAX_FIXED_COLUMNS} terms, the limit. Use fewer interactions.",
                    "fixed",
                )
            for degree in range(1, len(factors) + 1):
                terms += [sum(chosen, ()) for chosen in combinations(factors, degree)]
            factors = [()]
    if not terms and not intercept:
        raise StructcovError('The fixed effects are empty. Write "1" for a common mean.', "fixed")
    return _ordered(terms, intercept)
