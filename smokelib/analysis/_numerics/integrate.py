"""Integrate a system of differential equations with LSODA."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from smokelib.analysis._numerics.compiled import compiled, sizes
from smokelib.analysis._numerics.landmarks import landmarks
from smokelib.errors import SolverError
from smokelib.system import System

FLOORS = (1e-30, 1e-3)

# A few seconds' worth of evaluations of a small system, and a further number for each time.
_EVALUATIONS, _FOR_EACH_TIME = 1_500_000, 200
_HIDE_OUR_OWN = ("ignore", None, ODEintWarning, re.compile(re.escape(__name__)), 0)


class Exhausted(SolverError):
    """The solution needs more steps than can be taken in reasonable time."""


def solution(
    system: System,
    start: Sequence[float] | np.ndarray,
    parameters: list[float],
    grid: np.ndarray,
    rtol: float,
    effort: float = 1.0,
) -> np.ndarray:
    """The solution of a system on `grid`. `effort` scales the work that it may take."""
    sides = tuple(system.equations.values())
    field = compiled(system, sides)
    marks = landmarks(sides, system.parameters, parameters, grid)
    effort *= min(1, 100 / (1 + sizes(sides)[1]))
    return integrate(lambda x, t: field(x, parameters, t), start, grid, rtol, marks, effort=effort)


def integrate(
    field: Callable[[list[float], float], list[float]],
    start: Sequence[float] | np.ndarray,
    grid: np.ndarray,
    rtol: float,
    marks: np.ndarray | None = None,
    floors: Sequence[float] = FLOORS,
    *,
    effort: float = 1.0,
    longest: float = 0.0,
) -> np.ndarray:
    """The solution on `grid`, by way of the times `marks`, in steps of at most `longest` if given.

    Values above a floor (a share of the largest initial value) keep their relative accuracy,
    since an outbreak can regrow from very few cases. Each of the `floors` is tried in turn.
    """
    scale = max(start) or 1.0
    reached, clamped = grid[0], False
    limit = effort * _EVALUATIONS + 500 * len(start) + _FOR_EACH_TIME * len(grid)

    def slope(state: np.ndarray, time: float) -> list:
        nonlocal reached, clamped
        reached = time
        try:
            rates = field(state.tolist(), time)
            if math.isfinite(sum(rates)):
                return rates
        except (ValueError, TypeError):
            # A fractional power fails below zero, where a trial step can leave a compartment.
            if state.min() >= 0:
                raise
            clamped = True
            return slope(np.maximum(state, 0), time)
        raise OverflowError

    attempts: list[Any] = list(floors)
    if len(floors) > 1 and min(start) == 0:
        # What starts to fill abruptly has no relative accuracy; the others need not lose theirs.
        attempts.insert(1, np.where(np.equal(start, 0), floors[-1], floors[0]))
    while attempts:
        atol, failure = attempts.pop(0) * rtol * scale, SolverError
        try:
            values = lsoda(slope, start, grid, marks, limit, rtol=rtol, atol=atol, hmax=longest)
            if clamped and values.min() < -100 * rtol * scale:
                raise ValueError
            if np.isfinite(values).all():
                values[(values < 0) & (values > -1e-3 * rtol * scale)] = 0  # rounding error
                return values
            raise OverflowError
        except Exhausted:
            cause = "the solution changes too fast to follow for so long; the steps ran out"
            attempts, failure = attempts[-1:], Exhausted
        except OverflowError:
            cause = "the solution blows up"
        except FloatingPointError:
            cause = "the solution blows up, or changes too fast to follow,"
        except ZeroDivisionError:
            cause = "a rate divides by zero"
        except (ValueError, TypeError):
            cause = "a rate takes the root or logarithm of a value that has none"
    raise failure(f"{cause} near t = {reached:.6g}")


def lsoda(
    slope: Callable,
    start: Any,
    grid: np.ndarray,
    marks: np.ndarray | None,
    limit: float,
    **options: Any,
) -> np.ndarray:
    """SciPy's odeint, kept within `grid` and to `limit` evaluations, and raising where it warns."""
    if len(grid) == 1:
        return np.array([start], float)
    # The first steps can be far too short to add to a date, so the solver's clock starts at zero.
    origin, elapsed = float(grid[0]), grid - grid[0]
    span = float(elapsed[-1])
    # Rounding must not carry a rate such as sqrt(1 - t/T) past the end.
    last = float(grid[-1]) - min(4 * math.ulp(grid[-1]), 1e-9 * span)
    times, stops = elapsed, elapsed[-1:]
    if marks is not None:
        # Stop just after each, since at the very time a rate such as sin(t)/t is undefined.
        stops = (1 + 1e-11) * np.concatenate([elapsed[1:], marks - origin])
        stops = np.union1d(stops[(stops > 1e-100) & (stops < span)], span)
        times, limit = np.union1d(elapsed, stops), limit + 10 * len(marks)
        options["hmax"] = span / 1000
    previous, crawled, left = 0.0, 0, int(limit)

    def watched(state: np.ndarray, clock: float) -> Any:
        nonlocal previous, crawled, left
        if clock != previous:
            # Before SciPy 1.17, LSODA prints complaints once its steps are lost in rounding.
            crawled = crawled + 1 if abs(clock - previous) < 1e-14 * clock else 0
            previous = clock
            if crawled > 5:
                raise FloatingPointError
        if (left := left - 1) < 0:
            raise Exhausted
        return slope(state, time if (time := origin + clock) < last else last)

    # Threads share the filters, and catch_warnings would put back another thread's stale copy.
    filters: Any = warnings.filters
    filters.insert(0, _HIDE_OUR_OWN)
    try:
        values, report = odeint(
            watched, start, times, tcrit=stops, full_output=True, **{"mxstep": 10**9} | options
        )
    finally:
        with suppress(ValueError):
            filters.remove(_HIDE_OUR_OWN)
    if report["message"] != "Integration successful.":
        raise FloatingPointError(report["message"])
    return values if marks is None else values[np.searchsorted(times, elapsed)]


def below_zero(values: np.ndarray, rtol: float) -> np.ndarray:
    """Which compartments of [..., time, compartment] go negative by more than a solver's error."""
    scale = values[..., 0, :].max(axis=-1, keepdims=True)
    scale = np.where(scale > 0, scale, np.abs(values).max(axis=(-2, -1))[..., None])
    own = np.minimum(values.max(axis=-2), scale)
    return values.min(axis=-2) < -np.maximum(1e-6 * own, 10 * rtol * scale)


def negative_note(names: Sequence[str], values: np.ndarray, rtol: float) -> str:
    """Words on the compartment that goes furthest below zero, if any does."""
    if values.min() >= 0 or not (sunk := below_zero(values, rtol)).any():
        return ""
    name = names[int(np.where(sunk, values.min(axis=0), 0).argmin())]
    return f"{name!r} goes negative; see sl.positivity(model)"
