import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import smokelib as sl
from smokelib.expressions import parse
from smokelib.typeset import latex

a, b, c = sp.symbols("a b c")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b - c", a - b - c),
        ("a/b/c", a / (b * c)),
        ("-a^2", -(a**2)),
        ("a**-b", a ** (-b)),
        ("2^3^2", 512),
        ("a b (1 - c)", a * b * (1 - c)),
        ("2a", 2 * a),
        ("1½", sp.Rational(3, 2)),
        ("1.3e-5", sp.Rational(13, 10**6)),
        ("a·b × c − a²", a * b * c - a**2),
        ("max(a, b) + exp(-c)", sp.Max(a, b) + sp.exp(-c)),
    ],
)
def test_formulas_read_as_on_paper(text, expected):
    assert parse(text) == expected


@pytest.mark.parametrize("name", ["S", "E", "I", "N", "Q", "beta", "gamma", "lambda", "pi", "β"])
def test_every_name_is_a_plain_symbol(name):
    assert parse(name) == sp.Symbol(name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a *", "ends too soon"),
        ("(a + b", "never closed"),
        ("a + b)", r"unexpected '\)'"),
        ("a/b c", "above or below"),
        ("S(t)", "write S for"),
        ("expp(a)", "did you mean 'exp'"),
        ("exp", "is a function"),
        ("min(a)", "two or more"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "no real value"),
        ("9^9^9", "exponent"),
        ("(9^99)^99", "digits"),
        ("exp(exp(exp(9)))", "too large"),
        ("(" * 99 + "a" + ")" * 99, "nested"),
        ("__import__('os')", "unknown function"),
        ("a.real", "unexpected"),
    ],
)
def test_bad_formulas_name_the_cause(text, cause):
    with pytest.raises(sl.ModelError, match=cause):
        parse(text)


PIECES = [*"SIab()+-*/^:=,.#\n 0129²→t", "->", "dS/dt", "exp", "log", "max", "abs", "sqrt", "1e9"]


@pytest.mark.filterwarnings("ignore:line \\d+")
@settings(max_examples=400)
@given(st.text() | st.lists(st.sampled_from(PIECES)).map(lambda p: "S -> I : " + "".join(p)))
def test_any_text_gives_a_model_or_a_model_error(text):
    with contextlib.suppress(sl.ModelError):
        assert sl.Model(text).compartments


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I*S*beta", r"\beta S I"),
        ("-I*(mu + gamma)", r"- \left(\gamma + \mu\right) I"),
        ("beta*S/(2*k)", r"\frac{\beta S}{2 k}"),
        ("0.0135*S_star", r"0.0135 S^{*}"),
        ("norm*x1", r"\mathrm{norm}\,x_{1}"),
    ],
)
def test_latex_reads_like_a_textbook(text, expected):
    assert latex(parse(text), last=["S", "I"]) == expected
