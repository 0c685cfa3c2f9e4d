import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import smokelib as sl
from smokelib.analysis._numerics import integrate, least_squares

TIMES = np.linspace(2000, 2040, 21)
FREE = {"beta": (0.01, 3), "gamma": (0, 1)}


def test_known_values_are_recovered_from_a_bad_guess(sir):
    data = sl.simulate(sir, TIMES).assign(share=lambda d: d["I"] / 1000)
    data.loc[2010, "share"] = np.nan
    wrong = sir.with_values(beta=2.5, gamma=0.9, I=80)
    result = sl.fit(
        wrong, data[::-1], {"share": "I/N"}, FREE | {"I": (1, 100)}, tied={"S": "1000 - I"}
    )
    assert list(result.estimates["estimate"]) == pytest.approx([0.5, 0.25, 10], rel=1e-5)
    assert result.model.initial["S"] == pytest.approx(990) and not result.warnings
    assert result.predict([2010])["share"].item() == pytest.approx(data.loc[2010, "I"] / 1000)
    assert "Estimate" in result._repr_html_()


def test_a_straight_line_gets_the_textbook_intervals():
    t = np.arange(12.0)
    y = 5 + 2 * t + np.random.default_rng(0).normal(size=12)
    line, reach = stats.linregress(t, y), stats.t.ppf(0.975, 10)
    result = sl.fit(
        sl.Model("-> x : a"), pd.DataFrame({"y": y}, t), {"y": "x"}, {"a": (0, 9), "x": (0, 20)}
    )
    expected = [[line.slope, line.stderr], [line.intercept, line.intercept_stderr]]
    np.testing.assert_allclose(
        result.estimates, expected @ np.array([[1, 1, 1], [0, -reach, reach]]), rtol=2e-3
    )
    assert result.aicc == pytest.approx(12 * np.log(result.rss / 12) + 2 * 3 + 2 * 3 * 4 / (12 - 4))


def test_intervals_cover_about_as_often_as_they_claim():
    # The curve is not linear in k, but x is only a clock, and is quick to solve.
    model = sl.Model("-> x : 1", [], {"a": 0.5, "k": 0.25}, {"x": 1})
    truth = pd.DataFrame({"y": 0.5 * np.exp(-0.25 * (TIMES - 2000))}, TIMES)
    observe, free = {"y": "a*exp(-k*(x - 1))"}, {"a": (0.01, 3), "k": (0, 1)}
    rng, covered = np.random.default_rng(0), []
    for _ in range(100):
        noisy = truth + rng.normal(0, 0.02, truth.shape)
        found = sl.fit(model, noisy, observe, free, level=0.8, starts=1).estimates
        covered.append((found["lower"] < [0.5, 0.25]) & (found["upper"] > [0.5, 0.25]))
    assert np.mean(covered, axis=0) == pytest.approx([0.8, 0.8], abs=0.1)


def test_intervals_end_where_the_profile_meets_its_limit(sir):
    noisy = sl.simulate(sir, TIMES)[["I"]] + np.random.default_rng(0).normal(0, 8, (21, 1))
    result = sl.fit(sir, noisy, {"I": "I"}, FREE, level=0.8, starts=1)

    def rss(value, name, model):
        return ((sl.simulate(model.with_values(**{name: value}), TIMES) - noisy)["I"] ** 2).sum()

    for held, other in [("beta", "gamma"), ("gamma", "beta")]:
        _, *around = result.estimates.loc[other]
        for end in result.estimates.loc[held, ["lower", "upper"]]:
            given = other, sir.with_values(**{held: end})
            least = optimize.minimize_scalar(rss, around, args=given, tol=1e-5).fun
            assert 19 * (least / result.rss - 1) == pytest.approx(stats.f.ppf(0.8, 1, 19), rel=0.01)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_values_that_only_appear_together_are_not_identifiable(noise):
    model = sl.Model("x -> : a*b*x", initial={"x": 1})
    data = pd.DataFrame(
        {"x": np.exp(-np.arange(9) / 2) + np.random.default_rng(0).normal(0, noise, 9)}
    )
    with pytest.warns(UserWarning, match="not identifiable"):
        result = sl.fit(model, data, {"x": "x"}, {"a": (0.2, 2), "b": (0.1, 5)})
    assert list(result.estimates.loc["a"])[1:] == [0.2, 2]


