"""Where a fit should look: at rates of a size that the data can show, and at dates between rows."""

from collections.abc import Callable, Iterable

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.periods import timetable
from smokelib.errors import SolverError
from smokelib.expressions import TIME
from smokelib.switches import is_dated, switches

_SAMPLES = 65


def between_rows(
    formulas: Iterable[sp.Expr],
    parameters: tuple[sp.Symbol, ...],
    values_at: Callable[[np.ndarray], list[float]],
    bounds: tuple[np.ndarray, np.ndarray],
    grid: np.ndarray,
) -> Callable[[np.ndarray, int], np.ndarray]:
    """A function of (estimate, i): the values of entry i that put a date midway between two rows.

    The sum of squares has a corner wherever a date passes a row, and can dip between any two.
    """
    found = {x for formula in formulas for x in switches(formula)}
    dated = [x for x in found if is_dated(x) and x.free_symbols <= {TIME, *parameters}]
    table = timetable(tuple(sorted(dated, key=sp.default_sort_key)), parameters)
    middles = (grid[1:] + grid[:-1]) / 2

    def places(estimate: np.ndarray, i: int) -> np.ndarray:
        if not dated:
            return np.zeros(0)
        tried = np.linspace(bounds[0][i], bounds[1][i], _SAMPLES)
        one = np.arange(len(estimate)) == i
        values = np.array([values_at(np.where(one, value, estimate)) for value in tried])
        try:
            dates = table.dates(list(values.T)).at
        except SolverError:
            return np.zeros(0)
        for row in dates:
            order = np.argsort(row)[np.isfinite(np.sort(row))]
            if len(order) and (span := row[order])[0] < span[-1]:
                # Bounds that lie between the same two rows still hold one place.
                return np.unique(np.interp(middles, span, tried[order]))
        return np.zeros(0)

    return places


def likely(
    slope: Callable[[np.ndarray], np.ndarray], guess: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """A (low, high) row for each value, within which the data could show its effect.

    `slope` is how many times the flows would turn the population over in the span of the data.
    A value that does so from 0.1 to 1,000 times is neither idle nor instantaneous.
    """
    rows = np.column_stack([np.maximum(low, 1e-4 * high), high])
    for i, one in enumerate(np.eye(len(guess), dtype=bool)):
        effects = []
        for value in (high[i], high[i] / 1000):
            change = slope(np.where(one, value, guess)) - slope(np.where(one, value / 2, guess))
            effects.append(2 * np.abs(change).max() / value)
        # Only a value that acts in proportion, as a rate does, can be judged like this.
        proportional = effects[0] > 0 and 0.5 < effects[1] / effects[0] < 2
        if proportional and low[i] < (top := 1000 / effects[0]) < high[i]:
            rows[i] = max(low[i], 1e-4 * top), top
    return rows
