"""Fit a model to a time series by bounded least squares."""

import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from smokelib.analysis._numerics.compiled import compiled, lambdified
from smokelib.analysis._numerics.integrate import Exhausted, negative_note, solution
from smokelib.analysis._numerics.least_squares import LeastSquares
from smokelib.analysis._numerics.values import parameter_vector
from smokelib.analysis.dynamics.simulate import simulate
from smokelib.analysis.inference.doubts import about_interval, about_misfit, about_scale
from smokelib.analysis.inference.observations import observations
from smokelib.arguments import interval, table, time_grid
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import TIME, number, whole
from smokelib.model import (
    Model,
    as_expression,
    exact_parameters,
    following_starts,
    require,
    set_free,
    system_of,
)

_RTOL = 1e-10
# One solution may take this share of the work that `simulate` allows, and so many may run out.
_EFFORT, _MAX_EXHAUSTED = 0.15, 10


@dataclass(frozen=True, eq=False)
class Fit(Shown):
    """A fitted model, its estimates, and any doubts about them.

    Attributes
    ----------
    model
        The model with the estimates and the tied values put in.
    estimates
        A row for each free value, and the columns "estimate", "lower" and "upper".
    rss
        The weighted sum of squares at the estimates.
    aicc
        Akaike's criterion, corrected for small samples. It counts the unknown variance as a
        parameter. Among fits to the same data with the same `errors`, lower is better.
    start
        The time at which the initial state holds: the first in the data.
    observe
        The formula for each observed column.
    warnings
        Each doubt, in words. One about an estimate is under its name. The others are under
        "the search" (it has not converged), "the misfit" (a constant would fit better),
        "the solution" (it goes negative) and "the scale of" a column.
    """

    model: Model
    estimates: pd.DataFrame
    rss: float
    aicc: float
    start: float
    observe: dict[str, sp.Expr]
    warnings: dict[str, str]

    def predict(self, times: Any) -> pd.DataFrame:
        r"""What the fitted model says would be observed at `times`.

        It solves the fitted model from `start`, and works out each observed formula :math:`g_c`:

        .. math:: \hat y_c(t) = g_c(x(t; \hat\theta), t)

        Parameters
        ----------
        times
            Increasing times, none of them before `start`. They may run past the data.

        Returns
        -------
        pandas.DataFrame
            A column for each observed column of the data, indexed by time.

        Notes
        -----
        This is the curve at the best estimates. It carries none of their uncertainty.

        Examples
        --------
        >>> import pandas as pd
        >>> import smokelib as sl
        >>> model = sl.Model("S -> : k*S", initial={"S": 40})
        >>> data = pd.DataFrame({"smokers": [40, 20, 10]}, [2000, 2010, 2020])
        >>> result = sl.fit(model, data, {"smokers": "S"}, {"k": (0, 1)})
        >>> result.predict([2030, 2040])["smokers"].round(2).tolist()
        [5.0, 2.5]
        """
        grid = time_grid(times)
        if grid[0] < self.start:
            raise ModelError(f"the fitted model starts at {self.start:g}, after {grid[0]:g}")
        path = simulate(self.model, np.union1d(self.start, grid)).loc[grid]
        function = compiled(system_of(self.model), tuple(self.observe.values()), "numpy")
        columns = function(path.to_numpy().T, parameter_vector(self.model), grid)
        return pd.DataFrame(dict(zip(self.observe, columns, strict=True)), path.index)