def test_an_estimate_on_a_bound(sir):
    with pytest.warns(UserWarning, match="'beta' sits on its bound 0.45"):
        sl.fit(sir, sl.simulate(sir, TIMES), {"I": "I"}, {"beta": (0.1, 0.45)})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"observe": {"Ii": "I"}}, "unknown column 'Ii'; did you mean 'I'"),
        ({"free": {"betta": (0, 1)}}, "did you mean 'beta'"),
        ({"free": {"beta": (1, 0)}}, "low < high"),
        ({"data": pd.DataFrame({"I": [1, 2]})}, "too few"),
        ({"data": pd.DataFrame({"I": ["a", "b", "c"]})}, "must be numbers"),
        ({"data": pd.DataFrame({"I": [1, 2, 3]}, [0, 1, 1])}, "twice"),
        ({"tied": {"beta": "gamma"}}, "cannot be free"),
    ],
)
def test_bad_input(sir, change, cause):
    arguments = {"data": sl.simulate(sir, TIMES), "observe": {"I": "I"}, "free": FREE}
    with pytest.raises(sl.ModelError, match=cause):
        sl.fit(sir, **arguments | change)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("people", "starts"), [(1e7, 8), (1e13, 3)])
def test_a_tiny_rate_within_wide_bounds(people, starts):
    model = sl.Model("S -> I : b*S*I\nI -> : g*I", initial={"S": people, "I": people / 1e6})
    data = sl.simulate(model.with_values(b=0.5 / people, g=0.2), np.arange(0, 101, 5))
    result = sl.fit(model, data, {"I": "I"}, {"b": (0, 1), "g": (0, 1)}, starts=starts)
    np.testing.assert_allclose(result.estimates.T, [[0.5 / people, 0.2]] * 3, rtol=1e-4)


T = np.arange(1.0, 11)
NOISY = pd.DataFrame(
    np.outer(T, [2, 3]) + np.random.default_rng(0).normal(0, [0.1, 0.5], (10, 2)), T, ["y", "z"]
)


@pytest.mark.parametrize("unit", [1, 1e12])
def test_weights_give_the_textbook_weighted_regression(unit):
    # Both columns see x = a t, so this is a line through the origin.
    model = sl.Model(f"-> x : a*{unit}")
    result = sl.fit(
        model, NOISY, {"y": "x", "z": "x"}, {"a": (0, 9)}, tied={"x": f"a*{unit}"},
        errors={"y": 0.1, "z": 0.5},
    )  # fmt: skip
    design, values = np.outer(T, [10, 2]).ravel(), (NOISY * [10, 2]).to_numpy().ravel()
    (slope,), (rss,), *_ = np.linalg.lstsq(design[:, None], values)
    reach = stats.t.ppf(0.975, 19) * np.sqrt(rss / 19 / (design @ design))
    estimate, lower, upper = result.estimates.loc["a"] * unit
    assert [estimate, result.rss] == pytest.approx([slope, rss], rel=1e-6)
    assert [estimate - lower, upper - estimate] == pytest.approx([reach, reach], rel=5e-3)


