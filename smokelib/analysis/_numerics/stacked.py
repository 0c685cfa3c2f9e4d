"""Solve many members of one system at once, each stopping at its own dates.

LSODA holds the worst equation to the tolerance. A Runge-Kutta solver's norm would average over
the members, and let single ones drift. Member by member, the Jacobian is banded.

A member's knots are its times, dates and landmarks, in order. Where the members' knots differ,
each runs on a clock of its own, at such a pace that all reach their next knot together. So the
number of stops does not grow with the number of members.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from smokelib.analysis._numerics.compiled import lambdified
from smokelib.analysis._numerics.integrate import FLOORS, eased, just_inside, longest_step
from smokelib.analysis._numerics.landmarks import each_landmark
from smokelib.analysis._numerics.periods import INSTANT, Dates, timetable
from smokelib.errors import SolverError
from smokelib.expressions import TIME
from smokelib.system import System

_EVALUATIONS, _MAX_KNOTS = 30_000, 10_000_000


class _Knots(NamedTuple):
    """Arrays [knot, member], with a single column if all members agree.

    `rest` is what rounding took from the time `at`. `place` counts through the times of the grid,
    then the dates, then the landmarks.
    """

    at: np.ndarray
    rest: np.ndarray
    place: np.ndarray


def stacked(
    system: System, values: np.ndarray, grid: np.ndarray, rtol: float, *, patient: bool
) -> np.ndarray:
    """[member, time, compartment], for columns of `values` that hold a start and the parameters.

    An ArithmeticError means that fewer members at once may do better.
    """
    n, count = len(system.states), values.shape[1]
    table = timetable(tuple(system.equations.values()), system.parameters)
    field = lambdified((system.states, table.inputs, TIME), table.formulas, "numpy")
    state, parameters = values[:n].T, list(values[n:])
    try:
        dates = Dates(*(x if x.ndim == 2 else x[:, None] for x in table.dates(parameters)))
        marks = [
            each_landmark(table.formulas, table.inputs, [*parameters, *flags], grid)
            for flags in (dates.before, dates.after)
        ]
    except SolverError:
        raise OverflowError from None
    timed = marks[0] is not None
    at, rest, place = _knots(grid, dates, [part for part in marks if part is not None])
    is_time = place < len(grid)
    is_date = ~is_time & (place < len(grid) + len(dates.at))
    alike = ((at == at[:, :1]) & (rest == rest[:, :1])).all(axis=1)
    restarts = ~(alike[:-2] & alike[1:-1] & alike[2:]) | is_date[1:-1].any(axis=1)
    ranks = np.argsort(place, axis=0)[len(grid) :][: len(dates.at)]

    scale = np.where(state.any(axis=1), state.max(axis=1), 1.0)
    result = np.repeat(state[:, None], len(grid), axis=1)
    for i, j in pairwise([0, *(1 + np.flatnonzero(restarts)), len(at) - 1]):
        lengths = np.maximum((at[j] - at[i]) + (rest[j] - rest[i]), 0)
        kept = np.array(is_time[i : j + 1].any(axis=1))
        kept[[0, -1]] = True
        solved = np.broadcast_to(state, (kept.sum(), count, n))
        if (span := lengths.max()) > INSTANT:
            inputs = [*parameters, *np.where(ranks <= i, dates.after, dates.before)]
            who = 0 if alike[i] and alike[j] else slice(None)
            ends = just_inside(at[i, who], at[j, who])
            slope = _slope(
                field, inputs, ends, lengths[who] / span, (count, n), scale.max() / min(span, 1)
            )
            elapsed = np.append(np.minimum(at[i:j, 0] - at[i, 0], span), span)
            limit = (10 if patient else 1) * _EVALUATIONS + (200 if patient else 5) * len(solved)
            blur = (
                1e-16 * np.maximum(np.abs(at[i]), span) * span / np.where(lengths, lengths, np.inf)
            )
            attempt = partial(
                eased, slope, state.ravel(), elapsed[kept], elapsed[~kept] if timed else None,
                limit, blur=np.repeat(blur + 0 * scale, n), rtol=rtol, ml=n - 1, mu=n - 1,
                hmax=longest_step(table.formulas, grid[-1] - grid[0]),
            )  # fmt: skip
            solved = _with_floors(attempt, state, rtol * scale[:, None]).reshape(-1, count, n)
        for row, state in zip(i + np.flatnonzero(kept), solved, strict=True):
            if is_time[row].all() and alike[row]:
                result[:, place[row, 0]] = state
            elif is_time[row].any():
                result[is_time[row], place[row, is_time[row]]] = state[is_time[row]]
    return result


def _with_floors(attempt: Callable, state: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """What starts to fill abruptly has no relative accuracy; the others need not lose theirs."""
    try:
        return attempt(atol=(FLOORS[0] * unit + 0 * state).ravel())
    except FloatingPointError:
        if state.all():
            raise
        return attempt(atol=(np.where(state, FLOORS[0], FLOORS[-1]) * unit).ravel())


def _slope(
    field: Callable, inputs: list, ends: tuple, pace: Any, shape: tuple[int, int], size: float
) -> Callable[[np.ndarray, float], np.ndarray]:
    """The rates by the solver's clock, as each member's time runs between `ends` at its `pace`."""
    slopes, shared = np.empty(shape), np.ndim(pace) == 0

    def slope(state: np.ndarray, clock: float) -> np.ndarray:
        time = (min if shared else np.minimum)(ends[0] + pace * clock, ends[1])
        for k, rate in enumerate(field(state.reshape(shape).T.copy(), inputs, time)):
            slopes[:, k] = rate if shared else np.where(pace > 0, rate * pace, 0)
        # Give up early on a blow-up: one member can be followed far more cheaply than all.
        if not abs(slopes.sum()) < 1e15 * size:
            raise OverflowError
        return slopes.ravel()

    return slope


def _knots(grid: np.ndarray, dates: Dates, marks: list[np.ndarray]) -> _Knots:
    first, last = grid[0], grid[-1]
    marks = [part[((first < part) & (part < last)).any(axis=1)] for part in marks]
    if len(marks) == 2 and np.array_equal(marks[0], marks[1]):
        del marks[1]
    # Just after each, since at the very time a rate such as sin(t)/t is undefined.
    marks = [first + (1 + 1e-11) * (part - first) for part in marks]
    parts = [np.clip(part, first, last) for part in (grid[:, None], dates.at, *marks)]
    rest = np.where((first < dates.at) & (dates.at < last), dates.rest, 0)
    width = max((x.shape[1] for x in (*parts, rest) if (x != x[:, :1]).any()), default=1)
    if width > 1 and width * sum(map(len, parts)) > _MAX_KNOTS:
        raise OverflowError
    at = np.vstack([np.broadcast_to(part[:, :width], (len(part), width)) for part in parts])
    rests = np.zeros(at.shape)
    rests[len(grid) :][: len(rest)] = rest[:, :width]
    place = np.lexsort((rests, at), axis=0)
    return _Knots(np.take_along_axis(at, place, 0), np.take_along_axis(rests, place, 0), place)