def fit(
    model: Model,
    data: pd.DataFrame,
    observe: Mapping[str, Any],
    free: Mapping[str, Any],
    *,
    tied: Mapping[str, Any] | None = None,
    errors: Mapping[str, float] | None = None,
    level: float = 0.95,
    starts: int = 8,
    seed: int | None = 0,
) -> Fit:
    r"""The values at which a model comes closest to a time series, with their intervals.

    It minimises the weighted sum of squares between each column :math:`y_c` of the data and its
    formula :math:`g_c`, where :math:`\sigma_c` is the size of the noise in that column:

    .. math:: \mathrm{RSS}(\theta) = \sum_{c, i}
        \left(\frac{g_c(x(t_i; \theta), t_i) - y_{c, i}}{\sigma_c}\right)^2

    Parameters
    ----------
    model
        The model. Its initial state holds at the first time in the data. Its own values of the
        free names, if it has any, are the first guess.
    data
        A table indexed by time, with one row for each time. Gaps are skipped.
    observe
        Maps columns of the data to formulas, such as `{"smokers": "100*S/N"}`.
    free
        Maps each value to estimate to its (low, high) bounds. The name of a compartment stands for
        its initial value.
    tied
        Further values that follow from the others, such as `{"P": "1 - S"}`.
    errors
        The relative size of the noise in each column; 1 for a column that is left out.
    level
        The confidence level of the intervals.
    starts
        How many starting points to search from.
    seed
        The same seed gives the same starting points; None gives new ones each time.

    Returns
    -------
    Fit
        The fitted model, the estimates and their intervals, and any doubts.

    Notes
    -----
    Bounded least squares runs from each start, and may still miss the best of several minima. If a
    rate's upper bound is far above any value whose effect the data could show, as with (0, 1) for
    `b` in `b*S*I` among millions of people, and `starts` is at least 3, further starts are added
    at the likely sizes.

    The intervals come from the profile likelihood, and stop at the bounds. With `n` observations
    and `k` free values, an interval holds the values at which the sum of squares, minimised over
    the other free values, is at most `RSS*(1 + F/(n - k))`. Here `F` is the `level` quantile of
    the F distribution on 1 and `n - k` degrees of freedom. That is right for independent normal
    noise; noise that is correlated in time makes the intervals too narrow.

    It warns when an estimate sits on a bound or an interval reaches one; when the search has not
    converged; when a constant would fit clearly better; when the solution goes negative; and when
    a column seems to be in other units than its formula. `SolverError` is raised if no start can
    be solved, if the fit keeps improving without settling, or if the solver runs out of steps at
    ten of the values tried. Work that lasts over two seconds shows a progress bar.

    Examples
    --------
    >>> import pandas as pd
    >>> import smokelib as sl
    >>> model = sl.Model("S -> : k*S", initial={"S": 40})
    >>> data = pd.DataFrame({"smokers": [40, 33, 26, 22, 18]}, [2000, 2005, 2010, 2015, 2020])
    >>> result = sl.fit(model, data, observe={"smokers": "S"}, free={"k": (0, 1)})
    >>> result.estimates.loc["k"].round(3).to_dict()
    {'estimate': 0.04, 'lower': 0.039, 'upper': 0.042}
    """
    model = set_free(model, table(free, "free") | table(tied, "tied"))
    system = system_of(model)
    observed, scales = observations(data, observe, errors)
    names = [*model.compartments, *dict.fromkeys([*system.lines, *model.parameters])]
    bounds = {k: interval(v, k) for k, v in table(free, "free", names).items()}
    links = {k: as_expression(model, v) for k, v in table(tied, "tied", names).items()}
    formulas = {column: as_expression(model, formula) for column, formula in observe.items()}
    if not bounds:
        raise ModelError("name at least one value to estimate, as free={'beta': (0, 1)}")
    if links.keys() & bounds.keys() or any(
        f.has(*map(sp.Symbol, links), TIME) for f in links.values()
    ):
        raise ModelError("a tied value cannot be free, or depend on another tied value or on time")
    moved = {sp.Symbol(name): formula for name, formula in links.items()}
    links |= {x: f.xreplace(moved) for x, f in following_starts(model, bounds | links).items()}
    known = {**model.parameters, **model.initial}
    require(model, set(names) - {*bounds, *links}, known)
    seen = np.isfinite(observed.to_numpy())
    n, k = int(seen.sum()), len(bounds)
    if n <= k:
        raise ModelError(f"{n} observations are too few to estimate {k} values")
    if not seen[0].any():
        warnings.warn(
            f"the model starts at {observed.index[0]:g}, where the data are empty; "
            "drop the leading empty rows unless you mean that", stacklevel=2,
        )  # fmt: skip
    if not 0 < (level := number(level, "level")) < 1:
        raise ModelError(f"level must lie between 0 and 1, not {level:g}")

    grid, target, size = observed.index.to_numpy(), observed.to_numpy(), len(model.compartments)
    symbols = tuple(map(sp.Symbol, names))
    end, exhausted = size + len(system.lines), itertools.count(1)
    field = compiled(system, tuple(system.equations.values()), "numpy")
    outputs = lambdified((symbols[:size], symbols[size:], TIME), tuple(formulas.values()), "numpy")
    complete = lambdified((symbols,), tuple(links.get(x.name, x) for x in symbols), "numpy")

    def all_values(estimate: np.ndarray) -> list[float]:
        values = known | dict(zip(bounds, estimate.tolist(), strict=True))
        return [float(v) for v in complete(np.array([values.get(name, 0.0) for name in names]))]

    def solved(estimate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The compartments, and what would be observed, at the times of the data."""
        values = all_values(estimate)
        if not all(value >= 0 for value in values):
            raise SolverError("a tied value is negative")
        try:
            path = solution(system, values[:size], values[size:end], grid, _RTOL, _EFFORT)
        except Exhausted as error:
            if next(exhausted) == _MAX_EXHAUSTED:
                raise _TooCostly(f"at many of the values tried, {error}") from None
            raise
        return path, np.array([y + 0 * grid for y in outputs(path.T, values[size:], grid)]).T

    def residuals(estimate: np.ndarray) -> np.ndarray:
        return ((solved(estimate)[1] - target) / scales)[seen]

    def turnovers(estimate: np.ndarray) -> np.ndarray:
        """The flows over the span of the data, in populations, if everyone met everyone."""
        values = np.array(all_values(estimate))
        people = max(all_values(guess)[:size]) or np.nanmax(np.abs(target))
        crowd = people * np.linspace(0.5, 1, size + 1)[1:]
        return np.array(field(crowd, values[size:end], grid.mean())) * np.ptp(grid) / people

    low, high = np.array(list(bounds.values())).T
    guess = np.clip([known.get(name, np.mean(ends)) for name, ends in bounds.items()], low, high)
    noise = 1e-7 * float(np.linalg.norm((target / scales)[seen]))
    with np.errstate(all="ignore"):
        problem = LeastSquares(residuals, low, high, noise, _likely(turnovers, guess, low, high))
        try:
            (rss, best, trouble), limits = problem.solve(
                guess, whole(starts, "starts"), level, seed
            )
        except _TooCostly as error:
            raise SolverError(f"{error}; narrow the bounds") from None
        path, predicted = solved(best)

    estimates = pd.DataFrame(
        {"estimate": best, "lower": limits[:, 0], "upper": limits[:, 1]}, list(bounds)
    )
    # In the wrong units, all other doubts are mere symptoms.
    if not (doubts := about_scale(observed, predicted, path[0])):
        doubts = {name: about_interval(name, estimates.loc[name], bounds[name]) for name in bounds}
        doubts["the misfit"] = about_misfit(rss, target / scales)
        doubts["the solution"] = negative_note(model.compartments, path, _RTOL)
    doubts["the search"] = trouble and f"the fit has not converged: {trouble}"
    doubts = {subject: doubt for subject, doubt in doubts.items() if doubt}
    for doubt in doubts.values():
        warnings.warn(doubt, stacklevel=2)
    fitted = model.with_values(**dict(zip(names, all_values(best), strict=True)))
    extra = {p: v for p, v in exact_parameters(fitted).items() if p.name not in system.lines}
    formulas = {column: sp.S(formula.xreplace(extra)) for column, formula in formulas.items()}
    penalty = 2 * (k + 1) * n / (n - k - 2) if n > k + 2 else np.inf
    aicc = n * np.log(max(rss, 1e-300) / n) + penalty
    return Fit(fitted, estimates, rss, float(aicc), float(grid[0]), formulas, doubts)


class _TooCostly(Exception):
    """Ends a search, which would take a SolverError for one bad point and go on."""


def _likely(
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
