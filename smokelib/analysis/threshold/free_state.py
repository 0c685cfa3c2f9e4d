"""The smoking-free state: the equilibrium in which every infected compartment is empty."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp
from sympy.utilities.iterables import connected_components

from smokelib.analysis._numerics.algebra import at_random, at_zero, derivatives
from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.compiled import function_of_state
from smokelib.analysis._numerics.conservation import conserved
from smokelib.analysis._numerics.counters import rewritten, sinks, with_system
from smokelib.analysis._numerics.guards import branches, guards, unguarded
from smokelib.analysis._numerics.values import exact_values
from smokelib.analysis.threshold.closed_population import start
from smokelib.analysis.threshold.free_equations import count_totals, zeros
from smokelib.analysis.threshold.new_cases import NoNewCases, check_threshold, split
from smokelib.arguments import table
from smokelib.errors import ModelError
from smokelib.expressions import exact
from smokelib.model import Model, as_expression, exact_parameters, require, system_of

_WORK_TO_SETTLE = 15
_ADVICE = "give one with free_state={...}, or --free-state on the command line"

State = dict[str, sp.Expr]


@dataclass(frozen=True)
class FreeState:
    """The `state`, and the `others` that a reader might mean, each under its reason.

    It is `general` if its formulas hold at other values of the parameters too, and `steady`
    unless the population grows or shrinks while keeping these proportions.
    """

    state: State
    others: dict[str, State] = field(default_factory=dict)
    general: bool = True
    steady: bool = True


def free_state(
    model: Model, given: Mapping[str, Any] | None = None, *, numeric: bool = False
) -> State:
    """The state, in symbols if a closed form is in reach and otherwise at the model's values."""
    if not (found := find(model, given, numeric=numeric)).steady:
        raise ModelError("without smoking the population grows or shrinks, and has no equilibrium")
    return found.state


def find(
    model: Model, given: Mapping[str, Any] | None = None, *, numeric: bool, symbolic: bool = True
) -> FreeState:
    """With `numeric`, the state is sure to be finite at the model's values."""
    check_threshold(model)
    if given is not None:
        return FreeState(_given(model, given))
    rough = {x: exact(model.initial.get(x, 0.1)) for x in model.compartments}
    smooth = smoothed(model, rough | dict.fromkeys(model.infected, sp.S.Zero))
    if not (cases := split(smooth)).new and cases.general and not cases.doubts:
        raise NoNewCases("no flow enters the infected compartments, so there are no new cases")
    begin = start(smooth, cases)
    search = _Search(model, smooth, begin.sources, numeric, symbolic)
    found = search.steady(begin.state) or search.proportions(begin.state)
    if found is None:
        raise ModelError(
            "there is no smoking-free equilibrium at these values: without smoking, the group that "
            f"could take it up dies out, goes negative or grows without limit; {_ADVICE}"
        )
    for reason, other in begin.others.items():
        if (there := search.steady(other)) and there.state != found.state:
            found.others[reason] = there.state
    at = {sp.Symbol(name): value for name, value in found.state.items()}
    for source in begin.sources:
        drained = begin.state[source] != 0 and source.xreplace(at) == 0
        if drained and conserved(search.field, search.states):
            reason = f"{str(source)!r} empties in the end, even without smoking"
            found.others[reason] = search.named([begin.state[x] for x in search.states])
    return found


def smoothed(model: Model, state: State) -> Model:
    """The model with each max or min replaced by the branch that it takes just inside `state`."""
    system = system_of(model)
    rates = sp.Tuple(*system.field, *(system.expand(flow.rate) for flow in system.given_flows))
    if not (corners := guards(model, rates)):
        return model
    taken = branches(model, corners, {sp.Symbol(name): value for name, value in state.items()})
    return with_system(model, rewritten(system, lambda rate: unguarded(rate.xreplace(taken))))


