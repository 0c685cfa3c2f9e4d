"""Integrate a system of differential equations with LSODA."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from smokelib.errors import SolverError
from smokelib.system import System

FLOORS = (1e-30, 1e-3)


_MAX_STEPS = 500_000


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
