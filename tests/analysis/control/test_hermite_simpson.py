import numpy as np
import pytest

from smokelib.analysis.control.hermite_simpson import Linear, gaps


@pytest.mark.parametrize("n", [1, 2, 5])
def test_a_solution_has_the_gaps_that_were_asked_for(n):
    rng = np.random.default_rng(n)
    h = np.array([[0.1], [0.3], [0], [0.2]])
    B, wanted, last = rng.normal(size=(9, n, n)), rng.normal(size=(2, 4, n)), rng.normal(size=n)
    y = Linear(B, h).solve(wanted, last)
    np.testing.assert_allclose(y[-1], last)
    np.testing.assert_allclose(gaps(y, (B @ y[:, :, None])[:, :, 0], h), wanted, atol=1e-12)


def test_the_rule_is_of_fourth_order():
    def error(count):
        t, h = np.linspace(0, 1, 2 * count + 1), np.full((count, 1), 1 / count)
        y = Linear(2 * t[:, None, None], h).solve(np.zeros((2, count, 1)), np.array([np.e]))
        return np.abs(y[:, 0] - np.exp(t**2)).max()

    assert error(20) / error(40) == pytest.approx(16, rel=0.1)
