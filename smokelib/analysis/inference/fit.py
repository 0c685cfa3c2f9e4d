"""Fit a model to a time series by bounded least squares."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from smokelib.analysis._numerics.compiled import compiled, lambdified
from smokelib.analysis._numerics.integrate import integrate, longest_step
from smokelib.analysis._numerics.least_squares import LeastSquares
from smokelib.analysis._numerics.values import parameter_vector
from smokelib.analysis.dynamics.simulate import simulate
from smokelib.arguments import chosen, interval, table, time_grid
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import TIME, number, whole
from smokelib.model import Model, as_expression, exact_parameters, require, system_of


@dataclass(frozen=True, eq=False)
class Fit(Shown):
    """The fitted `model`, whose initial state holds at the time `start`.

    `estimates` has the columns "estimate", "lower" and "upper". `rss` is the weighted sum of
    squares, and `aicc` counts the unknown variance as a parameter. `warnings` says what is
    wrong with any estimate that the data do not settle.
    """

    model: Model
    estimates: pd.DataFrame
    rss: float
    aicc: float
    start: float
    observe: dict[str, sp.Expr]
    warnings: dict[str, str]

    def predict(self, times: Any) -> pd.DataFrame:
        """What the fitted model says would be observed at `times`, from `start` on."""
        grid = time_grid(times)
        if grid[0] < self.start:
            raise ModelError(f"the fitted model starts at {self.start:g}, after {grid[0]:g}")
        solution = simulate(self.model, np.union1d(self.start, grid)).loc[grid]
        function = compiled(system_of(self.model), tuple(self.observe.values()), "numpy")
        columns = function(solution.to_numpy().T, parameter_vector(self.model), grid)
        return pd.DataFrame(dict(zip(self.observe, columns, strict=True)), solution.index)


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
    """Estimate the `free` parameters and initial values, each within its (low, high) bounds.

    `data` is indexed by time, and its gaps are skipped. `observe` maps its columns to formulas.
    `tied` sets further values by formulas in the others, such as {"P": "1 - S"}. `errors` gives
    the relative size of the noise in each column. Intervals come from the profile likelihood,
    for independent normal noise, and stop at the bounds.
    """
    system = system_of(model)
    observed, scales = _observations(data, observe, errors)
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
    field = compiled(system, tuple(system.equations.values()))
    outputs = lambdified((symbols[:size], symbols[size:], TIME), tuple(formulas.values()), "numpy")
    complete = lambdified((symbols,), tuple(links.get(x.name, x) for x in symbols), "numpy")

    def all_values(estimate: np.ndarray) -> list[float]:
        values = known | dict(zip(bounds, estimate.tolist(), strict=True))
        return [float(v) for v in complete(np.array([values.get(name, 0.0) for name in names]))]

    def residuals(estimate: np.ndarray) -> np.ndarray:
        values = all_values(estimate)
        rates = values[size : size + len(system.lines)]
        if not all(value >= 0 for value in values):
            raise SolverError("a tied value is negative")
        path = integrate(
            lambda x, t: field(x, rates, t), values[:size], grid, 1e-10, longest_step(system, grid)
        )
        predicted = np.array([y + 0 * grid for y in outputs(path.T, values[size:], grid)]).T
        return ((predicted - target) / scales)[seen]

    low, high = np.array(list(bounds.values())).T
    guess = np.clip([known.get(name, np.mean(ends)) for name, ends in bounds.items()], low, high)
    problem = LeastSquares(
        residuals, low, high, noise=1e-7 * float(np.linalg.norm((target / scales)[seen]))
    )
    best, rss, limits = problem.solve(guess, whole(starts, "starts"), level, seed)

    estimates = pd.DataFrame(
        {"estimate": best, "lower": limits[:, 0], "upper": limits[:, 1]}, list(bounds)
    )
    doubts = {
        name: doubt for name in bounds if (doubt := _doubt(name, estimates.loc[name], bounds[name]))
    }
    for doubt in doubts.values():
        warnings.warn(doubt, stacklevel=2)
    fitted = model.with_values(**dict(zip(names, all_values(best), strict=True)))
    extra = {p: v for p, v in exact_parameters(fitted).items() if p.name not in system.lines}
    formulas = {column: sp.S(formula.xreplace(extra)) for column, formula in formulas.items()}
    penalty = 2 * (k + 1) * n / (n - k - 2) if n > k + 2 else np.inf
    aicc = n * np.log(max(rss, 1e-300) / n) + penalty
    return Fit(fitted, estimates, rss, float(aicc), float(grid[0]), formulas, doubts)


def _observations(data: Any, observe: Any, errors: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The observed columns in order of time, and the size of the noise in each."""
    data = data.to_frame() if isinstance(data, pd.Series) else data
    if not isinstance(data, pd.DataFrame) or not isinstance(observe, Mapping) or not observe:
        raise ModelError("data must be a DataFrame, and observe must map its columns to formulas")
    chosen([column for column in observe if column not in data], list(map(str, data)), "column")
    if not pd.api.types.is_numeric_dtype(data.index):
        raise ModelError("the index of data must hold times as numbers; try data.set_index('year')")
    try:
        observed = data[list(observe)].astype(float).sort_index()
    except (TypeError, ValueError) as error:
        raise ModelError(f"the data must be numbers: {error}") from None
    if np.isinf(observed.to_numpy()).any():
        raise ModelError("the data hold an infinite value")
    if observed.index.has_duplicates:
        raise ModelError(
            f"the time {observed.index[observed.index.duplicated()][0]} is there twice"
        )
    observed.index = pd.Index(time_grid(observed.index))
    given = table(errors, "errors", spelling=str)
    chosen([column for column in given if column not in observe], list(map(str, observe)), "column")
    scales = np.array([number(given.get(column, 1), "an error") for column in observe])
    if (scales <= 0).any():
        raise ModelError("errors must be positive")
    return observed, scales


def _doubt(name: str, row: pd.Series, bounds: tuple[float, float]) -> str:
    low, high = bounds
    reached = [
        end for end, limit in zip(bounds, row[["lower", "upper"]], strict=True) if end == limit
    ]
    if len(reached) == 2:
        return f"{name!r} is not identifiable: every value from {low:g} to {high:g} fits the data"
    if not reached:
        return ""
    if abs(row["estimate"] - reached[0]) <= 1e-3 * (row["upper"] - row["lower"]):
        return f"{name!r} sits on its bound {reached[0]:g}; the best fit may lie beyond it"
    return (
        f"{name!r} is not identifiable on one side: its interval runs to the bound {reached[0]:g}"
    )
