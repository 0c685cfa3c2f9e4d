"""Characteristic polynomials and Hurwitz determinants, against the roots themselves."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import smokelib as sl


@given(st.lists(st.integers(-2, 30), min_size=1, max_size=6))
def test_hurwitz_agrees_with_the_roots(coefficients):
    rightmost = np.roots([1, *coefficients]).real.max()
    assume(abs(rightmost) > 1e-6)
    assert all(d > 0 for d in sl.hurwitz([-2, *(-2 * c for c in coefficients)])) == (rightmost < 0)


def test_characteristic_polynomial(sis):
    polynomial = sl.characteristic_polynomial(sl.jacobian(sis, {"S": 1, "I": 0}))
    expected = (polynomial.gen + sis.expr("mu")) * (polynomial.gen - sis.expr("beta - gamma - mu"))
    assert sp.expand(polynomial.as_expr() - expected) == 0
    lam = sp.Symbol("lambda")
    assert sl.characteristic_polynomial([[lam]]).all_coeffs() == [1, -lam]


def test_matrices_as_arguments():
    assert sl.hurwitz(sp.diag(-1, -2)) == [3, 6]
    assert len(sl.hurwitz(sl.jacobian(sl.load("habte2022")))) == 5
    with pytest.raises(sl.ModelError, match="square matrix"):
        sl.characteristic_polynomial([["len('text')"]])


def test_a_matrix_may_be_given_as_lists():
    assert sl.hurwitz([[-1, 2], [0, -3]]) == sl.hurwitz([1, 4, 3]) == [4, 12]
