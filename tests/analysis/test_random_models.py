"""Properties that every small compartmental model must have."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import smokelib as sl

rates = st.integers(1, 40).map(lambda n: n / 20)


@st.composite
def models(draw, closed=False):
    others = ["S", "V"][: draw(st.integers(1, 2))]
    infected = ["A", "B", "C"][: draw(st.integers(1, 3))]
    names = others + infected
    lines = [f"N = {' + '.join(names)}"]
    values = {}

    def flow(source, target, shape):
        values[name := f"k{len(values)}"] = draw(rates)
        lines.append(f"{source} -> {target} : {name}*{shape}")

    mixing = draw(st.sampled_from(["", "/N"]))
    for source in others:
        target, spreader = draw(st.sampled_from(infected)), draw(st.sampled_from(infected))
        flow(source, target, f"3*{source}*{spreader}{mixing}")
    for source in names:
        allowed = [x for x in (names if source in infected else others) if x != source]
        for target in draw(st.lists(st.sampled_from(allowed), unique=True)) if allowed else []:
            flow(source, target, source)
    for name in names:
        if not closed:
            flow(name, "", name)
        elif name != "S":
            flow(name, "S", name)
    if not closed:
        flow("", "S", "1")
    return sl.Model("\n".join(lines), infected, values, {name: draw(rates) for name in names})


@given(models() | models(closed=True))
def test_the_free_state_is_stable_exactly_when_r0_is_below_one(model):
    r0 = sl.r0(model)
    assume(abs(r0 - 1) > 1e-6)
    free = sl.equilibria(model)[0]
    assert not any(free.state[name] for name in model.infected)
    assert free.stable == (r0 < 1)


@given(models() | models(closed=True))
def test_each_equilibrium_zeroes_the_equations_and_both_methods_agree(model):
    found = sl.equilibria(model)
    assert found
    for each, other in zip(found, sl.equilibria(model, "search"), strict=True):
        assert min(each.state.values()) >= 0
        assert each.state == pytest.approx(other.state, abs=1e-5)
        for side in model.equations.values():
            assert model.evaluate(side, **each.state) == pytest.approx(0, abs=1e-8)


@given(models(closed=True))
def test_a_closed_population_keeps_its_total(model):
    totals = sl.simulate(model, np.linspace(0, 50, 20)).sum(axis=1)
    np.testing.assert_allclose(totals, sum(model.initial.values()), rtol=1e-9)


@given(models())
def test_a_model_rewritten_as_equations_has_the_same_r0(model):
    text = "\n".join(f"d{name}/dt = {side}" for name, side in model.equations.items())
    assert sl.r0(sl.Model(text, model.infected, model.parameters)) == pytest.approx(sl.r0(model))
