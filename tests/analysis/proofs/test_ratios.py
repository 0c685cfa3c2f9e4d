import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from sympy.polys.rings import PolyRing

from smokelib.analysis.proofs.ratios import NoRatio, as_product, expanded

x, y, z = symbols = sp.symbols("x y z")
RING = PolyRing(symbols, sp.ZZ)
FORMULAS = st.recursive(
    st.sampled_from([x, y, z, x - y, 2 * y - 2 * x, x + 1, sp.Rational(-2, 3)]),
    lambda parts: (
        st.builds(sp.Add, parts, parts, parts)
        | st.builds(sp.Mul, parts, parts)
        | st.builds(sp.Pow, parts, st.sampled_from([-2, -1, 2]))
    ),
    max_leaves=10,
)


@given(FORMULAS, st.sampled_from([[], ["y"]]))
def test_the_product_has_the_value_of_the_formula(formula, shares):
    point = {x: sp.Rational(7, 101), y: sp.Rational(-53, 11), z: sp.Rational(29, 13)}
    odds = {p: u / (1 + u) for p, u in point.items() if p.name in shares}
    assume((value := formula.xreplace(point | odds)).is_Rational)
    number, powers = as_product(formula, RING, shares)
    top, bottom = (expanded({f: way * n for f, n in powers.items()}, RING) for way in (1, -1))
    assert (sp.Rational(number) * top.as_expr() / bottom.as_expr()).xreplace(point) == value


def test_a_factor_cancels_however_it_is_written():
    assert as_product((x * (y + 1) - x - y) / (2 * y - 2 * x * y), RING) == (-0.5, {})


def test_a_hidden_zero_cannot_divide_and_pi_is_no_ratio():
    with pytest.raises(ZeroDivisionError):
        as_product(1 / (x * (y + 1) - x * y - x), RING)
    with pytest.raises(NoRatio):
        as_product(x + sp.pi, RING)
