"""Formulas as text: R's terms and names, what is refused, and random and damaged input."""

import pickle
import random

import numpy as np
import pytest

from structcov_core import StructcovError
from structcov_core.models import Expression, parse_formula, parse_model

ODD = [
    "a b",
    "1",
    "x+y",
    "a`b",
    "__import__('os')",
    "größe",
    "log(x)",
    "(1|id)",
    "us",
    "I",
    "a:b",
    ".",
    "~",
    "0",
]


# The right sides are attr(terms(...), "term.labels") in R 4.2.
@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("a*b*c", "a + b + c + a:b + a:c + b:c + a:b:c"),
        (
            "a*b*c*d - a:b:c:d - c:d",
            "a + b + c + d + a:b + a:c + b:c + a:d + b:d + a:b:c + a:b:d + a:c:d + b:c:d",
        ),
        ("(a + b):c + d", "d + a:c + b:c"),
        ("a/b/c", "a + a:b + a:b:c"),
        ("(a + b)/c", "a + b + a:b:c"),
        ("b:a + a*b - b", "a + b:a"),
        ("-1 + a", "0 + a"),
        ("a - 0", "a"),
        ("a + -1", "0 + a"),
        ("(a + b + c)^2", "a + b + c + a:b + a:c + b:c"),
        ("a:(b + c)^2", "a:b + a:c + a:b:c"),
        ("a + (b - 1)", "0 + a + b"),
        ("I(a^2/1e5)+log( a+.50 )+I(-(a*b)-1000)", "I(a^2/1e+05) + log(a + 0.5) + I(-(a * b) - 1000)"),
    ],
)
def test_terms_are_rs(text, labels):
    assert str(parse_model(f"y ~ {text} + (1 | id)").fixed) == labels


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("y~(x|a/b)", "y ~ 1 + (x | a) + (x | a:b)"),
        ("y ~ x + (1 + x || factor(id)) - 1", "y ~ 0 + x + (x || id)"),
        ("log(y) ~ (f - 1 | id) + ar1(t | g/id)", "log(y) ~ 1 + (0 + f | id) + ar1(t | g / id)"),
        ("y ~ offset(x) + a + us(0 + t | id)", "y ~ a + offset(x) + us(t | id)"),
        ("y ~ ar1(as.factor(t) + 0 | C(id))", "y ~ 1 + ar1(t | id)"),
        ("`a b`/2 ~ cs(t | id)", "`a b`/2 ~ 1 + cs(t | id)"),
    ],
)
def test_covariance_terms(text, written):
    assert str(parse_model(text)) == written


@pytest.mark.parametrize(
    ("text", "named", "position"),
    [
        ("y ~ rcs(x, 4) + (1|id)", '"rcs"', 5),
        ("y ~ x^2 + (1|id)", '"^"', 6),
        ("y ~ a %in% b + (1|id)", '"%in%"', 7),
        ("y ~ . + (1|id)", '"."', 5),
        ("y ~ x | id", '"|"', 7),
        ("y ~ x + (1|id", "closing bracket", 14),
        ("y ~ x * (1|id)", "covariance term cannot be part", 9),
        ("y ~ x - (1|id)", "subtracted", 9),
        ("y ~ 2 + (1|id)", '"2"', 5),
        ("y ~ log(x, 2) + (1|id)", "log2", 5),
        ("y ~ x > 0 + (1|id)", '">"', 7),
        ("y ~ ns(x, df = k) + (1|id)", '"k" is no value for', 5),
        ("y ~ ns(x, 3, size = 2) + (1|id)", 'no argument "size"', 5),
        ("y ~ poly(x, z, degree = 2) + (1|id)", '"z" is no value', 5),
        ("y ~ log(ns(x, 3)) + (1|id)", "term of its own", 5),
        ("y ~ relevel(x) + (1|id)", "lacks an argument", 5),
        ("y ~ C(x, Sum) + (1|id)", "measured from a reference", 5),
        ("y ~ I(x + 'a') + (1|id)", 'the text "a"', 5),
        ("y ~ a:offset(x) + (1|id)", "an offset cannot be part", 7),
        ("y ~ a - offset(x) + (1|id)", "offset is subtracted", 9),
        ("y ~ (offset(x) | id)", "holds an offset", 5),
        ("y ~ us(1 + t | id)", "one column of occasions", 8),
        ("y ~ us(0 + t + (1 | a) | id)", "one column of occasions", 8),
        ("factor(y) ~ (1|id)", "factor", 1),
        ("y ~ us(t|id) + ar1(t|id)", '"ar1"', 16),
        ("y ~ us(t|a/b/id)", "more than one grouping", 5),
        ("y ~ __import__('os').getcwd() + (1|id)", '"__import__"', 5),
        ("~ x + (1|id)", "no response", 1),
        ("y ~ " + "(" * 500 + "x", "too deep", 35),
        ("y ~ I(" + "-" * 5000 + "x)", "too long", 107),
    ],
)
def test_other_syntax_is_refused_by_name_and_position(text, named, position):
    with pytest.raises(StructcovError, match=f"at character {position}: ") as error:
        parse_model(text)
    assert named in str(error.value).partition(" at character ")[2]
    assert error.value.option == "formula"


