"""Integrate a system of differential equations with LSODA."""

import math
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import ODEintWarning, odeint

from smokelib.analysis._numerics.compiled import lambdified, sizes
from smokelib.analysis._numerics.landmarks import landmarks
from smokelib.analysis._numerics.periods import INSTANT, Period, timetable
from smokelib.errors import SolverError
from smokelib.expressions import TIME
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
    table = timetable(tuple(system.equations.values()), system.parameters)
    field = lambdified((system.states, table.inputs, TIME), table.formulas, "math")
    effort *= min(1, 100 / (1 + sizes(table.formulas)[1]))
    first, last = float(grid[0]), float(grid[-1])
    values, state, scale = np.empty((len(grid), len(start))), start, 0.0
    values[0], done = start, 1
    for period in table.periods(parameters, first, last) if len(grid) > 1 else ():
        inputs, upto = parameters + period.flags, int(grid.searchsorted(period.end, "right"))
        elapsed = np.concatenate([[0], grid[done:upto] - period.begin, [period.length]])
        elapsed[elapsed >= min(period.length, period.end - period.begin)] = period.length
        marks = landmarks(table.formulas, table.inputs, inputs, np.array(period[:2]))
        scale = max(scale, *map(abs, state))
        solved = integrate(
            field, inputs, state, period, elapsed, rtol, marks, scale=scale, effort=effort,
            longest=longest_step(table.formulas, last - first),
        )  # fmt: skip
        values[done:upto], state, done = solved[1:-1], solved[-1], upto
    return values


def longest_step(formulas: tuple[sp.Expr, ...], span: float) -> float:
    """The longest step that is safe from a pulse between two landmarks; 0 if any step is."""
    return span / 1000 if _may_pulse(formulas) else 0.0


@lru_cache(maxsize=256)
def _may_pulse(formulas: tuple[sp.Expr, ...]) -> bool:
    """Whether time enters in any way but by sums and products of t and exp(a t + b).

    Such a trend cannot lie flat on both sides of a rise, so the solver sees it coming.
    """

    @cache
    def trend(node: sp.Expr) -> bool:
        if node.is_Add or node.is_Mul:
            return all(map(trend, node.args))
        if node.func is sp.exp and not constant(node):
            return line(node.args[0])
        return node == TIME or constant(node)

    @cache
    def constant(node: sp.Expr) -> bool:
        return node != TIME and all(map(constant, node.args))

    def line(node: sp.Expr) -> bool:
        moving = [part for part in node.args if not constant(part)]
        if node.is_Add or (node.is_Mul and len(moving) == 1):
            return all(map(line, moving))
        return node == TIME

    return not all(map(trend, formulas))


def integrate(
    field: Callable[[list[float], Any, float], list[float]],
    inputs: Any,
    start: Sequence[float] | np.ndarray,
    period: Period,
    elapsed: np.ndarray,
    rtol: float,
    marks: np.ndarray | None = None,
    floors: Sequence[float] = FLOORS,
    *,
    scale: float = 0.0,
    effort: float = 1.0,
    longest: float = 0.0,
) -> np.ndarray:
    """The solution at the times `elapsed` in a period, by way of `marks`, in steps up to `longest`.

    The first steps can be far too short to add to a date, so the solver's clock starts at zero.
    Values above a floor (a share of `scale`, or of the largest initial value) keep their relative
    accuracy, since an outbreak can regrow from very few cases. Each of the `floors` is tried in
    turn.
    """
    if period.length < INSTANT:
        return np.tile(start, (len(elapsed), 1))
    scale = scale or max(map(abs, start)) or 1.0
    reached, clamped = period.begin, False
    limit = effort * _EVALUATIONS + 500 * len(start) + _FOR_EACH_TIME * len(elapsed)
    origin, last = map(float, just_inside(period.begin, period.end))
    marks = None if marks is None else marks - period.begin

    def slope(state: np.ndarray, clock: float) -> list:
        nonlocal reached, clamped
        reached = time if (time := origin + clock) < last else last
        try:
            rates = field(state.tolist(), inputs, reached)
            if math.isfinite(sum(rates)):
                return rates
        except (ValueError, TypeError):
            # A fractional power fails below zero, where a trial step can leave a compartment.
            if state.min() >= 0:
                raise
            clamped = True
            return slope(np.maximum(state, 0), clock)
        raise OverflowError

    attempts: list[Any] = list(floors)
    if len(floors) > 1 and min(start) == 0:
        # What starts to fill abruptly has no relative accuracy; the others need not lose theirs.
        attempts.insert(1, np.where(np.equal(start, 0), floors[-1], floors[0]))
    while attempts:
        atol, failure = attempts.pop(0) * rtol * scale, SolverError
        try:
            values = eased(
                slope,
                start,
                elapsed,
                marks,
                limit,
                blur=1e-16 * max(abs(origin), period.length),
                rtol=rtol,
                atol=atol,
                hmax=longest,
            )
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


def just_inside(begin: Any, end: Any) -> tuple[Any, Any]:
    """The ends of a span, moved so that rounding carries no rate such as sqrt(T - t) past one."""
    most = 1e-9 * (end - begin)
    return begin + np.minimum(4e-16 * abs(begin), most), end - np.minimum(8e-16 * abs(end), most)


def eased(
    slope: Callable,
    start: Any,
    elapsed: np.ndarray,
    marks: np.ndarray | None,
    limit: float,
    *,
    blur: Any,
    **options: Any,
) -> np.ndarray:
    """`lsoda`, but for a first moment holding what fills from empty only to its size by then.

    A rate such as k (t - 2020) is at first all rounding error, and has no relative accuracy.
    `blur` is the rounding error of the time, by the solver's clock.
    """
    if marks is None:
        return lsoda(slope, start, elapsed, marks, limit, **options)
    start, span, moments = np.asarray(start, float), elapsed[-1], blur / options["rtol"]
    moment, filled = min(np.max(moments), span), start
    for _ in range(5):  # Each round fills the next compartment of a chain.
        gain = np.minimum(moments * np.abs(slope(filled, moment)), FLOORS[-1] * (start.max() or 1))
        filled = np.where(empty := gain > np.abs(start), gain, start)
        if not empty.any():
            break
    loose = options | {"atol": np.maximum(options["atol"], options["rtol"] * gain * empty)}
    if moment > span / 2 or not empty.any():
        return lsoda(slope, start, elapsed, marks, limit, **loose)
    early = elapsed < moment
    head = lsoda(slope, start, np.append(elapsed[early], moment), marks, limit, **loose)
    tail = lsoda(
        lambda state, clock: slope(state, moment + clock), head[-1],
        np.append(0, elapsed[~early] - moment), marks - moment, limit, **options,
    )  # fmt: skip
    return np.concatenate([head[:-1], tail[1:]])


def lsoda(
    slope: Callable,
    start: Any,
    elapsed: np.ndarray,
    marks: np.ndarray | None,
    limit: float,
    **options: Any,
) -> np.ndarray:
    """SciPy's odeint from time 0, within `limit` evaluations, and raising where it warns."""
    span = float(elapsed[-1])
    times, stops = elapsed, elapsed[-1:]
    if marks is not None:
        # Stop just after each, since at the very time a rate such as sin(t)/t is undefined.
        stops = (1 + 1e-11) * np.concatenate([elapsed[1:], marks])
        stops = np.union1d(stops[(stops > INSTANT) & (stops < span)], span)
        times, limit = np.union1d(elapsed, stops), limit + 10 * len(marks)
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
        return slope(state, clock)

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
