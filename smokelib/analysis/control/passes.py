"""A control problem in numbers: its grid, its states forwards, and its adjoints backwards."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.compiled import lambdified
from smokelib.analysis._numerics.integrate import Exhausted, integrate
from smokelib.analysis._numerics.landmarks import landmarks
from smokelib.analysis._numerics.periods import Period, Timetable
from smokelib.analysis._numerics.values import initial_vector
from smokelib.analysis.control.hermite_simpson import Linear, gaps
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import TIME
from smokelib.model import Model, exact_parameters, system_of
from smokelib.switches import held

_INTERVALS, _FEWEST = 400, 8
# The most entries that the Jacobians along a path may hold, and evaluations of rates in a sweep.
_MAX_ENTRIES, _MAX_EVALUATIONS = 50_000_000, 3_000_000
RTOL = 1e-9


@dataclass(frozen=True)
class Grid:
    """Knots (even rows) and midpoints (odd rows), evenly spaced within each period.

    A control can jump at a date, so a date is an interval of no length. `rows` are those of each
    period, `steps` the lengths of the intervals, and `weights` those of the rows in a mean.
    """

    times: np.ndarray
    flags: np.ndarray
    steps: np.ndarray
    weights: np.ndarray
    rows: list[slice]
    halvings: int


@dataclass(frozen=True)
class Path:
    """A solution at each row of a grid, `integrated` to `rtol` or corrected from one that was.

    `size` is the cost with every part taken as positive. It is `resolved` if no pulse is lost.
    """

    grid: Grid
    controls: np.ndarray
    states: np.ndarray
    adjoints: np.ndarray
    cost: float
    size: float
    resolved: bool
    rtol: float
    integrated: bool = True


class ControlProblem:
    """A problem compiled to numbers. Controls are linear between the points of a grid."""

    def __init__(
        self, model: Model, running: sp.Expr, final: sp.Expr,
        adjoints: tuple[sp.Symbol, ...], bounds: dict[str, tuple[float, float]], horizon: float,
    ) -> None:  # fmt: skip
        system = system_of(model)
        x, u = system.states, tuple(map(sp.Symbol, bounds))
        values = {p: value for p, value in exact_parameters(model).items() if p not in u}
        self.names, self.horizon, self.start = list(bounds), horizon, initial_vector(model)
        self.low, self.high = np.array(list(bounds.values())).reshape(-1, 2).T

        def in_numbers(formula: sp.Expr) -> sp.Expr:
            return sp.S(held(formula, values).xreplace(values))

        table = Timetable(tuple(map(in_numbers, (*system.field, running))), ())
        self.periods = table.periods([], 0.0, horizon)
        rates, final = table.formulas, in_numbers(final)
        H = rates[-1] + sum(a * rate for a, rate in zip(adjoints, rates, strict=False))

        def along(formulas: Sequence[sp.Expr]) -> Callable[..., np.ndarray]:
            """Formulas as a function of rows of states and controls, and adjoints if they occur."""
            entries = {i: formula for i, formula in enumerate(formulas) if formula != 0}
            arguments = (x, u, adjoints, table.inputs, TIME)
            function = cache(lambda: lambdified(arguments, tuple(entries.values()), "numpy"))

            def rows(x: np.ndarray, u: np.ndarray, grid: Grid, a: Any = None) -> np.ndarray:
                result = np.zeros((len(formulas), len(x)))
                found = function()(x.T, u.T, (x if a is None else a).T, grid.flags, grid.times)
                for i, row in zip(entries, found, strict=True):
                    result[i] = row
                return result.T

            return rows

        self.between = _between(len(u))
        self.field = lambdified(((*x, sp.Dummy()), u, table.inputs, TIME), rates, "math")
        self.marks = [
            landmarks(rates, table.inputs, period.flags, np.array(period[:2]))
            for period in self.periods
        ]
        self.rates, self.evaluations = along(rates), 0
        self.priced = _priced(x, rates, final)
        felt = tuple(rates[i] for i in (*self.priced, -1))
        self.slopes = along(list(derivatives(felt, tuple(x[i] for i in self.priced))))
        self.final = lambdified((x, TIME), (final, *derivatives((final,), x)), "numpy")
        self.gradients = [along([H.diff(lever)]) for lever in u]
        self.curvatures = [along([H.diff(lever, 2)]) for lever in u]
        self.coupled = any(H.diff(a).has(b) for a, b in combinations(u, 2))
        self.quadratic = [not H.diff(lever, 2).has(lever) for lever in u]

    def grid(self, halvings: int) -> Grid:
        times: list[float] = []
        flags, steps, weights, rows = [], [], [], []
        for begin, end, length, on in self.periods:
            count = max(_FEWEST, round(_INTERVALS * length / self.horizon)) << halvings
            rows.append(slice(len(times), len(times) + 2 * count + 1))
            times += [*np.linspace(begin, end, 2 * count + 1), end]
            flags += [on] * (2 * count + 2)
            steps += [length / count] * count + [0]
            weights += [length / count] * (2 * count + 1) + [0]
        parts = np.array(times[:-1]), np.array(flags[:-1]).T, np.array(steps[:-1])
        return Grid(*parts, np.array(weights[:-1]), rows, halvings)

    def run(self, knots: np.ndarray, grid: Grid, rtol: float = RTOL) -> Path:
        """Both passes of the sweep, for the controls whose values on the grid are `knots`."""
        if len(grid.times) * len(self.start) ** 2 > _MAX_ENTRIES:
            raise Exhausted(
                "the solution needs too fine a grid for so large a model; shorten the horizon"
            )
        self.spend(0)
        controls, state = with_midpoints(knots), [*self.start, 0.0]
        solved = np.empty((len(controls), len(state)))
        for period, marks, rows in zip(self.periods, self.marks, grid.rows, strict=True):
            solved[rows] = self._forward(state, controls[rows][::2], period, marks, rtol)
            solved[rows.stop : rows.stop + 1] = state = solved[rows.stop - 1]
        states = solved[:, :-1]
        cost = float(solved[-1, -1] + self.terminal(states)[0])
        resolved = all(marks is None for marks in self.marks) or _adds_up(
            self.rates(states, controls, grid), solved, grid.steps[:, None]
        )
        adjoints, size = self.backward(states, controls, grid)
        return Path(grid, controls, states, adjoints, cost, size, resolved, rtol)

    def spend(self, evaluations: int) -> None:
        """Count some work, and give up if there has been too much."""
        self.evaluations += evaluations
        if self.evaluations > _MAX_EVALUATIONS:
            raise Exhausted(
                "the sweep did not converge in the work allowed; shorten the horizon, "
                "or put a larger weight on the controls"
            )

    def terminal(self, states: np.ndarray) -> np.ndarray:
        """The terminal cost, and then its gradient."""
        return np.array(self.final(states[-1], np.float64(self.horizon)), float)

    def jacobians(self, states: np.ndarray, controls: np.ndarray, grid: Grid) -> np.ndarray:
        """At each row, the slopes of the priced rates and the running cost in the priced states."""
        n = len(self.priced)
        return self.slopes(states, controls, grid).reshape(len(states), n + 1, n)

    def _forward(
        self, start: Any, knots: np.ndarray, period: Period, marks: np.ndarray | None, rtol: float
    ) -> np.ndarray:
        """The states, and the cost so far, through one period."""
        rows = np.hstack([knots, np.diff(knots, axis=0, append=knots[-1:])]).tolist()
        field, between, begin, calls = self.field, self.between, period.begin, 0
        count = len(knots) - 1
        pace = count / (period.end - begin or period.length)

        def slope(state: list[float], flags: list[float], time: float) -> list[float]:
            nonlocal calls
            calls += 1
            i = int(place := (time - begin) * pace)
            return field(state, between(rows[i], place - i), flags, time)

        try:
            return integrate(
                slope, period.flags, start, period, np.linspace(0, period.length, 2 * count + 1),
                rtol, marks, (1e-12 / rtol,),
                longest=self.horizon / (100 if marks is None else 1000),
            )  # fmt: skip
        finally:
            self.evaluations += calls

    def backward(
        self, states: np.ndarray, controls: np.ndarray, grid: Grid
    ) -> tuple[np.ndarray, float]:
        """The adjoints of a solution, and the size of its cost."""
        adjoints, final, h = np.zeros(states.shape), self.terminal(states), grid.steps[:, None]
        if self.priced:
            slopes = self.jacobians(states, controls, grid)
            # The matrix is minus the Jacobian's transpose, and the steps carry that sign.
            linear = Linear(slopes[:, :-1].transpose(0, 2, 1), -h)
            forcing = gaps(adjoints[:, self.priced], slopes[:, -1], h)
            adjoints[:, self.priced] = linear.solve(forcing, final[1:][self.priced])
        if not np.isfinite(adjoints).all():
            raise SolverError("the adjoints are not finite: a rate or the cost has no derivative")
        running = np.abs(self.rates(states, controls, grid)[:, -1])
        return adjoints, np.average(running, weights=grid.weights) * self.horizon + abs(final[0])

    def best(self, path: Path) -> np.ndarray:
        """At each time, the controls that minimise H, taken one after another."""
        u = path.controls.copy()
        for i, (low, high) in enumerate(zip(self.low, self.high, strict=True)):
            if low == high:
                continue

            def at(function: Callable, value: np.ndarray | float, i: int = i) -> np.ndarray:
                u[:, i] = value
                return function(path.states, u, path.grid, path.adjoints)[:, 0]

            probes = [low] if self.quadratic[i] else np.linspace(low, high, 9)[1:-1]
            bends = np.array([at(self.curvatures[i], value) for value in probes])
            if (bends < 0).any() or (self.quadratic[i] and not bends.any()):
                raise ModelError(
                    f"the Hamiltonian is not convex in {self.names[i]!r}, which the sweep needs; "
                    f"give the cost a term such as {self.names[i]}^2 with a large enough weight"
                )
            if self.quadratic[i]:
                u[:, i] = np.clip(
                    -at(self.gradients[i], 0) / np.maximum(bends[0], 1e-300), low, high
                )
                continue
            below, above = np.full(len(u), low), np.full(len(u), high)
            for _ in range(45):
                rising = at(self.gradients[i], middle := (below + above) / 2) > 0
                below, above = np.where(rising, below, middle), np.where(rising, middle, above)
            u[:, i] = (below + above) / 2
        return u

    def regret(self, path: Path, best: np.ndarray) -> np.ndarray:
        """At each time, how much lower H could be, as a share of the whole cost."""
        now, least = (self.rates(path.states, u, path.grid) for u in (path.controls, best))
        change = now - least
        excess = change[:, -1] + sum(change[:, i] * path.adjoints[:, i] for i in self.priced)
        return excess * self.horizon / (path.size or 1)


@cache
def _between(count: int) -> Callable[..., list]:
    """Controls within an interval, from their values at its left, their changes, and a share."""
    lefts, changes = ([sp.Dummy() for _ in range(count)] for _ in range(2))
    share = sp.Dummy()
    lines = tuple(left + share * change for left, change in zip(lefts, changes, strict=True))
    return lambdified(((*lefts, *changes), share), lines, "math")


def _priced(states: tuple[sp.Symbol, ...], rates: tuple[sp.Expr, ...], final: sp.Expr) -> list[int]:
    """The places of the states that can affect the cost. The other adjoints are zero."""
    needs = {x: rate.free_symbols for x, rate in zip(states, rates, strict=False)}
    found, fresh = set[sp.Symbol](), rates[-1].free_symbols | final.free_symbols
    while fresh := (fresh & needs.keys()) - found:
        found |= fresh
        fresh = set().union(*(needs[x] for x in fresh))
    return [i for i, x in enumerate(states) if x in found]


def with_midpoints(values: np.ndarray) -> np.ndarray:
    doubled = np.repeat(values, 2, axis=0)
    return (doubled[:-1] + doubled[1:]) / 2


def _adds_up(rates: np.ndarray, solved: np.ndarray, step: np.ndarray) -> bool:
    """Whether the rates on the grid account for the solution, as they do not if a pulse is lost."""
    missed = gaps(solved, rates, step)[1]
    allowed = 1e-3 * np.abs(solved).max(axis=0) + 1e-9 * np.abs(solved).max()
    return not (np.abs(missed).max(axis=0) > allowed).any()