@pytest.mark.parametrize("text", ["-x^2", "2^-x", "x/2/4", "1 - x - 2", "sqrt(exp(x) + 1)*3", "x^2^0.5"])
def test_arithmetic_has_the_usual_precedence(text):
    x, expression = np.array([0.5, 2.0]), parse_model(f"{text} ~ (1|id)").response
    expected = {
        "-x^2": -(x**2),
        "2^-x": 0.5**x,
        "x/2/4": x / 8,
        "1 - x - 2": -1 - x,
        "x^2^0.5": x ** np.sqrt(2),
    }
    assert expression.evaluate({"x": x}) == pytest.approx(expected.get(text, 3 * np.sqrt(np.exp(x) + 1)))


@pytest.mark.parametrize("text", ["log(x + 0.1)", "log10(2*x)/3", "1 - sqrt(x)", "I(-log1p(x/5))"])
def test_a_monotone_response_can_be_undone(text):
    x, expression = np.array([0.5, 2.0]), parse_model(f"{text} ~ (1|id)").response
    assert expression.solved(expression.evaluate({"x": x})) == pytest.approx(x)


def random_formula(draw):
    def name():
        return "`" + draw.choice(ODD).replace("`", "``") + "`" if draw.random() < 0.5 else draw.choice("abcd")

    def number(depth):
        if depth == 0 or draw.random() < 0.3:
            return draw.choice([name(), name(), "2", "0.125", "1e-7"])
        inner = number(depth - 1)
        return draw.choice(
            [
                *(f"({inner})", f"-{inner}", f"log({inner})", f"{inner} {draw.choice('+-*/^')} {number(0)}"),
                *(
                    f"pmax({inner}, pi)",
                    f"(!{inner} > 1 | {name()} == 'a\\'\"b')",
                    f"scale({inner}, scale = F)",
                ),
            ]
        )

    def terms(depth):
        if depth == 0 or draw.random() < 0.3:
            return draw.choice(
                [name(), f"factor({name()})", f"I({number(3)})", f"ns({number(1)}, k = c(-1, 2))"]
            )
        return f"({terms(depth - 1)} {draw.choice('+*:/')} {terms(depth - 1)})"

    covariance = draw.choice([f"({terms(1)} | {name()}/{name()})", f"toeph({name()} | {name()} / {name()})"])
    return f"log({name()}) ~ {terms(3)} + (0 + {terms(1)} || {name()}) + {covariance}"


@pytest.mark.parametrize("seed", range(4))
def test_a_printed_formula_reads_back_as_the_same_model(seed):
    draw = random.Random(seed)
    for _ in range(100):
        model = parse_model(random_formula(draw))
        again = pickle.loads(pickle.dumps(parse_model(str(model))))
        assert set(map(frozenset, again.fixed.terms)) == set(map(frozenset, model.fixed.terms))
        assert (again.response, again.residual, again.groups) == (
            model.response,
            model.residual,
            model.groups,
        )
        assert set(again.variables) == set(model.variables)


@pytest.mark.parametrize("seed", range(4))
def test_a_damaged_formula_is_read_or_refused(seed):
    draw, refused = random.Random(seed), 0
    for _ in range(300):
        text = list(random_formula(draw))
        for _ in range(draw.randint(1, 3)):
            text[draw.randrange(len(text))] = draw.choice(
                [*"()|~+-*/:^`,.01 \n'\\%", "", "||", "é", "1e999", "²"]
            )
        try:
            parse_model(str(parse_model("".join(text))))
        except StructcovError:
            refused += 1
    assert 150 < refused < 300


def test_the_keyword_takes_a_columns_name_as_it_stands():
    columns = ["Score (kg)", "pre-test", "body weight"]
    assert parse_formula("Score (kg) + pre-test:body weight", columns.__contains__).variables == tuple(
        map(Expression.of, columns)
    )
    assert str(parse_formula("pre-test + I(a*b)")) == "pre + I(a * b)"
