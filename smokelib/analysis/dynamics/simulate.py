"""Solve dx/dt = f(x, t) from the model's initial state."""

import warnings
from typing import Any

import pandas as pd

from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.integrate import integrate, longest_step
from smokelib.analysis._numerics.values import initial_vector, parameter_vector
from smokelib.arguments import time_grid
from smokelib.errors import ModelError
from smokelib.expressions import number
from smokelib.model import Model, system_of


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
