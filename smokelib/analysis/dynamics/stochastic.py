"""Exact stochastic simulation: each flow moves one person at a time, at random."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.compiled import lambdified
from smokelib.analysis._numerics.integrate import integrate
from smokelib.analysis._numerics.periods import Period, timetable
from smokelib.analysis._numerics.values import initial_vector, parameter_vector
from smokelib.arguments import generator, time_grid
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import TIME, number, whole
from smokelib.model import Model, system_of
from smokelib.progress import progress

_EVENTS_BETWEEN_FORECASTS = 20_000


def stochastic(
    model: Model,
    times: Any,
    runs: int = 1,
    *,
    size: float = 1,
    seed: int | None = 0,
    max_events: int = 1_000_000,
) -> np.ndarray:
    r"""Head counts from runs in which people move one at a time, at random.

    With :math:`n` people in the compartments and :math:`\Omega` people to a unit of the model,
    the flow whose rate is :math:`r_j` moves one person at the rate

    .. math:: a_j = \Omega\, r_j(n/\Omega)

    Parameters
    ----------
    model
        A model whose rates are never negative, and depend on time only by switches such as
        `(t >= t_0)`.
    times
        Increasing times at which to count. The initial state holds at the first.
    runs
        How many independent runs to make.
    size
        The number of people that one unit of the model stands for: 400 turns a model of
        proportions into a community of 400. The initial state must then be whole people.
    seed
        The same seed gives the same runs; None gives new ones each time.
    max_events
        The most events that one run may take.

    Returns
    -------
    numpy.ndarray
        Whole numbers, as an array [run, time, compartment].

    Notes
    -----
    This is Gillespie's direct method on the model's flows, which is exact. A wait that would pass
    a date ends there, and is drawn again at the new rates. The method takes one step for
    each event, so it suits hundreds of people rather than millions. A run that passes `max_events`
    raises `SolverError`, and does so early if the counts are so large that it surely will. The
    result may hold at most a billion counts. Work that lasts over two seconds shows a progress bar.

    Examples
    --------
    >>> import smokelib as sl
    >>> quitting = sl.Model("S -> Q : 0.1*S", initial={"S": 1, "Q": 0})
    >>> counts = sl.stochastic(quitting, [0, 10], runs=1000, size=100)
    >>> counts.shape
    (1000, 2, 2)
    >>> round(float(counts[:, -1, 0].mean()))
    37
    """
    system = system_of(model)
    grid, runs = time_grid(times), whole(runs, "runs")
    if (size := number(size, "size")) <= 0:
        raise ModelError(f"size must be positive, not {size:g}")
    start = size * np.array(initial_vector(model))
    for name, count in zip(model.compartments, start, strict=True):
        if abs(count - round(count)) > 1e-6:
            raise ModelError(
                f"{name!r} starts with {count:g} people; make that a whole number, "
                "through size= or the initial state"
            )
    flows, parameters = model.flows, parameter_vector(model)
    table = timetable(tuple(flow.rate for flow in flows), system.parameters)
    if any(rate.has(TIME) for rate in table.formulas):
        raise ModelError(
            "stochastic simulation needs rates that do not depend on the time t, except by "
            "switches such as (t >= t_0); write the change as steps"
        )
    constants, rests = _factored(table.formulas, system.parameters)
    constant = lambdified((system.parameters,), constants, "numpy")
    weights = size * np.array(constant(np.array(parameters)), float)
    rates = lambdified((system.states, table.inputs), rests, "numpy")
    periods = table.periods(parameters, grid[0], grid[-1])
    flags = np.array([period.flags for period in periods]).T
    dates = np.array([*(period.end for period in periods[:-1]), np.inf])
    changes = np.array(
        [[(x == f.target) - (x == f.source) for x in model.compartments] for f in flows]
    ).reshape(len(flows), len(start))
    # The last move is for a run that only passes a date.
    moves = np.vstack([changes, np.zeros(len(start))]).astype(np.int64)
    rng, max_events = generator(seed), whole(max_events, "max_events")
    advice = "use a smaller population or a shorter time, or raise max_events"

    def speeds_of(counts: np.ndarray, period: int) -> np.ndarray:
        return weights * np.array(rates(counts / size, parameters + periods[period].flags), float)

    if runs * len(grid) * len(start) > 10**9:
        raise ModelError("that is over a billion counts; ask for fewer runs or times")

    # All runs advance together, each on its own clock, and drop out as they finish.
    result = np.empty((runs, len(grid), len(start)), dtype=np.int64)
    live, filled, period = np.arange(runs), np.zeros(runs, int), np.zeros(runs, int)
    state, clock = np.tile(np.rint(start).astype(np.int64), (runs, 1)), np.full(runs, grid[0])
    waiting = np.zeros(runs, bool)
    with progress("stochastic", runs * len(grid), " points") as bar, np.errstate(all="ignore"):
        for done in range(1, max_events + len(periods)):
            if done % _EVENTS_BETWEEN_FORECASTS == 0:
                slowest, left = clock.argmin(), max_events - done + 1
                then = partial(speeds_of, period=period[slowest])
                needed = _time_taken(2 * max(left, 1), state[slowest], then, changes)
                if clock[slowest] + needed < periods[period[slowest]].end:
                    raise SolverError(f"a run would need over {max_events:,} events; {advice}")
            ladder = np.empty((len(flows) + 1, len(live)))
            ladder[0], speeds = 0, ladder[1:]
            inputs = [*parameters, *flags.take(period, axis=1)]
            shares = state.T.astype(float, order="C") / size
            for row, weight, rate in zip(speeds, weights, rates(shares, inputs), strict=True):
                np.multiply(weight, rate, out=row)
            if not (ladder.min() >= 0 and ladder.max() < np.inf):
                # S*I/N is 0/0 once a group has emptied, and then nobody is left to move.
                speeds[np.isnan(speeds) & ((changes < 0) @ (state.T == 0))] = 0
                if not (valid := np.isfinite(speeds) & (speeds >= -1e-12)).all():
                    flow = flows[np.argwhere(~valid)[0, 0]]
                    raise SolverError(
                        f"the rate {flow.rate} became negative or undefined; split a two-way flow"
                    )
                np.maximum(speeds, 0, out=speeds)
            _accumulate(ladder)
            clock += rng.standard_exponential(len(live)) / ladder[-1]
            if len(periods) > 1:
                waiting = clock > (date := dates[period])
                clock, period = np.minimum(clock, date), period + waiting
            if len(passed := (clock > grid.take(filled)).nonzero()[0]):
                reached = grid.searchsorted(clock[passed])
                counts = reached - filled[passed]
                rows, filled[passed] = passed.repeat(counts), reached
                columns = np.arange(len(rows)) - (counts.cumsum() - reached).repeat(counts)
                result[live[rows], columns] = state.take(rows, axis=0)
                bar.update(len(rows))
                if reached.max() == len(grid):
                    if not (going := filled < len(grid)).any():
                        return result
                    state, ladder = state.compress(going, axis=0), ladder.compress(going, axis=1)
                    live, filled, clock, period, waiting = (
                        each[going] for each in (live, filled, clock, period, waiting)
                    )
            below = ladder[1:] <= rng.random(len(live)) * ladder[-1]
            events = below.view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(flows)))
            events[waiting] = len(flows)
            state += moves.take(events, axis=0)
            if state.min() < 0:
                flow = flows[events[state.min(axis=1).argmin()]]
                raise ModelError(f"the flow {flow.rate} goes on when {flow.source!r} is empty")
    raise SolverError(
        f"a run reached only t = {clock.min():.4g} in {max_events:,} events; {advice}"
    )


def _factored(rates: tuple[sp.Expr, ...], parameters: tuple[sp.Symbol, ...]) -> tuple[tuple, tuple]:
    """Each rate's constant factor, which need be worked out only once, and the rest of it."""
    constants, rests = [], []
    for rate in rates:
        constant, rest = sp.sift(
            sp.Mul.make_args(rate),
            lambda part: part.free_symbols <= {*parameters} and bool(part.is_polynomial()),
            binary=True,
        )
        constants.append(sp.Mul(*constant))
        rests.append(sp.Mul(*rest))
    return tuple(constants), tuple(rests)


def _accumulate(rows: np.ndarray) -> None:
    """Running totals down the rows, in place. NumPy's own are slow when the rows are long."""
    if rows.shape[1] < 200:
        rows.cumsum(axis=0, out=rows)
        return
    for above, row in pairwise(rows):
        row += above


def _time_taken(events: int, state: np.ndarray, speeds_of: Callable, changes: np.ndarray) -> float:
    """How long so many more events will take; infinity if chance could end the run first."""

    def per_event(counts: list[float], *_: Any) -> list[float]:
        speeds = speeds_of(np.array(counts[:-1]))
        return (np.append(speeds @ changes, 1) / speeds.sum()).tolist()

    try:
        span, steps = Period(0, events, events, []), np.linspace(0, events, 50)
        path = integrate(per_event, (), [*state, 0.0], span, steps, 1e-6, effort=0.002)
    except SolverError:
        return np.inf
    # Chance moves a count by about the square root of the number of events.
    crowded = path[:, :-1][:, path[:, :-1].any(axis=0)].min() > np.sqrt(events)
    return path[-1, -1] if crowded else np.inf
