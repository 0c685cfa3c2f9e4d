"""The normalised forward sensitivity index of R0: (p / R0) ∂R0/∂p."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.values import parameter_vector
from smokelib.analysis.threshold.free_state import is_general
from smokelib.analysis.threshold.next_generation import next_generation
from smokelib.analysis.threshold.r0 import r0_function
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, system_of

_STEP = 1e-4


def sensitivity(
    model: Model, free_state: Mapping[str, Any] | None = None, *, symbolic: bool = False
) -> pd.Series:
    """The percentage change in R0 for a 1% change in each parameter.

    The values need no closed form for R0. With `symbolic`, the entries are formulas.
    """
    system = system_of(model)
    index = pd.Index(list(system.lines), name="parameter")
    if symbolic:
        result = next_generation(model, free_state)
        if free_state is None and not is_general(model, result.free_state):
            raise SolverError("the smoking-free state has no closed form; use symbolic=False")
        formula = result.r0
        _check_positive(formula)
        formulas = [_factored(p * formula.diff(p) / formula) for p in system.parameters]
        return pd.Series(formulas, index, dtype=object, name="index")

    values = parameter_vector(model)
    radius = r0_function(model, free_state)
    here = radius(values)
    _check_positive(here)

    def change(i: int, steps: int) -> float:
        moved = [*values[:i], values[i] * (1 + steps * _STEP), *values[i + 1 :]]
        return radius(moved) / here - 1

    def slope(i: int) -> float:
        # Fourth-order differences; one-sided for a share of 1, which cannot be raised.
        try:
            weights = {-2: 1, -1: -8, 1: 8, 2: -1}
            return sum(w * change(i, k) for k, w in weights.items()) / (12 * _STEP)
        except ModelError:
            weights = {-1: -48, -2: 36, -3: -16, -4: 3}
            return sum(w * change(i, k) for k, w in weights.items()) / (12 * _STEP)

    return pd.Series(
        np.round([slope(i) for i in range(len(values))], 10) + 0.0, index, name="index"
    )


def _factored(formula: sp.Expr) -> sp.Expr:
    result = within(1, lambda: sp.factor(formula))
    return formula if result is None else result


def _check_positive(value: Any) -> None:
    if value == 0:
        raise ModelError("R0 is 0 here, so it has no relative change")
