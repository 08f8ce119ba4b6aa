"""A formula's text as names, numbers and signs. Nothing in it is ever evaluated as Python."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ...errors import StructcovError
from ...phrases import quote

_MAX_LENGTH = 20_000
_NAME = r"(?:[^\W\d]|\.(?=[^\W\d]))[\w.]*"
_TOKEN = re.compile(
    rf"`(?P<quoted>(?:[^`]|``)+)`|(?P<name>(?:(?:splines|stats|base)::)?{_NAME})"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"""|(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
    r"|(?P<sign>\|\||\*\*|%[^%\s]*%|[=!<>]=|\S)"
)
_SPACE = re.compile(r"\s*")
_UP_TO_A_SIGN = re.compile(r"[^`+*:]+(?=[+*]|:(?!:)|\Z)")
_GRAMMAR = re.compile(r"[()/^|~-]")


@dataclass(frozen=True)
class Token:
    kind: Literal["name", "number", "text", "sign", "end"]
    text: str
    position: int  # from 1
    quoted: bool = False


def written(name: str) -> str:
    """Return a column's name as it stands in a formula."""
    return name if re.fullmatch(_NAME, name) else "`" + name.replace("`", "``") + "`"


class Tokens:
    """Reads the text from left to right. `option` is the keyword that gave it.

    Where `is_column` is given, whatever stands between + * and : is one name if it is a column's, or if it
    has none of the other signs. So the keyword `fixed` needs no backticks around "Score (kg)".
    """

    def __init__(self, text: object, option: str, is_column: Callable[[str], bool] | None = None) -> None:
        if not isinstance(text, str) or len(text) > _MAX_LENGTH:
            raise StructcovError(f"'{option}' must be text of at most {_MAX_LENGTH:,} characters.", option)
        self._text, self.option, self._is_column = text, option, is_column
        self._position, self.depth = 0, 0  # of brackets
        self.next = self._read(operand=True)

    def _read(self, operand: bool) -> Token:
        start = self._position = _SPACE.match(self._text, self._position).end()  # type: ignore[union-attr]
        bare = _UP_TO_A_SIGN.match(self._text, start) if operand and not self.depth else None
        name = bare[0].strip() if bare else ""
        if (
            self._is_column
            and name not in ("", "0", "1")
            and (not _GRAMMAR.search(name) or self._is_column(name))
        ):
            self._position += len(name)
            return Token("name", name, start + 1, quoted=True)
        if not (found := _TOKEN.match(self._text, start)):
            return Token("end", "", start + 1)
        self._position = found.end()
        if found["quoted"]:
            return Token("name", found["quoted"].replace("``", "`"), start + 1, quoted=True)
        if found["text"]:
            return Token("text", re.sub(r"\\(.)", r"\1", found[0][1:-1]), start + 1)
        if found["sign"]:
            return Token("sign", found[0].replace("**", "^"), start + 1)
        return Token("name" if found["name"] else "number", found[0], start + 1)

    def at(self, *signs: str) -> bool:
        return self.next.kind == "sign" and self.next.text in signs

    def take(self) -> Token:
        self.depth += self.at("(") - self.at(")")
        taken, self.next = self.next, self._read(operand=self.at("+", "*", ":"))
        return taken

    def skip(self, sign: str) -> bool:
        """Take the sign if it comes next."""
        return self.at(sign) and bool(self.take())

    def close(self) -> None:
        if not self.skip(")"):
            raise self.unexpected("a closing bracket")

    def refusal(self, token: Token, problem: str, remedy: str) -> StructcovError:
        whole = "formula" if self.option == "formula" else "fixed effects"
        return StructcovError(
            f"In the {whole} {quote(self._text, 80)}, at character {token.position}: {problem}. {remedy}",
            self.option,
        )

    def unexpected(self, wanted: str) -> StructcovError:
        token = self.next
        if token.kind == "end":
            return self.refusal(token, f"the text ends where {wanted} should follow", "Complete it.")
        if self.at("`"):
            return self.refusal(token, "there is a stray backtick", "Put one on each side of an odd name.")
        remedy = _REMEDIES.get(token.text, "Put a name with spaces or signs in `backticks`.")
        return self.refusal(token, f"{quote(token.text)} stands where {wanted} should", remedy)


_REMEDIES = {
    **dict.fromkeys(("<", ">", "<=", ">=", "==", "!="), "Put a comparison inside I(), as in I(age > 50)."),
    "^": "Write a power as I(x^2), and interactions with * or :.",
    "[": "Write a list as c(1, 2), and a term without [ ].",
    ":": "Write a range out, as in c(1, 2, 3).",
    "L": "Write the number without L.",
    "&": "Join comparisons with a single & inside I().",
    **dict.fromkeys(("%%", "%/%"), "Compute it in a column of the data."),
    "$": "Name the column alone, without its table.",
    "%in%": 'Write b %in% a as a:b, and a choice of levels as I(x == "a" | x == "b").',
    ".": "Name each column.",
    "|": "Put a random term in brackets, as in (1 | id).",
    "||": "Put a random term in brackets, as in (x || id).",
    ",": "Give the formula alone, and a covariance structure one column for the time.",
    "=": "A formula is written response ~ terms, and a comparison as I(x == 1).",
    "~": "A formula has one ~, between the response and the terms.",
    ")": "Check that the brackets pair up.",
}
