"""R0 belongs to the system, so no way of writing the system may change it."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import smokelib as sl
from smokelib.expressions import as_text

pytestmark = pytest.mark.filterwarnings("error")
rates = st.integers(1, 40).map(lambda n: n / 20)
S, V, R = sp.symbols("S V R")


@st.composite
def systems(draw):
    """Flows that keep the total at 1, their values, and R0 from matrices built beside them."""
    infected = sp.symbols("A B C")[: draw(st.integers(1, 3))]
    flows, values = [], {}

    def rate(share=False):
        values[name := f"k{len(values)}"] = draw(rates) / (2.5 if share else 1)
        return sp.Symbol(name)

    mu, p = rate(), rate(share=True)
    vital = draw(st.booleans())
    free = {S: 1 - p, V: p} if vital else {S: 1, V: 0}
    if vital:
        flows += [(None, S, (1 - p) * mu), (None, V, p * mu)]
        flows += [(x, None, mu * x) for x in (S, V, R, *infected)]
    F, T = sp.zeros(len(infected)), sp.eye(len(infected)) * (mu if vital else 0)
    for source in (S, V) if vital else (S,):
        i, j = (draw(st.integers(0, len(infected) - 1)) for _ in range(2))
        contact = draw(st.sampled_from([1, 1 - p])) * rate()
        crowding = draw(st.sampled_from([1, 1 + rate() * infected[j]]))
        flows.append((source, infected[i], contact * source * infected[j] / crowding))
        F[i, j] += contact * free[source]
    for i, x in enumerate(infected):
        others = [y for y in (S, *infected) if y != x]
        for target in (R, *draw(st.lists(st.sampled_from(others), unique=True))):
            speed = draw(st.sampled_from([1, 1 - p])) * rate()
            flows.append((x, target, speed * x))
            T[i, i] += speed
            if target in infected:
                T[infected.index(target), i] -= speed
    if draw(st.booleans()):
        flows.append((R, S, rate() * R))
    F, T = (np.array(matrix.subs(values), float) for matrix in (F, T))
    return flows, infected, values, np.abs(np.linalg.eigvals(F @ np.linalg.inv(T))).max()


def with_guards(draw, flows, infected):
    guards = [lambda x: x, lambda x: sp.Max(x, 0), lambda x: sp.Max(x, -x), lambda x: sp.Min(x, 50)]
    guarded = []
    for source, target, rate in flows:
        guard = draw(st.sampled_from(guards))
        inner = rate.xreplace({x: guard(x) for x in (S, *infected)})
        guarded.append((source, target, guard(rate) if draw(st.booleans()) else inner))
    return guarded


def as_net_rates(draw, flows, infected):
    net = {}
    for source, target, rate in flows:
        if (target, source) in net:
            net[target, source] -= rate
        else:
            net[source, target] = net.get((source, target), 0) + rate
    return [(*ends, rate) for ends, rate in net.items()]


def as_split_reactions(draw, flows, infected):
    halves = [half for a, b, rate in flows for half in ((a, None, rate), (None, b, rate))]
    return [half for half in halves if half[0] or half[1]]


def with_a_counter(draw, flows, infected):
    cases = [rate for a, b, rate in flows if a in (S, V) and b in infected]
    deaths = [rate for a, b, rate in flows if b is None]
    return [*flows, (None, sp.Symbol("K"), sum(draw(st.sampled_from([cases, deaths])) or cases))]


@settings(max_examples=60, phases=[Phase.generate])
@given(systems(), st.data())
def test_no_rewriting_changes_r0(system, data):
    flows, infected, values, expected = system
    draw, start = data.draw, {S: 0.5, R: 0.2, **dict.fromkeys(infected, 0.3 / len(infected))}
    equations = draw(st.booleans())
    for rewrite in (
        with_a_counter,
        with_guards,
        draw(st.sampled_from([as_net_rates, as_split_reactions])),
    ):
        flows = rewrite(draw, flows, infected) if draw(st.booleans()) else flows
    flows = draw(st.permutations(flows))
    lines = [f"{a or ''} -> {b or ''} : {as_text(rate)}" for a, b, rate in flows]
    if equations:
        sides = {sp.Symbol(x): side for x, side in sl.Model("\n".join(lines)).equations.items()}
        if draw(st.booleans()):
            del sides[S]
            rest = sum(x for x in sides if x.name != "K")
            sides = {x: side.xreplace({S: 1 - rest}) for x, side in sides.items()}
        expand = sp.expand if draw(st.booleans()) else sp.S
        lines = [f"d{x}/dt = {as_text(expand(side))}" for x, side in sides.items()]
    model = sl.Model("\n".join(lines), map(str, infected), values)
    model = model.with_values(**{x: start.get(sp.Symbol(x), 0) for x in model.compartments})
    assert sl.r0(model) == pytest.approx(expected, rel=1e-9), model.text
