import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.analysis._numerics.algebra import magnitude
from smokelib.analysis._numerics.compiled import function_of_state, lambdified, sizes

x = sp.Symbol("x")
STEEP = [
    sp.exp(x) / (1 + 10**5 * sp.exp(x)),
    (1 / (1 + sp.exp(-x))).diff(x),
    (sp.exp(x) - 3) / (sp.exp(x) + sp.exp(-x)),
    x**100 / (sp.Integer(1000) ** 100 + x**100),
    sp.log(2 + sp.exp(x)),
    sp.sqrt(1 + sp.exp(2 * x)) / (1 + sp.exp(x)),
    x * sp.exp(x) / (1 + x**2 * sp.exp(x)),
]
POINTS = [-5000, -710, -705, -3, 0, 1, 360, 705, 709, 710, 2001, 10**6]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("formula", STEEP, ids=range(len(STEEP)))
def test_steep_formulas_agree_with_unlimited_precision(formula):
    expected = [float(formula.evalf(30, subs={x: point})) for point in POINTS]
    one, many = (lambdified((x,), (formula,), module) for module in ("math", "numpy"))
    close = {"rtol": 1e-9, "atol": 1e-300}
    np.testing.assert_allclose([one(float(point))[0] for point in POINTS], expected, **close)
    np.testing.assert_allclose(many(np.array(POINTS, float))[0], expected, **close)


def test_a_steep_function_of_the_state_and_its_derivative():
    model = sl.Model("dx/dt = 1/(1 + exp(-2000*(x - 1))) - x/2")
    rate = model.equations["x"]
    at = function_of_state(model, [rate, rate.diff(x), magnitude(rate.diff(x))])
    np.testing.assert_allclose([at([0]), at([1])], [[0, -0.5, 0.5], [0, 499.5, 500.5]])


def test_what_is_undefined_stays_so():
    model = sl.Model("dx/dt = exp(x)/(exp(x) - 1)")
    assert np.isnan(function_of_state(model, [model.equations["x"]])([0])).all()


def test_large_formulas_give_the_same_values():
    names = sp.symbols("a:120")
    total = sp.Add(*names)
    formulas = tuple(sp.Max(a, 7) / total / (1 + sp.exp(20 * a - 800)) for a in names[:40])
    assert sizes(formulas)[0] > 3000
    values = np.arange(120.0)
    expected = np.maximum(values, 7)[:40] / values.sum() / (1 + np.exp(20 * values[:40] - 800))
    np.testing.assert_allclose(lambdified((names,), formulas, "math")(values), expected)
