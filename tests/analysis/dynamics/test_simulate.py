import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import smokelib as sl
from smokelib.analysis._numerics import integrate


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
    expected = solve_ivp(slope, (0, 40), [100, 10, 0], "Radau", times, rtol=1e-9, atol=1e-18).y.T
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


@pytest.mark.parametrize(
    "text", ["dS/dt = -0.01 - S*I\ndI/dt = S*I - 0.1*I", "S -> : 1e-2 + S\nI -> : 0*I"]
)
@pytest.mark.parametrize("others", [0.01, 1e6])
def test_so_it_is_in_equations_and_beside_a_far_larger_one(text, others):
    model = sl.Model(text.replace("S*I", f"S*I/{others}"), initial={"S": 1, "I": others})
    with pytest.warns(UserWarning, match="'S' goes negative"):
        sl.simulate(model, [0, 200])


def left(rate, times):
    """What is left of S = 1 at the end: exp(-∫ rate dt)."""
    model = sl.Model(f"S -> Q : ({rate})*S", initial={"S": 1, "Q": 0})
    return sl.simulate(model, times)["S"].iloc[-1]


@pytest.mark.parametrize("times", [[*np.linspace(0, 10, 1001), 1000], [0, 1e6]], ids=len)
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("5*max(0, 1 - abs(t - 3)/0.2)", 1),
        ("1000*exp(-(1000*(t - 7.003))^2)", np.sqrt(np.pi)),
        ("50*(tanh(2000*(t - 3)) - tanh(2000*(t - 3.01)))", 1),
        ("6000*max(0, (t - 3)*(3.1 - t))", 1),
        ("100*max(0, min(t - 3, 3.2 - t))", 1),
    ],
)
def test_a_pulse_is_found_whatever_the_times(rate, integral, times):
    assert left(rate, times) == pytest.approx(np.exp(-integral), rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "span", "integral"),
    [
        ("0.02*exp(0.03*(t - 1974))", (1974, 2022), np.expm1(0.03 * 48) / 1.5),
        ("0.001*(t - 1974)", (1974, 2022), 0.001 * 48**2 / 2),
        ("1e6*t*exp(-1000*t)", (0, 1e4), 1),
        ("2000*(exp(-1000*t) - exp(-2000*t))", (0, 1e4), 1),
        ("1e4*(t >= 70)*(t - 70)*exp(-100*(t - 70))", (0, 1e4), 1),
        ("1e6*(100 - t)*exp(1000*(t - 100))", (0, 100), 1),
    ],
)
def test_a_trend_needs_no_short_steps_even_if_steep(rate, span, integral):
    model = sl.Model(f"S -> Q : ({rate})*S", initial={"S": 1, "Q": 0})
    member = sl.ensemble(model, {"S": [1, 2]}, span)[0, -1, 0]
    assert [left(rate, span), member] == pytest.approx([np.exp(-integral)] * 2, rel=1e-7)
    assert "(t >=" in rate or integrate.longest_step((model.equations["S"],), 1000) == 0


@pytest.mark.parametrize("rate", ["exp(-t^2)", "exp(t*(1 - t))", "t^9", "sin(t)", "max(0, S - t)"])
def test_any_other_rate_is_sampled_a_thousand_times(rate):
    assert integrate.longest_step((sl.Model(f"S -> : S*{rate}").equations["S"],), 1000) == 1


def test_close_times_find_a_pulse_that_the_formula_hides():
    times = [*np.linspace(0, 10, 1001), 1000]
    assert left("10*t*max(0, 1 - abs(t^2 - 9)/0.2)", times) == pytest.approx(np.exp(-1), rel=1e-7)


def test_a_train_of_pulses():
    each = 2 * (np.sqrt(1 - 0.99999**2) - 0.99999 * np.arccos(0.99999))
    found = left("1e5*max(0, sin(t) - 0.99999)", [0, 200 * np.pi])
    assert found == pytest.approx(np.exp(-1e7 * each), rel=1e-6)


@pytest.mark.parametrize(("start", "span"), [(0, 10), (0, 0.3), (0, 49), (2000, 7)])
def test_no_step_passes_the_end(start, span):
    found = left(f"sqrt(1 - (t - {start})/{span})/10", [start, start + span])
    assert found == pytest.approx(np.exp(-span / 15), rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1/(1 + exp(-500*(t - 5)))", 5),
        ("exp(500*(t - 5))/(1 + exp(500*(t - 5)))", 5),
        ("exp(500*t)/(exp(500*t) + exp(500*(10 - t)))", 5),
        ("1/(1 + 2^(-900*(t - 5)))", 5),
        ("log(1 + exp(500*(t - 8)))/500", 2 + np.pi**2 / 6 / 500**2),
        ("exp(-exp(-500*(t - 5)))", 5 - np.euler_gamma / 500),
        ("min(1, exp(500*(t - 5)))", 5.002),
    ],
)
def test_a_steep_bounded_rate_does_not_overflow(rate, integral):
    assert left(rate, [0, 10]) == pytest.approx(np.exp(-integral), rel=1e-7)


def test_a_lockdown_by_a_logistic_switch():
    model = sl.Model(
        "b = 0.4 - 0.3/(1 + exp(-5*(t - 150)))\nS -> I : b*S*I\nI -> R : 0.2*I",
        initial={"S": 0.999, "I": 0.001, "R": 0},
    )
    assert sl.simulate(model, [0, 300])["S"].iloc[-1] == pytest.approx(0.202846, abs=1e-6)


def test_work_is_limited_over_all_the_times(monkeypatch):
    monkeypatch.setattr(integrate, "_EVALUATIONS", 1000)
    with pytest.raises(sl.SolverError, match="steps ran out"):
        left("1 + sin(1e4*t)", np.linspace(0, 1, 21))
    with pytest.raises(sl.SolverError, match="swings too often"):
        left("sin(t)^2", [0, 1e300])
