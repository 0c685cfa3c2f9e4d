"""The smoking-free state: the equilibrium in which every infected compartment is empty."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp
from scipy.sparse.csgraph import connected_components
from sympy.solvers.solveset import NonlinearError

from smokelib.analysis.budget import within
from smokelib.analysis.conservation import conserved
from smokelib.analysis.numeric import (
    at_random,
    autonomous,
    derivatives,
    exact_values,
    function_of_state,
)
from smokelib.errors import ModelError
from smokelib.expressions import exact
from smokelib.flows import Flow
from smokelib.model import Model, as_expression, chosen, require, system_of
from smokelib.system import System

_SECONDS = 3
_ADVICE = "give one with free_state={...}"


def new_cases(model: Model) -> list[Flow]:
    """The flows that enter an infected compartment from outside the infected set."""
    system = autonomous(model, "R0")
    if not model.infected:
        raise ModelError("name the compartments that carry the habit with infected=[...]")
    infected = set(map(sp.Symbol, model.infected))

    def progression(flow: Flow) -> bool:
        # In bare equations the loss that feeds a gain a*E can be hidden inside a lumped rate.
        inside = flow.rate.free_symbols & set(system.states)
        if system.given_flows or flow.source or len(inside) != 1:
            return False
        origin = inside.pop()
        linear = not system.equations[str(flow.target)].diff(origin).has(*system.states)
        return linear and origin in infected and origin.name != flow.target

    found = [
        flow
        for flow in model.flows
        if flow.target in model.infected
        and flow.source not in model.infected
        and not progression(flow)
    ]
    if not found:
        raise ModelError("no flow enters the infected compartments, so there are no new cases")
    return found


def free_state(
    model: Model, given: Mapping[str, Any] | None = None, *, numeric: bool = False
) -> dict[str, sp.Expr]:
    """The state, in symbols if a closed form is in reach and otherwise at the model's values.

    With `numeric`, the result is sure to be finite at the model's values.
    """
    system = system_of(model)
    cases = new_cases(model)
    if given is not None:
        return _given(model, given)
    start = _start(model, cases)
    empty = dict.fromkeys(map(sp.Symbol, model.infected), sp.S.Zero)
    states = tuple(x for x in system.states if x not in empty)
    field = tuple(system.equations[x.name].xreplace(empty) for x in states)
    begin = tuple(start[x.name] for x in states)
    sources = {flow.source for flow in cases} - {None}

    def usable(solutions: list[tuple] | None) -> dict[str, sp.Expr] | None:
        zero = dict.fromkeys(model.compartments, sp.S.Zero)
        options = [zero | dict(zip(map(str, states), s, strict=True)) for s in solutions or []]
        options = [s for s in options if not sources or any(s[str(x)] != 0 for x in sources)]
        if len(options) > 1 or numeric:
            options = [s for s in options if _feasible(model, s)]
        if len(options) > 1:
            options = [s for s in options if _attracts(model, s, field, states)]
        if len(options) > 1:
            raise ModelError(f"the model has several stable smoking-free states; {_ADVICE}")
        return options[0] if options else None

    if state := usable(_solve(field, states, begin)):
        return state
    at_values = tuple(side.xreplace(exact_values(model)) for side in field)
    solutions = _solve(at_values, states, begin)
    if state := usable(_settle(model, field, states, begin) if solutions is None else solutions):
        return state
    raise ModelError(
        "without smoking the population dies out or grows without limit, so there is no "
        f"smoking-free equilibrium; {_ADVICE}"
    )


def _given(model: Model, given: Mapping[str, Any]) -> dict[str, sp.Expr]:
    names = chosen(given, model.compartments, "compartment")
    state = dict.fromkeys(model.compartments, sp.S.Zero)
    state |= {
        name: as_expression(model, given[key]) for name, key in zip(names, given, strict=True)
    }
    for name, value in state.items():
        if value.is_negative or (name in model.infected and value != 0):
            raise ModelError(f"{name!r} cannot be {value} in a smoking-free state")
    return state


def _start(model: Model, cases: list[Flow]) -> dict[str, sp.Expr]:
    """Each separate population, gathered in the compartments that its new cases come from."""
    names, flows = model.compartments, system_of(model).flows
    links = np.zeros((len(names), len(names)))
    for flow in flows:
        if flow.source and flow.target:
            links[names.index(flow.source), names.index(flow.target)] = 1
    count, group = connected_components(links, directed=False)
    recovered = {flow.target for flow in flows if flow.source in model.infected}
    start = dict.fromkeys(names, sp.S.Zero)
    for label in range(count):
        members = [name for name, g in zip(names, group, strict=True) if g == label]
        sources = [name for name in members if any(flow.source == name for flow in cases)]
        sources = [name for name in sources if name not in recovered] or sources or members
        if not set(members) <= set(model.initial):
            start |= {name: _stand_in(system_of(model), name) for name in sources}
            continue
        total = exact(sum(model.initial[name] for name in members))
        if "N" in model.parameters and exact(model.parameters["N"]) == total:
            total = sp.Symbol("N")
        shares = [exact(model.initial[name]) for name in sources]
        shares = shares if any(shares) else [sp.S.One] * len(sources)
        start |= {name: total * s / sum(shares) for name, s in zip(sources, shares, strict=True)}
    return start


def _stand_in(system: System, name: str) -> sp.Symbol:
    """A symbol for the size of a closed population that has no initial values."""
    name += "_0"
    return _stand_in(system, name) if name in {*system.lines, *system.written} else sp.Symbol(name)


@lru_cache(maxsize=256)
def _solve(field: tuple, states: tuple, begin: tuple) -> list[tuple] | None:
    """The zeros of `field` that share the conserved totals of `begin`. None if too hard."""

    def work() -> list[tuple] | None:
        equations = list(field) + [
            sum(w * (x - x0) for w, x, x0 in zip(weights, states, begin, strict=True))
            for weights in conserved(field, states)
        ]
        try:
            solutions = list(sp.linsolve([sp.expand_mul(side) for side in equations], states))
        except NonlinearError:
            if not all(side.is_rational_function(*states) for side in equations):
                return None
            found = sp.solve(
                equations, states, dict=True, simplify=False, cubics=False, quartics=False
            )
            solutions = [tuple(s.get(x, x) for x in states) for s in found]
        if not solutions:
            return None
        # Whatever the equations still leave open keeps its starting value.
        open_values = dict(zip(states, begin, strict=True))
        return [tuple(sp.factor(x.xreplace(open_values)) for x in s) for s in solutions]

    return within(_SECONDS, work) if states else [()]


def _values(model: Model, state: Mapping[str, sp.Expr]) -> np.ndarray:
    """The state in floats. An unknown population size counts as 1."""
    values = exact_values(model)
    values |= {x: sp.S.One for v in state.values() for x in v.free_symbols - values.keys()}
    return np.array([complex(sp.S(value.xreplace(values))) for value in state.values()])


def _feasible(model: Model, state: Mapping[str, sp.Expr]) -> bool:
    point = _values(model, state)
    return bool(np.isfinite(point).all() and not point.imag.any() and (point.real >= 0).all())


def _attracts(model: Model, state: Mapping[str, sp.Expr], field: tuple, states: tuple) -> bool:
    slopes = function_of_state(model, derivatives(field, states))(_values(model, state).real)
    if not np.isfinite(slopes).all():
        return False
    return bool(np.linalg.eigvals(slopes).real.max() <= 1e-10 * np.abs(slopes).max())


def _settle(model: Model, field: tuple, states: tuple, begin: tuple) -> list[tuple]:
    """Where the smoking-free population ends up, found by running it."""
    rates = function_of_state(model, field)
    slopes = function_of_state(model, derivatives(field, states))
    place = np.eye(len(model.compartments))[:, [model.compartments.index(x.name) for x in states]]
    start = _values(model, dict(zip(map(str, states), begin, strict=True))).real
    size = start.max() or 1.0

    def escapes(time: float, point: np.ndarray) -> float:
        return 1e30 * size - np.abs(point).max()

    escapes.terminal = True  # type: ignore[attr-defined]
    run = within(
        5 * _SECONDS,
        lambda: solve_ivp(
            lambda t, x: rates(place @ x), (0, 1e12), start, "LSODA",
            rtol=1e-9, atol=1e-14 * size, events=escapes,
        ),
    )  # fmt: skip
    if run is None or run.status != 0 or not np.isfinite(point := run.y[:, -1]).all():
        return []
    step = np.linalg.lstsq(slopes(place @ point), rates(place @ point), rcond=1e-12)[0]
    if not np.allclose(run.y[:, -2], point, rtol=1e-5, atol=1e-12 * size):
        return []
    return [tuple(sp.Float(x) if x > 1e-12 * size else sp.S.Zero for x in point - step)]


def require_size(model: Model, formulas: Any) -> None:
    """Ask for initial values if `formulas` depend on the size of a closed population."""
    if formulas.free_symbols - set(system_of(model).parameters):
        require(model, model.compartments, model.initial)
        require(model, formulas.free_symbols, model.parameters)


def is_general(model: Model, state: Mapping[str, sp.Expr]) -> bool:
    """Whether `state` is an equilibrium at other parameter values than the model's too."""
    drift = system_of(model).field.xreplace({sp.Symbol(x): value for x, value in state.items()})
    return all(abs(complex(value)) < 1e-20 for value in at_random(drift))
