import numpy as np
import pytest
from scipy import stats

import smokelib as sl
from smokelib.analysis.dynamics import stochastic


def test_pure_death_is_binomial():
    counts = sl.stochastic(sl.Model("X -> : X", initial={"X": 20}), [0, 0.5, 1, 50], 4000)[:, :, 0]
    assert (counts[:, 0] == 20).all() and (counts[:, 3] == 0).all()
    for column, time in ((1, 0.5), (2, 1)):
        observed = [(counts[:, column] <= k).mean() for k in range(21)]
        np.testing.assert_allclose(
            observed, stats.binom.cdf(range(21), 20, np.exp(-time)), atol=0.025
        )


@pytest.mark.parametrize("first", [1, 3])
def test_early_extinction_matches_the_branching_process(sis, first):
    model = sis.with_values(I=first / 400, S=1 - first / 400)
    counts = sl.stochastic(model, [0, 40], 2000, size=400)
    expected = 3.0**-first
    assert (counts[:, -1, 1] == 0).mean() == pytest.approx(
        expected, abs=3.5 * np.sqrt(expected / 2000)
    )


def test_runs_are_seeded_and_keep_a_closed_total(sir):
    a, b, c = (sl.stochastic(sir, np.arange(20), 3, seed=seed) for seed in (1, 1, 2))
    assert (a == b).all() and (a != c).any() and (a.sum(axis=2) == 1000).all()


def test_what_cannot_be_counted(sis):
    with pytest.raises(sl.ModelError, match="starts with 0.9 people"):
        sl.stochastic(sis, [0, 1])
    with pytest.raises(sl.ModelError, match="when 'X' is empty"):
        sl.stochastic(sl.Model("X -> : 1", initial={"X": 1}), [0, 99])
    with pytest.raises(sl.SolverError, match="max_events"):
        sl.stochastic(sl.Model("-> X : X^2", initial={"X": 1}), [0, 99], max_events=100)


def test_a_group_that_empties():
    model = sl.Model(
        "S -> I : S*I/(S + I)\nI -> R : I\nS -> R : S", initial={"S": 3, "I": 1, "R": 0}
    )
    assert (sl.stochastic(model, [0, 99], 20)[:, -1] == [0, 0, 4]).all()


@pytest.fixture
def early_forecasts(monkeypatch):
    monkeypatch.setattr(stochastic, "_EVENTS_BETWEEN_FORECASTS", 2000)


def test_a_run_that_cannot_finish_is_refused_early(early_forecasts):
    with pytest.raises(sl.SolverError, match="would need over 1,000,000 events"):
        sl.stochastic(sl.Model("X -> : X", initial={"X": 1e8}), [0, 1])


def test_a_run_that_just_can_is_not(early_forecasts):
    counts = sl.stochastic(sl.Model("X -> : X", initial={"X": 1e6}), [0, 0.0021], max_events=2200)
    assert counts[0, -1, 0] == pytest.approx(1e6 * np.exp(-0.0021), abs=180)
