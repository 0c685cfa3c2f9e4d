import math

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import smokelib as sl
from smokelib.sizes import built


def nested(pattern, times, core):
    for _ in range(times):
        core = pattern.replace("@", core)
    return core


@pytest.mark.parametrize(
    "text",
    [
        "a = 9^100; b = a^100; c = b^100; d = c^100; e = d^100; S -> I : e*S",
        "a = 9^100; S -> I : (2*S)^a",
        "a = 9^100; S -> I : (1 + S)^a",
        "a = exp(9); b = exp(a); c = exp(b); d = exp(c); S -> I : d*S",
        "S -> I : " + "9^100*" * 100 + "S",
        "S -> I : exp(10^9*log(9))*S",
        "S -> I : " + nested("abs(@ + 1)", 38, "S"),
    ],
)
def test_text_that_swells_is_refused(text):
    with pytest.raises(sl.ModelError, match=r"line \d: .*(too many digits|too large|exponent)"):
        sl.Model(text.replace(";", "\n"))


def test_abbreviations_cannot_swell_either(sir):
    tower = {"a": "9^100", "b": "a^100", "c": "b^100", "d": "c^100"}
    with pytest.raises(sl.ModelError, match="too many digits"):
        sir.expr("d", **tower)
    with pytest.raises(sl.ModelError, match="too many digits"):
        sl.Ledger("paper").let(**tower)


def test_a_defined_exponent_may_pass_the_limit_on_typed_ones():
    assert sl.Model("n = 200\nS -> : S^n").evaluate("S^n", S=2) == 2.0**200


@pytest.mark.parametrize(
    ("formula", "n", "value"),
    [
        ("(1 + 1/n)^n", 1e12, math.e),
        ("0.5^n", 1e9, 0),
        ("18^n", 0.7234567891, 18**0.7234567891),
        ("18^0.7234567891", 1, 18**0.7234567891),
        ("1/(1 + exp(n))", 5000, 0),
        (nested("sqrt(n + @)", 38, "1"), 2, 2),
    ],
)
def test_values_that_are_too_long_to_keep_exact(formula, n, value):
    assert sl.Model("S -> : n*S", [], {"n": n}).evaluate(formula) == pytest.approx(value, 1e-11)


@pytest.mark.parametrize("formula", ["n^n^n^n^n", "sin(exp(exp(exp(n))))", "2^(n^20)"])
def test_values_that_are_too_large(formula):
    with pytest.raises(sl.ModelError, match="too large"):
        sl.Model("S -> : n*S", [], {"n": 9}).evaluate(formula)


def test_a_model_that_is_too_deep_to_typeset_is_shown_as_text():
    model = sl.Model("S -> I : " + nested("1/(1 + k*@)", 30, "S"), title="<b>")
    assert "dS/dt" in model._repr_html_() and "<b>" not in model._repr_html_()


def test_a_high_power_of_constants_stays_whole_in_the_flows():
    k = "(a + b + c + d + f + g)^40"
    model = sl.Model(f"dS/dt = -{k}*S\ndI/dt = p*{k}*S")
    assert sl.Flow("S", "I", model.expr(f"p*{k}*S")) in model.flows


def test_a_vast_value_in_an_exponent_is_not_worked_out_in_full():
    flows = "-> S : 1\nS -> : S\nS -> I : (2 + q^n)*S*I\nI -> : I"
    model = sl.Model(flows, ["I"], {"q": 0.9, "n": 1e9})
    assert sl.r0(model) == pytest.approx(2)
    assert sl.equilibria(model)[1].state == pytest.approx({"S": 0.5, "I": 0.5})


@given(st.lists(st.fractions(), max_size=5))
def test_sums_and_products_of_fractions_are_exact(fractions):
    parts = list(map(sp.Rational, fractions))
    assert built(sp.Add, *parts) == sp.Rational(sum(fractions))
    assert built(sp.Mul, *parts) == sp.Rational(math.prod(fractions))
