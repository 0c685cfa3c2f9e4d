"""An explorer's phase plane and bifurcation diagram, as data for the browser."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.conservation import conserved, populations
from smokelib.analysis._numerics.values import autonomous
from smokelib.analysis.dynamics.simulate import simulate
from smokelib.analysis.equilibria.continuation import Continuation
from smokelib.analysis.equilibria.equilibria import equilibria
from smokelib.errors import ModelError, listed
from smokelib.views.bifurcations import stretches
from smokelib.views.sliders import Explorer, quantity


def plane_spec(explorer: Explorer, tree: Callable[[sp.Expr, dict], Any]) -> dict[str, Any]:
    """The two rates in terms of the two axes, the parameters and the initial state."""
    model, system = explorer.model, autonomous(explorer.model, "a phase plane")
    axes = tuple(map(sp.Symbol, explorer.plane))
    others = [x for x in system.states if x not in axes]
    start = {x: sp.Dummy() for x in system.states}
    totals = [
        sum(w * (x - start[x]) for w, x in zip(weights, (*others, *axes), strict=True))
        for weights in conserved([system.equations[x.name] for x in (*others, *axes)], [*start])
        if any(weights[: len(others)])
    ]
    solved = (sp.solve(totals, others, dict=True) or [{}])[0] if totals else {}
    rates = tuple(system.equations[x.name].xreplace(solved) for x in axes)
    if loose := [x.name for x in others if sp.Tuple(*rates).has(x)]:
        raise ModelError(
            f"the rates of {listed(explorer.plane)} depend on {listed(loose)} too, so they have no "
            "phase plane; reduce the model to two equations, or draw a projection with phase_plane"
        )
    given = [*map(sp.Symbol, model.parameters), *start.values()]
    places = {x: ["x", i] for i, x in enumerate(axes)} | {p: ["p", i] for i, p in enumerate(given)}
    return {
        "axes": [quantity(model, name) for name in explorer.plane],
        "size": _size(explorer),
        "rates": [tree(rate, places) for rate in rates],
        "slopes": [tree(entry, places) for entry in derivatives(rates, axes)],
        "others": [[x.name, tree(v, places)] for x, v in solved.items() if not v.has(*others)],
    }


def _size(explorer: Explorer) -> list[float]:
    """Each axis reaches past the model's range, or else past every solution and equilibrium."""
    model, names = explorer.model, explorer.plane
    if all(name in model.ranges for name in names):
        return [1.03 * model.ranges[name][1] for name in names]
    with warnings.catch_warnings(action="ignore"):
        runs = [simulate(each, explorer.times) for each in (model, *explorer.presets.values())]
        states = [run.max() for run in runs] + [each.state for each in equilibria(model)]
    return [
        1.03 * model.ranges[name][1]
        if name in model.ranges
        else float(1.1 * max(state.get(name, 0) for state in states) or 1)
        for name in names
    ]


def branches_spec(explorer: Explorer, result: Continuation) -> dict[str, Any]:
    """The branches as solid and dashed lines, for the first infected compartment on show."""
    model, table = explorer.model, result.branches
    name = next(x for x in _by_interest(explorer) if x in table)
    (slider,) = explorer.sliders
    counters = [x for x in model.compartments if x not in table]
    groups = [[x for x in members if x in table] for members in populations(model)]
    return {
        "axes": [quantity(model, result.parameter), quantity(model, name)],
        "limits": [slider.low, slider.high],
        "top": float(1.08 * np.max(table[name]) or 1),
        "lines": [[stable, points.tolist()] for stable, points in stretches(result, name)],
        "points": [
            [each.kind.replace("hopf", "Hopf"), [each.value, each.state[name]]]
            for each in result.points
        ],
        "counters": counters,
        "populations": [members for members in groups if members],
    }


def _by_interest(explorer: Explorer) -> list[str]:
    model, show = explorer.model, explorer.show
    return [*(x for x in show if x in model.infected), *show, *model.infected, *model.compartments]
