"""Fit a model to a time series by bounded least squares."""

import itertools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from smokelib.analysis._numerics.compiled import lambdified
from smokelib.analysis._numerics.integrate import Exhausted, negative_note
from smokelib.analysis._numerics.least_squares import LeastSquares
from smokelib.analysis._numerics.values import initial_vector, parameter_vector
from smokelib.analysis.inference.counts import observer, read_observed
from smokelib.analysis.inference.doubts import about_interval, about_misfit, about_scale
from smokelib.analysis.inference.guesses import between_rows, likely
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

# The second tolerance is for ranking possible starts.
_RTOL, _ROUGH = 1e-10, 1e-5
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
        The formula for each observed column. The symbol for a count is its arrow, as `S -> I`.
    warnings
        Each doubt, in words. One about an estimate is under its name. The others are under
        "the search" (it has not converged), "the misfit" (a constant would fit better),
        "the solution" (it goes negative) and "the scale of" a column.
    counts
        The rate of each flow that is counted, by its arrow.
    times
        The times of the rows of the data.
    """

    model: Model
    estimates: pd.DataFrame
    rss: float
    aicc: float
    start: float
    observe: dict[str, sp.Expr]
    warnings: dict[str, str]
    counts: dict[str, sp.Expr] = field(default_factory=dict)
    times: tuple[float, ...] = ()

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

        A count runs from the time before in `times`. The first runs from the last row of the data
        that precedes it, and so is NaN at `start` itself.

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
        before = [time for time in self.times if time < grid[0]][-1:]
        route, system = np.union1d([self.start, *before], grid), system_of(self.model)
        known = self.model.parameters
        names = tuple(map(sp.Symbol, dict.fromkeys([*system.lines, *known])))
        parameter_vector(self.model)
        observed = observer(system, self.observe, self.counts, names)
        with np.errstate(all="ignore"):
            path, columns = observed(
                initial_vector(self.model), [known[x.name] for x in names], route, _RTOL
            )
        if note := negative_note(self.model.compartments, path, _RTOL):
            warnings.warn(note, stacklevel=2)
        return pd.DataFrame(columns[-len(grid) :], pd.Index(grid, name="time"), list(self.observe))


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
        Maps columns of the data to formulas, such as `{"smokers": "100*S/N"}`. An arrow, as in
        `{"cases": "S -> I"}`, counts those who moved along that flow since the row before, and
        the first row only sets the start. In a formula it needs brackets: `"p*(S -> I)"`.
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
    at the likely sizes. A free date, as in `(t >= t_0)`, is also tried between each two rows, or
    at 24 places if there are more.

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
    formulas, counts = read_observed(model, observe)
    observed.iloc[0, [f.has(*map(sp.Symbol, counts)) for f in formulas.values()]] = np.nan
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
    if not seen[0].any() and not counts:
        warnings.warn(
            f"the model starts at {observed.index[0]:g}, where the data are empty; "
            "drop the leading empty rows unless you mean that", stacklevel=2,
        )  # fmt: skip
    if not 0 < (level := number(level, "level")) < 1:
        raise ModelError(f"level must lie between 0 and 1, not {level:g}")

    grid, target, size = observed.index.to_numpy(), observed.to_numpy(), len(model.compartments)
    symbols = tuple(map(sp.Symbol, names))
    exhausted, sides = itertools.count(1), tuple(system.equations.values())
    rates = lambdified((symbols[:size], symbols[size:], TIME), sides, "numpy")
    outputs = observer(system, formulas, counts, symbols[size:])
    complete = lambdified((symbols,), tuple(links.get(x.name, x) for x in symbols), "numpy")

    fixed, places = np.array([known.get(x, 0.0) for x in names]), list(map(names.index, bounds))

    def all_values(estimate: np.ndarray) -> list[float]:
        fixed[places] = estimate
        return list(map(float, complete(fixed)))

    def solved(estimate: np.ndarray, rtol: float = _RTOL) -> tuple[np.ndarray, np.ndarray]:
        """The compartments, and what would be observed, at the times of the data."""
        values = all_values(estimate)
        if not all(value >= 0 for value in values):
            raise SolverError("a tied value is negative")
        try:
            return outputs(values[:size], values[size:], grid, rtol, _EFFORT)
        except Exhausted as error:
            if next(exhausted) == _MAX_EXHAUSTED:
                raise _TooCostly(f"at many of the values tried, {error}") from None
            raise

    def residuals(estimate: np.ndarray, rough: bool = False) -> np.ndarray:
        return ((solved(estimate, _ROUGH if rough else _RTOL)[1] - target) / scales)[seen]

    def turnovers(estimate: np.ndarray) -> np.ndarray:
        """The flows over the span of the data, in populations, if everyone met everyone."""
        values = np.array(all_values(estimate))
        people = max(all_values(guess)[:size]) or np.nanmax(np.abs(target))
        crowd = people * np.linspace(0.5, 1, size + 1)[1:]
        return np.array(rates(crowd, values[size:], grid.mean())) * np.ptp(grid) / people

    low, high = np.array(list(bounds.values())).T
    guess = np.clip([known.get(name, np.mean(ends)) for name, ends in bounds.items()], low, high)
    noise = 1e-7 * float(np.linalg.norm((target / scales)[seen]))
    with np.errstate(all="ignore"):
        stops = between_rows(
            [*sides, *counts.values(), *formulas.values()], symbols[size:],
            lambda estimate: all_values(estimate)[size:], (low, high), grid,
        )  # fmt: skip
        sizes = likely(turnovers, guess, low, high)
        problem = LeastSquares(residuals, low, high, noise, sizes, stops)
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
    return Fit(
        fitted,
        estimates,
        rss,
        float(aicc),
        float(grid[0]),
        formulas,
        doubts,
        counts,
        tuple(grid.tolist()),
    )


class _TooCostly(Exception):
    """Ends a search, which would take a SolverError for one bad point and go on."""
