import numpy as np
import pandas as pd
import pytest
from scipy import stats

import smokelib as sl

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


def test_intervals_cover_about_as_often_as_they_claim(sir):
    truth, rng, covered = sl.simulate(sir, TIMES)[["I"]], np.random.default_rng(0), []
    for _ in range(100):
        noisy = truth + rng.normal(0, 8, truth.shape)
        found = sl.fit(sir, noisy, {"I": "I"}, FREE, level=0.8, starts=1).estimates
        covered.append((found["lower"] < [0.5, 0.25]) & (found["upper"] > [0.5, 0.25]))
    assert np.mean(covered, axis=0) == pytest.approx([0.8, 0.8], abs=0.1)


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


def test_a_tiny_rate_within_wide_bounds():
    model = sl.Model("S -> I : b*S*I\nI -> : g*I", ["I"], {"b": 0.1, "g": 0.1}, {"S": 1e6, "I": 10})
    data = sl.simulate(model.with_values(b=5e-7, g=0.2), np.arange(0, 60, 3)).round()
    result = sl.fit(model, data, {"I": "I"}, {"b": (0, 1), "g": (0, 1)})
    assert list(result.estimates["estimate"]) == pytest.approx([5e-7, 0.2], rel=1e-3)
