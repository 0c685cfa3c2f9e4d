import random

import pytest
import sympy as sp

from smokelib.analysis.proofs.identical import identical
from smokelib.errors import SolverError
from smokelib.expressions import parse


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("min(S, 20)", "S"),
        ("min(S, 1e200)", "S"),
        ("max(S, 1e-200)", "S"),
        ("abs(S - 1e9)", "1e9 - S"),
        ("S + max(0, 1e-9 - abs(S - 1234.5))", "S"),
        ("max(0, 1e-6 - abs(a - 300) - abs(b - 0.007))", "0"),
        ("max(0, 1e-12 - (a - 30)^2 - (b - 70)^2)", "0"),
        ("min(a*b/c, 1e50)", "a*b/c"),
        ("max(0, 1e-3 - abs(exp(S) - 5e6))", "0"),
        ("min(sqrt(S), 1e12)", "sqrt(S)"),
        ("sqrt((S - 1e50)^2)", "1e50 - S"),
        ("1e-200*S", "0"),
        ("tanh(1000*(S - 20))", "-1"),
    ],
)
def test_formulas_that_part_only_far_off_or_briefly(left, right):
    check = identical(parse(left), parse(right))
    assert check.holds is False
    point = {sp.Symbol(x): sp.Rational(value) for x, value in check.counterexample.items()}
    assert (parse(left) - parse(right)).xreplace(point).evalf(30) != 0


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("min(a, b) + max(a, b)", "a + b"),
        ("max(a, b)", "(a + b + abs(a - b))/2"),
        ("min(S, 20)", "S - max(0, S - 20)"),
        ("max(S, 0)", "S"),
        ("min(a^2 + b^2, 2*a*b)", "2*a*b"),
        ("min(max(S, 1), 2)", "max(min(S, 2), 1)"),
    ],
)
def test_agreement_on_every_piece_is_exact(left, right):
    check = identical(parse(left), parse(right))
    assert (check.holds, check.evidence) == (True, "exact")


def test_a_part_with_no_value_does_not_cancel():
    nowhere = "1/(a*(b + 1) - a*b - a)"
    with pytest.raises(SolverError, match="no value"):
        identical(parse(f"a*(a + 1) + {nowhere}"), parse(f"a^2 + a + {nowhere}"))


def test_agreement_that_algebra_cannot_confirm_is_only_sampled():
    check = identical(parse("min(sin(S), S)"), parse("sin(S)"))
    assert (check.holds, check.evidence) == (True, "sampled")


def test_a_tent_is_found_wherever_it_stands():
    rng = random.Random(0)
    S = sp.Symbol("S")
    for _ in range(8):
        centre = rng.randint(1, 999) * sp.S(10) ** rng.randint(-40, 40)
        tent = sp.Max(0, centre / 10**8 - sp.Abs(S - centre))
        found = identical(S + tent, S).counterexample
        assert found["S"] == pytest.approx(float(centre), rel=1e-8, abs=0)
