"""Shared steps of algebra, against SymPy's own."""

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.roots_exact import is_small, solve_exactly

x, y, a = sp.symbols("x y a")


@pytest.mark.parametrize("name", ["habte2022", "endale2024", "gishene2025", "sir_endemic"])
def test_derivatives_have_the_form_that_sympy_gives(name):
    others = [2 * x * (x + y), sp.Max(x, a) * sp.exp(x * y) / (a + x), sp.S.One]
    formulas = sp.Matrix([*sl.load(name).equations.values(), *others])
    by = tuple(sp.ordered(formulas.free_symbols))
    assert derivatives(tuple(formulas), by) == formulas.jacobian(by)


def test_only_polynomials_with_few_products_are_small():
    assert is_small([x * (a - x - y), y * (x - y / (1 + a))], [x, y])
    for side in (x**9 - 1, (x + y) ** 40 - 1, x**2 * y + x * y**2, x / (1 + y), x**a, sp.exp(x)):
        assert not is_small([side, y], [x, y])


def test_a_coordinate_whose_terms_nearly_cancel_keeps_its_digits():
    near = sp.Rational(sp.sqrt(2).evalf(80))
    gap = (sp.sqrt(2) - near).evalf(20, maxn=300)
    way = sp.sign(gap)
    (point,), _ = solve_exactly([x**2 - 2, y - way * (x - near)], [x, y])
    np.testing.assert_allclose(point, [2**0.5, abs(float(gap))], rtol=1e-15)
    assert solve_exactly([x**2 - 2, y + way * (x - near)], [x, y]) == ([], [])
