"""The value of R0, which needs no closed form."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.values import parameter_vector
from smokelib.analysis.threshold.free_state import free_state as find_free_state
from smokelib.analysis.threshold.free_state import is_general, require_size
from smokelib.analysis.threshold.next_generation import TRAPPED, linearise
from smokelib.errors import ModelError
from smokelib.model import Model, system_of


def r0(model: Model, free_state: Mapping[str, Any] | None = None) -> float:
    """The value of R0. It needs no closed form."""
    values = parameter_vector(model)
    return r0_function(model, free_state)(values)


def r0_function(
    model: Model, free_state: Mapping[str, Any] | None = None
) -> Callable[[list[float]], float]:
    """R0 as a function of the parameter vector, for values near the model's own."""
    system = system_of(model)
    state = find_free_state(model, free_state, numeric=True)
    fixed = _radius(model, state)
    if free_state is not None or is_general(model, state):
        return fixed

    def again(values: list[float]) -> float:
        moved = model.with_values(**dict(zip(system.lines, values, strict=True)))
        try:
            found = find_free_state(moved, numeric=True)
        except ModelError:
            # Births balanced deaths only at the old values: hold the population still.
            return fixed(values)
        return _radius(moved, found)(values)

    return again


def _radius(model: Model, state: dict[str, sp.Expr]) -> Callable[[list[float]], float]:
    result = linearise(model, state)
    both = result.F.col_join(result.V)
    require_size(model, both)
    entries = compiled(system_of(model), tuple(both))
    size = len(model.infected)

    def at(values: list[float]) -> float:
        try:
            F, V = np.array(entries([0.0] * len(state), values, 0.0), float).reshape(2, size, size)
        except (ArithmeticError, ValueError, TypeError):
            raise ModelError(
                "at these values a rate is undefined at the smoking-free state"
            ) from None
        if (-1e-12 * np.abs(F).max() > F).any():
            raise ModelError("at these values the rate of new cases is negative")
        if np.linalg.eigvals(V).real.min() <= 1e-14 * np.abs(V).max():
            raise ModelError(TRAPPED)
        return float(np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())

    return at
