"""Solve one model at many sets of values, by stacking them into one large system."""

import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np
import pandas as pd

from smokelib.analysis._numerics.compiled import lambdified
from smokelib.analysis._numerics.integrate import Exhausted, below_zero, solution
from smokelib.analysis._numerics.stacked import stacked
from smokelib.arguments import chosen, time_grid
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import whole
from smokelib.model import Model, following_starts, require, set_free, system_of
from smokelib.progress import progress

_RTOL = 1e-9
_EQUATIONS_IN_A_CHUNK = 10_000
_CHUNKS_UNDER_WAY = 256

Solved = tuple[np.ndarray, dict[int, str]]


def ensemble(
    model: Model,
    samples: pd.DataFrame,
    times: Any,
    executor: Executor | None = None,
    *,
    chunk: int | None = None,
) -> np.ndarray:
    r"""The solutions of one model at many sets of values.

    Member :math:`j` takes its parameters :math:`\theta_j` and its initial state from row
    :math:`j` of `samples`:

    .. math:: \frac{dx_j}{dt} = f(x_j, t; \theta_j)

    Parameters
    ----------
    model
        The model, which supplies every value that `samples` does not.
    samples
        A row for each member, and a column for each parameter or initial value that varies.
    times
        Increasing times. The initial state holds at the first.
    executor
        Any `concurrent.futures` executor, on which the chunks are solved. For a Dask cluster, pass
        `client.get_executor()`, and lower `chunk` until there are more chunks than workers.
    chunk
        How many members to solve at once. The default makes about 10,000 equations.

    Returns
    -------
    numpy.ndarray
        An array [member, time, compartment], with compartments in the model's order.

    Notes
    -----
    Each chunk is solved as one stacked system, by the method of `simulate`, with every member held
    to a tolerance of 1e-9 in each step. A date may differ from member to member: each stops at its
    own, and the work still grows only in proportion to their number.

    A member that cannot be solved is all NaN, and a `RuntimeWarning` gives its index; the warning's
    attribute `failed` maps each such index to its cause. Another warning names members that go
    negative. If the first and last members of a chunk both run out of steps, `SolverError` is
    raised. The result may hold at most a billion values. Work that lasts over two seconds shows a
    progress bar.

    Examples
    --------
    >>> import pandas as pd
    >>> import smokelib as sl
    >>> quitting = sl.Model("S -> Q : k*S", initial={"S": 100, "Q": 0})
    >>> paths = sl.ensemble(quitting, pd.DataFrame({"k": [0.1, 0.2]}), [0, 5, 10])
    >>> paths.shape
    (2, 3, 2)
    >>> paths[:, -1, 0].round(2).tolist()
    [36.79, 13.53]
    """
    grid = time_grid(times)
    model, table = _checked(model, samples)
    system = system_of(model)
    names = [*model.compartments, *system.lines]
    size = max(1, _EQUATIONS_IN_A_CHUNK // len(model.compartments))
    size = size if chunk is None else whole(chunk, "chunk")
    if executor is not None and not isinstance(executor, Executor):
        raise ModelError(
            "executor must be from concurrent.futures; for Dask, client.get_executor()"
        )
    if len(table) * len(grid) * len(model.compartments) > 10**9:
        raise ModelError("that is over a billion values; ask for fewer members or times")
    fixed = {**model.parameters, **model.initial}

    def rows(start: int) -> np.ndarray:
        part = table.iloc[start : start + size]
        return np.array([part[k] if k in part else np.full(len(part), fixed[k]) for k in names])

    def chunks() -> Iterator[Solved]:
        waiting: deque[Future] = deque()
        try:
            for start in range(0, len(table), size):
                if executor is None:
                    yield _solve(model, rows(start), grid)
                    continue
                waiting.append(executor.submit(_solve, model, rows(start), grid))
                while waiting and (len(waiting) >= _CHUNKS_UNDER_WAY or waiting[0].done()):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            for future in waiting:
                future.cancel()

    result = np.empty((len(table), len(grid), len(model.compartments)))
    failed: dict[Any, str] = {}
    negative: list[Any] = []
    done = 0
    with progress("ensemble", len(table), " members") as bar:
        for values, failures in chunks():
            result[done : done + len(values)] = values
            failed |= {table.index[done + i]: cause for i, cause in failures.items()}
            sunk = below_zero(values, _RTOL).any(axis=1)
            negative += table.index[done + np.flatnonzero(sunk)].tolist()
            done += len(values)
            bar.update(len(values))
    if negative:
        warnings.warn(
            f"members {negative[:10]} go negative; see sl.positivity(model)", stacklevel=2
        )
    if failed:
        causes = "; ".join(f"member {label}: {cause}" for label, cause in list(failed.items())[:10])
        warning = RuntimeWarning(
            f"{len(failed)} of {done} members failed and are NaN ({causes}"
            f"{'; …' if len(failed) > 10 else ''})"
        )
        vars(warning)["failed"] = failed
        warnings.warn(warning, stacklevel=2)
    return result


def _checked(model: Model, samples: Any) -> tuple[Model, pd.DataFrame]:
    """The model and the samples, with a column added for any start that follows another."""
    try:
        table = pd.DataFrame(samples).astype(float)
    except (TypeError, ValueError):
        raise ModelError("samples must be a DataFrame of numbers, a column for each name") from None
    model = set_free(model, list(table.columns))
    names = [*model.compartments, *system_of(model).lines]
    columns = chosen(table.columns, [*names, *model.parameters], "column of samples")
    if len(columns) < table.shape[1]:
        raise ModelError("samples has the same column twice")
    if not len(table):
        raise ModelError("samples has no rows")
    table = table.set_axis(columns, axis=1)
    table = table if table.index.is_unique else table.reset_index(drop=True)
    require(model, set(names) - set(columns), {**model.parameters, **model.initial})
    for name, formula in following_starts(model, columns).items():
        used = tuple(sorted(formula.free_symbols, key=str))
        given = [table[x.name] if x.name in columns else model.parameters[x.name] for x in used]
        (table[name],) = lambdified(used, (formula,), "numpy")(*map(np.asarray, given))
    for name, column in table.items():
        if len(bad := column[~(np.isfinite(column) & (column >= 0))]):
            raise ModelError(
                f"member {bad.index[0]} has {name} = {bad.iloc[0]:g}; "
                "values must be finite and not negative"
            )
    return model, table


def _solve(model: Model, values: np.ndarray, grid: np.ndarray) -> Solved:
    """Solve the members (columns of `values`) together, or in halves if that fails."""
    n, count = len(model.compartments), values.shape[1]
    if count == 1:
        try:
            return _alone(model, values[:, 0], grid)[None], {}
        except SolverError as error:
            return np.full((1, len(grid), n), np.nan), {0: str(error)}
    try:
        with np.errstate(all="ignore"):
            return _together(model, values, grid), {}
    except (ArithmeticError, Exhausted):
        half = count // 2
        (a, first), (b, second) = (_solve(model, v, grid) for v in np.split(values, [half], axis=1))
        return np.concatenate([a, b]), first | {half + i: cause for i, cause in second.items()}


def _alone(model: Model, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    n = len(model.compartments)
    return solution(system_of(model), values[:n], values[n:].tolist(), grid, _RTOL)


def _refuse_if_hopeless(model: Model, values: np.ndarray, grid: np.ndarray) -> None:
    """If the first and last members both run out of steps, trying each would take hours."""
    for member in (0, -1):
        try:
            _alone(model, values[:, member], grid)
            return
        except Exhausted as error:
            cause = error
        except SolverError:
            return
    raise SolverError(f"in several members {cause}")


def _together(model: Model, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    try:
        return stacked(system_of(model), values, grid, _RTOL, patient=False)
    except Exhausted:
        _refuse_if_hopeless(model, values, grid)
        return stacked(system_of(model), values, grid, _RTOL, patient=True)
