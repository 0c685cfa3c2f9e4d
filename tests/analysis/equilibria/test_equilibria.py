import numpy as np
import pytest

import smokelib as sl
from smokelib.analysis.equilibria import equilibria

both_methods = pytest.mark.parametrize("method", ["exact", "search"])


@both_methods
def test_sis_with_births(sis, method):
    free, endemic = found = sl.equilibria(sis, method)
    assert found.method == method
    assert (free.kind, free.stable, endemic.kind, endemic.stable) == (
        "saddle",
        False,
        "stable node",
        True,
    )
    assert endemic.state == pytest.approx({"S": 1 / 3, "I": 2 / 3})
    np.testing.assert_allclose(endemic.eigenvalues, [-0.02, -0.2])


@both_methods
def test_bistability(method):
    found = sl.equilibria(sl.Model("dx/dt = x*(x - 1)*(3 - x)*(x + 2)"), method)
    assert [e.state["x"] for e in found] == pytest.approx([0, 1, 3])
    assert [e.stable for e in found] == [True, False, True]


@both_methods
def test_a_continuum_is_one_entry(sir, method):
    (found,) = sl.equilibria(sir, method)
    assert (found.kind, found.stable, found.state["I"]) == ("continuum", None, 0)
    assert sum(found.state.values()) == pytest.approx(1000)


@both_methods
def test_a_conserved_total_is_fixed_by_the_initial_state(method):
    model = sl.Model("S -> I : S*I/50\nI -> S : I", ["I"], initial={"S": 199, "I": 1})
    free, endemic = sl.equilibria(model, method)
    assert endemic.state == pytest.approx({"S": 50, "I": 150})
    assert (free.stable, endemic.stable) == (False, True)


def test_linearisation_that_cannot_tell(sis):
    (found,) = sl.equilibria(sis.with_values(beta=0.1))
    assert (found.stable, found.kind) == (None, "non-hyperbolic")
    _, centre = sl.equilibria(sl.Model("dx/dt = x - x*y\ndy/dt = x*y - y"))
    assert (centre.stable, centre.kind) == (None, "centre")


def test_a_barely_endemic_state_is_kept_apart(sis):
    _, endemic = sl.equilibria(sis.with_values(beta=0.1 * (1 + 1e-8)))
    assert endemic.state["I"] == pytest.approx(1e-8, rel=1e-5) and endemic.stable


def test_zeros_of_a_denominator_are_not_equilibria():
    model = sl.Model("N = S + I\n-> S : 1\nS -> I : 4*S*I/N\nS -> : S\nI -> : 2*I", ["I"])
    states = [list(e.state.values()) for e in sl.equilibria(model)]
    np.testing.assert_allclose(states, [[1, 0], [1 / 3, 1 / 3]])


def test_other_rates_are_searched():
    found = sl.equilibria(sl.Model("dx/dt = x*(5*exp(-x) - 1)"))
    assert found.method == "search"
    assert [e.state["x"] for e in found] == pytest.approx([0, np.log(5)])
    assert len(sl.equilibria(sl.Model("dx/dt = 1 + x"))) == 0


def test_slow_algebra_gives_way_to_the_search(monkeypatch):
    model = sl.load("habte2022")
    exact = sl.equilibria(model)
    monkeypatch.setattr(equilibria, "_WORK", 0)
    searched = sl.equilibria(model)
    assert (exact.method, searched.method) == ("exact", "search")
    for a, b in zip(exact, searched, strict=True):
        assert a.state == pytest.approx(b.state)


@pytest.mark.parametrize("size", [1e-2, 1e4, 1e8])
def test_the_search_finds_the_scale_of_the_population(size):
    model = sl.Model(
        "-> S : S*(1 - S/K)\nS -> I : S*I*exp(-I/(10*K))/(2*K)\nI -> : I/4", ["I"], {"K": size}
    )
    assert [e.state["S"] / size for e in sl.equilibria(model)] == pytest.approx(
        [0, 1, 0.552], abs=1e-3
    )


def test_a_rate_with_many_factors_is_not_multiplied_out():
    factors = "*".join(f"(1 + I/{100 + i})" for i in range(24))
    model = sl.Model(f"dI/dt = 2*I*(1 - I) - I*{factors}", ["I"], initial={"I": 0.1})
    _, endemic = sl.equilibria(model)
    size = endemic.state["I"]
    assert 2 * (1 - size) == pytest.approx(np.prod(1 + size / np.arange(100, 124)))