def test_a_tied_parameter_follows_the_free_one():
    model = sl.Model("-> y : a\n-> z : b", [], {"a": 1, "b": 7}, {"y": 2, "z": 3})
    result = sl.fit(model, NOISY, {"y": "y", "z": "z"}, {"a": (0, 5)}, tied={"b": "6 - a"})
    # The residuals are a s - (y - 2) and a s - (6 s + 3 - z), where s is the time elapsed.
    s = T - 1
    a = s @ (NOISY["y"] - 2 + 6 * s + 3 - NOISY["z"]) / (2 * s @ s)
    assert dict(result.model.parameters) == pytest.approx({"a": a, "b": 6 - a}, rel=1e-6)


DECAY = sl.Model("x -> : k*x", initial={"x": 0.3})
DECAYED = pd.DataFrame({"x": 0.3 * np.exp(-(T - 1) / 2)}, T)


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(least_squares, "_MAX_EVALUATIONS", 1)
    monkeypatch.setattr(least_squares.LeastSquares, "_limit", lambda *_: 1.0)
    with pytest.warns(UserWarning, match="has not converged: the search ran out"):
        result = sl.fit(DECAY.with_values(k=0.6), DECAYED, {"x": "x"}, {"k": (0, 2)}, starts=1)
    assert list(result.warnings) == ["the search"]


def test_so_does_one_that_is_stopped_by_a_tie():
    model = sl.Model("x -> y : k*x", [], {"k": 0.1}, {"x": 0.3})
    with pytest.warns(UserWarning, match="has not converged.*a tied value is negative"):
        sl.fit(model, DECAYED, {"x": "x"}, {"k": (0, 2)}, tied={"y": "0.4 - k"}, starts=1)


def test_a_fit_that_a_constant_beats():
    level = pd.DataFrame({"x": 0.1 + 0.001 * (-1) ** T}, T)
    with pytest.warns(UserWarning, match="a constant fits the data better"):
        sl.fit(DECAY, level, {"x": "x"}, {"k": (0, 2)}, starts=1)


@pytest.mark.parametrize(
    ("factor", "formula", "cure"),
    [(100, "x", "divide them by 100"), (1e6, "x", "same units"), (1, "100*x", "same units")],
)
def test_data_in_other_units(factor, formula, cure):
    with pytest.warns(UserWarning, match=f"the scale of 'x' looks wrong.*{cure}") as caught:
        sl.fit(DECAY, factor * DECAYED, {"x": formula}, {"k": (0, 2)}, starts=1)
    assert len(caught) == 1


def test_a_long_table_is_told_which_columns_differ():
    index = pd.MultiIndex.from_product([[2000, 2005], ["north", "south"], ["f", "m"]])
    data = pd.DataFrame({"x": range(8), "error": np.arange(8) / 9, "unit": "%"}, index)
    data = data.rename_axis(["year", "region", "sex"])
    for table, advice in [
        (data, "indexed by 'year', 'region', 'sex'"),
        (data.reset_index([1, 2]), "the columns 'region', 'sex' tell the rows apart"),
        (data.xs("f", level=2).reset_index(1), "the column 'region' tells the rows apart"),
    ]:
        with pytest.raises(sl.ModelError, match=advice):
            sl.fit(DECAY, table, {"x": "x"}, {"k": (0, 2)})


def test_the_time_of_a_steep_switch_is_recovered():
    model = sl.Model("-> x : exp(200*(t - c))/(1 + exp(200*(t - c)))", initial={"x": 0})
    data = pd.DataFrame({"x": np.maximum(T - 5.5, 0)}, T)
    result = sl.fit(model.with_values(c=4.2), data, {"x": "x"}, {"c": (1, 10)}, starts=1)
    assert result.model.parameters["c"] == pytest.approx(5.5, rel=1e-6)


def test_bounds_that_make_the_model_too_costly(monkeypatch):
    monkeypatch.setattr(integrate, "_EVALUATIONS", 1000)
    model = sl.Model("-> x : 1 + sin(w*t)", initial={"x": 1})
    with pytest.raises(sl.SolverError, match="narrow the bounds"):
        sl.fit(model, DECAYED, {"x": "x"}, {"w": (1e5, 1e6)})
