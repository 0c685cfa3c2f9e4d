"""The smoking-free state: the equilibrium in which every infected compartment is empty."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.solvers.solveset import NonlinearError

from smokelib.analysis._numerics.algebra import at_random, at_zero, derivatives
from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.compiled import function_of_state
from smokelib.analysis._numerics.conservation import conserved, populations, steps_between
from smokelib.analysis._numerics.values import exact_values
from smokelib.analysis.threshold.new_cases import new_cases
from smokelib.arguments import table
from smokelib.errors import ModelError
from smokelib.expressions import exact
from smokelib.flows import Flow
from smokelib.model import Model, as_expression, exact_parameters, require, system_of
from smokelib.system import System

_WORK = 3
_ADVICE = "give one with free_state={...}"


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
    field = tuple(sp.S(at_zero(model, system.equations[x.name], empty)) for x in states)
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

    if not _degenerate(model, field, states) and (state := usable(_solve(field, states, begin))):
        return state
    values = exact_values(model)
    solutions = _solve(tuple(side.xreplace(values) for side in field), states, begin)
    if state := usable(_settle(model, field, states, begin) if solutions is None else solutions):
        return state
    raise ModelError(
        "there is no smoking-free equilibrium at these values: without smoking, the group that "
        f"could take it up dies out, goes negative or grows without limit; {_ADVICE}"
    )


def _degenerate(model: Model, field: tuple, states: tuple) -> bool:
    """Whether a rate that is switched off frees a total that it would otherwise fix."""
    off = {p: value for p, value in exact_parameters(model).items() if value in (0, 1)}
    if not off or not states or not set(system_of(model).lines) <= set(model.parameters):
        return False
    there = [side.xreplace(off) for side in field]
    return len(conserved(there, states)) > len(conserved(field, states))


def free_point(model: Model) -> np.ndarray:
    """The smoking-free state at the model's values."""
    state = free_state(model, numeric=True)
    require_size(model, sp.Matrix(list(state.values())))
    return _values(model, state).real


def _given(model: Model, given: Mapping[str, Any]) -> dict[str, sp.Expr]:
    given = table(given, "free_state", model.compartments)
    state = dict.fromkeys(model.compartments, sp.S.Zero)
    state |= {name: as_expression(model, value) for name, value in given.items()}
    for name, value in state.items():
        if value.has(*system_of(model).states):
            raise ModelError(f"give {name!r} in numbers and parameters, not as {value}")
        if value.is_negative or (name in model.infected and value != 0):
            raise ModelError(f"{name!r} cannot be {value} in a smoking-free state")
    return state


def _start(model: Model, cases: list[Flow]) -> dict[str, sp.Expr]:
    """Everyone, moved back to the nearest compartments that new cases come from."""
    names = model.compartments
    steps = steps_between(model)
    start = dict.fromkeys(names, sp.S.Zero)
    for members in populations(model):
        sources = [x for x in members if any(flow.source == x for flow in cases)] or members
        if not set(members) <= set(model.initial):
            start |= {name: _stand_in(system_of(model), name) for name in sources}
            continue
        for name in members:
            distance = {x: steps[names.index(x), names.index(name)] for x in sources}
            homes = [x for x in sources if distance[x] == min(distance.values())]
            shares = [exact(model.initial[x]) for x in homes]
            shares = shares if any(shares) else [sp.S.One] * len(homes)
            for home, share in zip(homes, shares, strict=True):
                start[home] += exact(model.initial[name]) * share / sum(shares)
        # In beta*S*I/N with N a parameter, N stands for the total, and should cancel.
        total = sum(start[name] for name in sources)
        divisors = [sp.denom(flow.rate) for flow in cases]
        for size in divisors:
            if total and size.is_Symbol and model.parameters.get(size.name) == float(total):
                start |= {name: start[name] * size / total for name in sources}
                break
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

    return within(_WORK, work) if states else [()]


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
    from scipy.integrate import solve_ivp  # Slow to import, and seldom needed.

    rates = function_of_state(model, field)
    slopes = function_of_state(model, derivatives(field, states))
    place = np.eye(len(model.compartments))[:, [model.compartments.index(x.name) for x in states]]
    start = _values(model, dict(zip(map(str, states), begin, strict=True))).real
    size = start.max() or 1.0

    def escapes(time: float, point: np.ndarray) -> float:
        return 1e30 * size - np.abs(point).max()

    escapes.terminal = True  # type: ignore[attr-defined]
    run = within(
        5 * _WORK,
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
