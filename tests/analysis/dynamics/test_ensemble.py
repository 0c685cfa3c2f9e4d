import tracemalloc
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import smokelib as sl
from smokelib.analysis._numerics import integrate, stacked

GROWTH = sl.Model("dx/dt = r*x*(1 - x/K)", [], {"K": 10})
SAMPLES = sl.latin_hypercube({"r": (0.1, 2), "x": (1e-6, 20)}, 300)
TIMES = np.linspace(0, 20, 11)


def logistic(samples):
    r, x = samples["r"].to_numpy()[:, None], samples["x"].to_numpy()[:, None]
    return (10 / (1 + (10 / x - 1) * np.exp(-r * TIMES)))[:, :, None]


@pytest.mark.parametrize("chunk", [None, 1, 77])
def test_every_member_matches_the_closed_form(chunk):
    np.testing.assert_allclose(
        sl.ensemble(GROWTH, SAMPLES, TIMES, chunk=chunk), logistic(SAMPLES), rtol=1e-6
    )


def test_one_stiff_member_among_many():
    model = sl.load("nyamai2021")
    result = sl.ensemble(model, pd.DataFrame({"beta": [0.038] * 50 + [38_000]}), TIMES)
    np.testing.assert_allclose(
        result[-1], sl.simulate(model.with_values(beta=38_000), TIMES), rtol=1e-6
    )
    np.testing.assert_allclose(result[0], sl.simulate(model, TIMES), rtol=1e-6)


def test_a_failure_is_reported_and_spoils_nobody_else():
    samples = pd.DataFrame({"a": np.linspace(0, 0.4, 40)})
    samples.loc[[7, 31], "a"] = 5
    with pytest.warns(RuntimeWarning, match="2 of 40.*member 7: .*blows up.*member 31") as caught:
        result = sl.ensemble(
            sl.Model("dx/dt = a*x^2", initial={"x": 1}), samples, [0, 1, 2], chunk=25
        )
    assert list(caught[0].message.failed) == [7, 31] and np.isnan(result[[7, 31]]).all()
    good = samples.drop([7, 31])
    np.testing.assert_allclose(result[good.index, -1, 0], 1 / (1 - 2 * good["a"]), rtol=1e-6)


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda _: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_executors(pool):
    with pool(2) as executor:
        result = sl.ensemble(GROWTH, SAMPLES, TIMES, executor, chunk=40)
    np.testing.assert_array_equal(result, sl.ensemble(GROWTH, SAMPLES, TIMES, chunk=40))


def test_a_dask_cluster():
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        result = sl.ensemble(GROWTH, SAMPLES, TIMES, executor=client.get_executor(), chunk=50)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 6
    np.testing.assert_allclose(result, logistic(SAMPLES), rtol=1e-6)


def test_working_memory_follows_the_chunk_and_not_the_members():
    def overhead(members):
        samples = sl.latin_hypercube({"r": (0.1, 2), "x": (1, 20)}, members)
        tracemalloc.start()
        result = sl.ensemble(GROWTH, samples, np.linspace(0, 5, 200), chunk=200)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - result.nbytes

    overhead(2)
    assert overhead(4000) < 1.5 * overhead(400)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [({"r": [1, -1], "x": [1, 1]}, "member 1 has r = -1"), ({"r": [1]}, "no initial value for 'x'"),
     ({"rr": [1]}, "did you mean 'r'"), ({"r": [], "x": []}, "no rows"), ({"r": ["a"]}, "numbers")],
)  # fmt: skip
def test_bad_samples(samples, cause):
    with pytest.raises(sl.ModelError, match=cause):
        sl.ensemble(GROWTH, pd.DataFrame(samples), TIMES)


def test_threads_leave_the_warning_filters_alone():
    sl.ensemble(GROWTH, SAMPLES[:2], TIMES)
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as executor:
        sl.ensemble(GROWTH, SAMPLES, TIMES, executor, chunk=10)
    assert warnings.filters == before


@pytest.mark.parametrize(
    ("rate", "integral"),
    [("100*max(0, 1 - 100*abs(t - c))", lambda c: 1 + 0 * c),
     ("exp(50*(t - c))/(1 + exp(50*(t - c)))/100", lambda c: 1 - c / 100),
     ("sqrt(1 - t/100)/c", lambda c: 200 / 3 / c)],
)  # fmt: skip
def test_each_member_has_its_own_pulse_or_switch(rate, integral):
    c = np.array([13.0, 41.7, 77.77])
    result = sl.ensemble(sl.Model(f"S -> : {rate}*S", initial={"S": 1}), {"c": c}, [0, 100])
    np.testing.assert_allclose(result[:, -1, 0], np.exp(-integral(c)), rtol=1e-6)


def test_members_that_go_negative_are_named():
    with pytest.warns(UserWarning, match=r"members \[1\] go negative"):
        sl.ensemble(sl.Model("dx/dt = -a", initial={"x": 1}), {"a": [0.1, 2]}, [0, 1])


def test_hopeless_members_are_not_tried_one_by_one(monkeypatch):
    monkeypatch.setattr(integrate, "_EVALUATIONS", 1000)
    monkeypatch.setattr(stacked, "_EVALUATIONS", 1000)
    model = sl.Model("-> x : 1 + sin(w*t)", initial={"x": 1})
    with pytest.raises(sl.SolverError, match="in several members"):
        sl.ensemble(model, {"w": np.linspace(1e6, 2e6, 100)}, [0, 10])