class _Search:
    """Solves the equations of the uninfected, leaving out those that only keep a tally."""

    def __init__(
        self, model: Model, smooth: Model, sources: list[sp.Expr], numeric: bool, symbolic: bool
    ) -> None:
        self.model, self.smooth, self.sources = model, smooth, sources
        self.numeric, self.symbolic = numeric, symbolic
        self.empty = dict.fromkeys(map(sp.Symbol, model.infected), sp.S.Zero)
        idle = {*model.infected, *sinks(model)}
        self.states = tuple(x for x in system_of(model).states if x.name not in idle)
        self.field, self.guarded = (
            tuple(unguarded(sp.S(at_zero(m, m.equations[x.name], self.empty))) for x in self.states)
            for m in (smooth, model)
        )

    def named(self, values: Any) -> State:
        zero = dict.fromkeys(self.model.compartments, sp.S.Zero)
        return zero | dict(zip(map(str, self.states), values, strict=True))

    def steady(self, start: Mapping[sp.Expr, sp.Expr]) -> FreeState | None:
        """The equilibrium that has the conserved totals of `start`."""
        return self._zero(self.field, self.guarded, tuple(start[x] for x in self.states))

    def proportions(self, start: Mapping[sp.Expr, sp.Expr]) -> FreeState | None:
        """The lasting make-up of a growing or shrinking population, if R0 is blind to its size."""
        infected = tuple(self.empty)
        slopes = derivatives(tuple(self.smooth.equations[x.name] for x in infected), infected)
        slopes = at_zero(self.model, slopes, self.empty)
        sides = dict(zip(self.states, self.field, strict=True))
        ties = [(x, y) for x in sides for y in sides if sides[x].has(y)]
        groups = connected_components((self.states, ties))
        for group in (*groups, self.states):
            change = at_random(slopes - slopes.xreplace({x: 2 * x for x in group}))
            if slopes.has(sp.nan, sp.zoo) or any(abs(complex(entry)) > 1e-20 for entry in change):
                continue
            growth = sp.Add(*(sides[x] for x in group)) / sp.Add(*group)
            growth = within(1, lambda growth=growth: sp.cancel(growth)) or growth  # type: ignore[misc]
            held = tuple(sides[x] - (growth * x if x in group else 0) for x in self.states)
            if found := self._zero(held, held, tuple(start[x] for x in self.states)):
                return FreeState(found.state, general=found.general, steady=False)
        return None

    def _zero(self, field: tuple, guarded: tuple, begin: tuple) -> FreeState | None:
        model, states = self.model, self.states
        if self.symbolic and not _degenerate(model, field, states):
            state = self._usable(zeros(field, states, begin), field, guarded)
            if state:
                return FreeState(state, general=field == guarded)
        values = exact_values(model)
        solutions = zeros(tuple(side.xreplace(values) for side in field), states, begin)
        state = self._usable(solutions, field, guarded)
        if not state and (solutions is None or field != guarded):
            state = self._usable(_settle(model, guarded, states, begin), guarded, guarded)
        return FreeState(state, general=False) if state else None

    def _usable(self, solutions: list[tuple] | None, field: tuple, guarded: tuple) -> State | None:
        model, options = self.model, []
        for solution in solutions or []:
            at = self.empty | dict(zip(self.states, solution, strict=True))
            at_risk = not self.sources or any(x.xreplace(at) != 0 for x in self.sources)
            gaps = sp.Tuple(*(a - b for a, b in zip(field, guarded, strict=True))).xreplace(at)
            if at_risk and not any(at_random(gaps.xreplace(exact_parameters(model)))):
                options.append(self.named(solution))
        if len(options) > 1 or self.numeric:
            options = [s for s in options if _feasible(model, s)]
        if len(options) > 1:
            options = [s for s in options if _attracts(model, s, field, self.states)]
        if len(options) > 1:
            choices = " and ".join(f"({describe(model, state)})" for state in options[:4])
            raise ModelError(
                f"the model has several stable smoking-free states, {choices}; {_ADVICE}"
            )
        return options[0] if options else None


def describe(model: Model, state: State) -> str:
    """The occupied compartments, as --free-state takes them."""
    values = {name: value.xreplace(exact_parameters(model)) for name, value in state.items()}
    return ",".join(
        f"{name}={float(value):.10g}" if value.is_number else f"{name}={value}"
        for name, value in values.items()
        if value != 0
    )


def _degenerate(model: Model, field: tuple, states: tuple) -> bool:
    """Whether a rate that is switched off frees a total that it would otherwise fix."""
    off = {p: value for p, value in exact_parameters(model).items() if value in (0, 1)}
    if not off or not states or not set(system_of(model).lines) <= set(model.parameters):
        return False
    there = [side.xreplace(off) for side in field]
    return count_totals(there, states) > count_totals(field, states)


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
        _WORK_TO_SETTLE,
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
