"""Solve dx/dt = f(x, t) from the model's initial state."""

import warnings
from functools import lru_cache
from typing import Any

import pandas as pd

from smokelib.analysis._numerics.integrate import negative_note, solution
from smokelib.analysis._numerics.values import initial_vector, parameter_vector
from smokelib.arguments import time_grid
from smokelib.errors import ModelError
from smokelib.expressions import number
from smokelib.model import Model, system_of


def simulate(model: Model, times: Any, *, rtol: float = 1e-10) -> pd.DataFrame:
    r"""The size of each compartment at each of `times`.

    It solves the model's equations from its initial state :math:`x_0`, which holds at the first
    of the times:

    .. math:: \frac{dx}{dt} = f(x, t), \qquad x(t_0) = x_0

    Parameters
    ----------
    model
        A model with a value for every parameter and an initial value for every compartment.
    times
        Increasing times, which need not be evenly spaced.
    rtol
        The relative tolerance for one step, from 1e-13 up. The default gives about 1e-8 overall.

    Returns
    -------
    pandas.DataFrame
        A column for each compartment, indexed by time.

    Notes
    -----
    The solver is LSODA, which copes with stiff models. It never steps past the last time. A steep
    but bounded rate, such as `1/(1 + exp(-500*(t - 20)))`, does not overflow.

    It stops and starts again at the date of each switch, such as `(t >= t_0)`, so that the
    shortest window counts in full.

    A rate that depends on `t` in another way is sampled at each of the times, where any `a*t + b`
    inside a function or a power passes zero, and at each quarter turn of a sine or cosine inside
    one. That finds pulses such as `exp(-(t - 3)^2/w)` and `max(0, 1 - abs(t - 3)/w)`, however
    short. Unless it is a mere trend, made of sums and products of `t` and `exp(a*t + b)`, it is
    also sampled at least a thousand times in all. A short pulse written in another way, as with
    `t^2 - 9`, can be missed unless one of the times falls within it.

    A compartment is an amount, so a warning names one that is negative at any of the times,
    whether the model is written as flows or as equations. The values are returned as they are.

    `SolverError` is raised if the solution blows up or a rate is undefined. It is also raised
    after 1.5 million evaluations of the rates (fewer for a large model) plus 200 for each of the
    times, so to follow thousands of cycles, ask for more times.

    Examples
    --------
    >>> import smokelib as sl
    >>> quitting = sl.Model("S -> Q : 0.1*S", initial={"S": 100, "Q": 0})
    >>> sl.simulate(quitting, [0, 10, 20])["S"].round(2).tolist()
    [100.0, 36.79, 13.53]
    """
    system = system_of(model)
    grid = time_grid(times)
    parameters, start = parameter_vector(model), initial_vector(model)
    if not 1e-13 <= (rtol := number(rtol, "rtol")) < 1:
        raise ModelError(f"rtol must lie between 1e-13 and 1, not {rtol}")
    values = solution(system, start, parameters, grid, rtol)
    if note := negative_note(model.compartments, values, rtol):
        warnings.warn(note, stacklevel=2)
    return pd.DataFrame(
        values, pd.Index(grid, name="time"), _columns(model.compartments).view(), copy=False
    )


@lru_cache(maxsize=256)
def _columns(names: tuple[str, ...]) -> pd.Index:
    """An index of text takes as long to make as a short run takes to solve."""
    return pd.Index(names)
