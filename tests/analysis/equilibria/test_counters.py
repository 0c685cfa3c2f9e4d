"""A tally of deaths or cases grows for ever, and must not hide the steady state of the rest."""

import pytest

import smokelib as sl

SIR = "-> S : mu\nS -> I : beta*S*I\nI -> R : g*I\nS -> : mu*S\nI -> : mu*I\nR -> : mu*R\n"
COUNTERS = ["I -> D : 0.05*I", "I -> : 0.05*I\n-> D : mu*(S + I + R)\n-> C : beta*S*I + D"]


@pytest.mark.parametrize("counter", COUNTERS)
def test_counters_are_set_aside(counter):
    model = sl.Model(SIR + counter, ["I"], {"mu": 0.02, "beta": 0.5, "g": 0.1})
    _, endemic = found = sl.equilibria(model)
    assert endemic.state == pytest.approx({"S": 0.34, "I": 0.077647, "R": 0.388235}, abs=1e-6)
    assert endemic.stable and "D" in found.counters and "Set aside" in found._repr_html_()
    assert sl.bifurcation(model, "beta").critical == pytest.approx(0.17)
    branches = sl.continuation(model, "beta", (0.1, 0.3))
    assert [point.value for point in branches.points] == pytest.approx([0.17])
    assert "transcritical" in branches._repr_html_()


def test_a_counter_in_a_closed_population():
    model = sl.Model("S -> I : S*I/2\nI -> S : I/4\n-> C : S*I/2", ["I"], {}, {"S": 0.9, "I": 0.1})
    assert sl.equilibria(model)[1].state == pytest.approx({"S": 0.5, "I": 0.5})


def test_a_sink_that_a_total_fixes_stays(sir):
    model = sl.Model("S -> I : S*I\nI -> R : I", ["I"], {}, sir.initial)
    assert list(sl.equilibria(model)[0].state) == ["S", "I", "R"]
