"""Solve dx/dt = f(x, t) from the model's initial state."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import ODEintWarning, odeint

from smokelib.analysis.numeric import compiled, initial_vector, parameter_vector
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import number
from smokelib.model import Model, system_of
from smokelib.system import System

FLOORS = (1e-30, 1e-3)
_MAX_STEPS = 500_000


def simulate(model: Model, times: Any, *, rtol: float = 1e-10) -> pd.DataFrame:
    """The solution at `times`, a column for each compartment.

    The initial state holds at `times[0]`. LSODA switches to a stiff method when it needs to;
    `rtol` is its tolerance for one step, and the default gives about 1e-8 overall.
    """
    system = system_of(model)
    grid = time_grid(times)
    parameters, start = parameter_vector(model), initial_vector(model)
    if not 1e-13 <= (rtol := number(rtol, "rtol")) < 1:
        raise ModelError(f"rtol must lie between 1e-13 and 1, not {rtol}")
    field = compiled(system, tuple(system.equations.values()))
    longest = longest_step(system, grid)
    values = integrate(
        lambda state, time: field(state, parameters, time), start, grid, rtol, longest
    )
    if system.given_flows and values.min() < -1e-6 * (max(start) or 1.0):
        name = model.compartments[values.min(axis=0).argmin()]
        warnings.warn(f"{name!r} goes negative; see sl.positivity(model)", stacklevel=2)
    return pd.DataFrame(values, pd.Index(grid, name="time"), list(model.compartments))


def integrate(
    field: Callable[[list[float], float], list[float]],
    start: Sequence[float] | np.ndarray,
    grid: np.ndarray,
    rtol: float,
    longest: float,
    floors: Sequence[float] = FLOORS,
) -> np.ndarray:
    """The solution on `grid`, with steps of at most `longest` unless that is zero.

    Values above a floor (a share of the largest initial value) keep their relative accuracy,
    since an outbreak can regrow from very few cases. Each of the `floors` is tried in turn.
    """
    scale = max(start) or 1.0
    reached, clamped = grid[0], False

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

    for floor in floors:
        try:
            values = lsoda(
                slope,
                start,
                grid,
                rtol=rtol,
                atol=floor * rtol * scale,
                hmax=longest,
                mxstep=_MAX_STEPS,
            )
            if clamped and values.min() < -100 * rtol * scale:
                raise ValueError
            if np.isfinite(values).all():
                values[(values < 0) & (values > -1e-3 * rtol * scale)] = 0  # rounding error
                return values
            raise OverflowError
        except OverflowError:
            cause = "the solution blows up"
        except FloatingPointError:
            cause = "the solution blows up, or changes too fast to follow,"
        except ZeroDivisionError:
            cause = "a rate divides by zero"
        except (ValueError, TypeError):
            cause = "a rate takes the root or logarithm of a value that has none"
    raise SolverError(f"{cause} near t = {reached:.6g}")


def lsoda(slope: Callable, start: Any, grid: np.ndarray, **options: Any) -> np.ndarray:
    """SciPy's odeint, raising FloatingPointError where it would warn and return rubbish."""
    # Threads share the warning filters, so it is the report that decides.
    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        values, report = odeint(slope, start, grid, full_output=True, **options)
    if len(grid) > 1 and report["message"] != "Integration successful.":
        raise FloatingPointError(report["message"])
    return values


def longest_step(system: System, grid: np.ndarray) -> float:
    """No limit (zero), unless a long step could jump over a pulse in a rate that uses time."""
    return (grid[-1] - grid[0]) / max(len(grid), 1000) if system.depends_on_time else 0.0


def time_grid(times: Any) -> np.ndarray:
    """`times` as an array, checked to be finite and increasing."""
    advice = "such as np.linspace(0, 100, 201)"
    try:
        if np.asarray(times).dtype.kind in "mM":
            raise TypeError  # Dates would turn into counts of nanoseconds.
        grid = np.array(times, dtype=float)
    except (TypeError, ValueError):
        raise ModelError(f"times must be a sequence of numbers, {advice}") from None
    if grid.ndim != 1:
        raise ModelError(f"times must be a flat sequence of numbers, {advice}")
    if not grid.size:
        raise ModelError(f"times is empty; give a sequence {advice}")
    if not np.isfinite(grid).all():
        raise ModelError("times must all be finite")
    if (steps := grid[1:] <= grid[:-1]).any():
        i = int(steps.argmax())
        raise ModelError(f"times must increase, but {grid[i]:g} is followed by {grid[i + 1]:g}")
    return grid
