import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import smokelib as sl


@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
def test_logistic_growth_at_any_scale(size):
    model = sl.Model("S -> I : beta*S*I", [], {"beta": 1 / size}, {"S": size, "I": 1e-9 * size})
    times = np.linspace(5, 45, 41)
    total = size * (1 + 1e-9)
    expected = total / (1 + 1e9 * np.exp(-total / size * (times - 5)))
    result = sl.simulate(model, times)
    assert list(result.columns) == ["S", "I"] and list(result.index) == list(times)
    np.testing.assert_allclose(result["I"], expected, rtol=3e-8)


def test_final_size_of_an_epidemic(sir):
    expected = -lambertw(-2 * 0.99 * np.exp(-2)).real / 2
    assert sl.simulate(sir, [0, 1000])["S"].iloc[-1] == pytest.approx(1000 * expected, rel=1e-8)


def test_a_stiff_model_agrees_with_radau():
    def slope(t, y):
        P, S, R = y
        new = 0.7 * 38_000 * P * S
        return [9.1e-4 - new - 3.1e-4 * P + 0.0011 * R, new - 0.80031 * S, 0.3 * S - 0.50141 * R]

    times = np.linspace(0, 40, 9)
    expected = solve_ivp(slope, (0, 40), [100, 10, 0], "Radau", times, rtol=1e-11, atol=1e-18).y.T
    result = sl.simulate(sl.load("nyamai2021").with_values(beta=38_000), times)
    np.testing.assert_allclose(result, expected, rtol=1e-7)


def test_a_short_pulse_is_not_stepped_over():
    model = sl.Model("-> X : max(0, 1 - abs(t - 70))", initial={"X": 0})
    assert sl.simulate(model, [0, 100])["X"].iloc[-1] == pytest.approx(1, rel=1e-7)


def test_a_fractional_power_may_run_down_to_zero():
    result = sl.simulate(sl.Model("X -> : sqrt(X)", initial={"X": 1}), [0, 1, 3])
    np.testing.assert_allclose(result["X"], [1, 0.25, 0], atol=1e-8)


def test_one_time_gives_the_initial_state(sir):
    assert sl.simulate(sir, [3]).iloc[0].to_dict() == dict(sir.initial)


@pytest.mark.parametrize(
    ("times", "cause"),
    [([], "empty"), ([0, 2, 1], "2 is followed by 1"), ([0, 0], "increase"), (100, "sequence"),
     ([0, np.nan], "finite"), ("soon", "sequence")],
)  # fmt: skip
def test_bad_time_grids(sir, times, cause):
    with pytest.raises(sl.ModelError, match=cause):
        sl.simulate(sir, times)


@pytest.mark.parametrize(
    ("flows", "cause"),
    [("dX/dt = X^2", "blows up.* near t = (1|0.99)"), ("dX/dt = 1000*X", "blows up"),
     ("dX/dt = 1/(X - 1)", "divides by zero"), ("dX/dt = log(X - 2)", "logarithm"),
     ("dX/dt = -1 - sqrt(X)", "root")],
)  # fmt: skip
def test_failures_are_told_in_words(flows, cause, capfd):
    with pytest.raises(sl.SolverError, match=cause):
        sl.simulate(sl.Model(flows, initial={"X": 1}), [0, 2])
    assert capfd.readouterr() == ("", "")


def test_a_compartment_that_goes_negative_is_pointed_out():
    with pytest.warns(UserWarning, match="'I' goes negative"):
        sl.simulate(sl.Model("I -> R : 1", initial={"I": 1, "R": 0}), [0, 2])
