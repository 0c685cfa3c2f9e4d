"""Put a candidate Lyapunov function to the test."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import minimize

from smokelib.analysis._numerics.algebra import magnitude
from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.values import autonomous, parameter_vector
from smokelib.analysis.equilibria.equilibria import equilibria
from smokelib.analysis.proofs.coefficients import attempt
from smokelib.arguments import interval, table
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError, warn
from smokelib.expressions import TIME, number
from smokelib.model import Model, as_expression, exact_parameters, require
from smokelib.sizes import extent, substitute

_POINTS = 20_000
_WORK = 5
_TOO_LARGE = "the derivative of this candidate is too large to work with; simplify it"


@dataclass(frozen=True)
class Lyapunov(Shown):
    """The derivative of a candidate `V` along solutions, and the outcome of a search.

    Attributes
    ----------
    derivative
        `dV/dt`, in symbols.
    searched
        False if no search was made, for want of values or of a region.
    increases_at
        A state where `V` increases. None means that the search found none, which is no proof.
    rate
        `dV/dt` at that state.
    """

    derivative: sp.Expr
    searched: bool
    increases_at: dict[str, float] | None = None
    rate: float | None = None


def lyapunov(
    model: Model,
    candidate: str | sp.Expr,
    region: Mapping[str, Any] | None = None,
    *,
    total: float | None = None,
) -> Lyapunov:
    r"""The derivative of a candidate Lyapunov function, and a search for where it is positive.

    .. math:: \frac{dV}{dt} = \sum_x \frac{\partial V}{\partial x} \frac{dx}{dt}

    Parameters
    ----------
    model
        A model whose rates do not depend on time.
    candidate
        `V`, as text in the model's names or as a SymPy formula.
    region
        A `(low, high)` range for some compartments. The others range up to `total`, or else to
        twice the largest total, initial or at an equilibrium.
    total
        A cap on the sum of all the compartments.

    Returns
    -------
    Lyapunov
        The `derivative`, and `increases_at` if the search finds such a state.

    Notes
    -----
    It can refute a candidate, but never prove one. It tries 20,000 seeded states at the model's
    values, and climbs from the best five. An increase counts if it is more than a billionth of
    the terms that cancel in it. It warns if the derivative is undefined in part of the region.
    It does not test that `V` is least at an equilibrium, nor that solutions stay in the region.
    With no region given and values lacking, only the derivative is found.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.load("sir")
    >>> sl.lyapunov(model, "S + I", total=1000).increases_at is None
    True
    >>> sl.lyapunov(model, "I", total=1000).increases_at["S"] > 400
    True
    """
    system = autonomous(model, "a Lyapunov function")
    V = as_expression(model, candidate)
    speeds = {x: system.equations[x.name] for x in system.states} | {TIME: sp.S.One}
    derivative = attempt(_WORK, lambda: sp.Add(*(V.diff(x) * speeds[x] for x in speeds)))
    if derivative is None:
        raise SolverError(_TOO_LARGE)
    needed = {x.name for x in derivative.free_symbols - set(system.states)} | set(system.lines)
    if region is None and total is None and not (model.initial and needed <= set(model.parameters)):
        return Lyapunov(derivative, searched=False)
    if derivative.has(TIME):
        raise ModelError("the search needs a candidate that does not depend on the time t")
    require(model, needed, model.parameters)

    cap = np.inf if total is None else number(total, "total")
    region = table(region, "region", model.compartments)
    widest = cap
    if total is None and set(region) != set(model.compartments):
        states = [model.initial, *(each.state for each in equilibria(model))]
        widest = 2 * max(sum(state.values()) for state in states)
    if not widest and set(region) != set(model.compartments):
        raise ModelError("give a range for every compartment, or a total, to search in")
    ranges = [interval(region.get(x, (0, widest)), x) for x in model.compartments]
    low, high = np.array(ranges).T
    if low.sum() >= cap:
        raise ModelError(f"no state in the region has a total below {cap:g}")

    # The error in dV/dt grows with the flows that cancel in it, so those set the threshold.
    extra = {p: v for p, v in exact_parameters(model).items() if p.name not in system.lines}
    formula = substitute(derivative, extra)
    both = attempt(_WORK, lambda: compiled(system, (formula, magnitude(formula)), "numpy"))
    if both is None or extent(formula).bits > 1000:
        raise SolverError(_TOO_LARGE)
    parameters = np.array(parameter_vector(model))

    def place(unit: np.ndarray) -> np.ndarray:
        above = unit * (high - low)
        room = (cap - low.sum()) / np.maximum(above.sum(axis=-1, keepdims=True), 1e-300)
        return low + above * np.minimum(room, 1)

    def excess(unit: np.ndarray) -> np.ndarray:
        """dV/dt as a share of the flows behind it: positive only where V truly increases."""
        with np.errstate(all="ignore"):
            rate, size = both(place(unit).T, parameters, 0.0)
            share = np.where(size == 0, 0, np.divide(rate, size)) + np.zeros(unit.shape[:-1])
        return np.where(np.isfinite(share), share, -2.0)

    # Half of the points crowd towards the faces, where many candidates fail.
    rng = np.random.default_rng(0)
    units = rng.random((_POINTS, len(low)))
    units[::2] **= rng.uniform(1, 8, units[::2].shape)
    heights = excess(units)
    if (heights == -2).all():
        raise SolverError("the derivative is undefined throughout the region")
    blind = (heights[1::2] == -2).mean()
    if heights[1::2].max() > 1e-9:
        heights[::2] = -2  # An ordinary state makes the clearer counterexample.
    best = list(units[np.argsort(-heights)[:5]])
    if heights.max() <= 1e-9:
        limits = [(1e-9, 1)] * len(low)
        effort = {"maxfun": min(15_000, 2_000_000 // extent(formula).nodes)}
        best = [
            minimize(lambda u: -float(excess(u)), unit, bounds=limits, options=effort).x
            for unit in best
        ]
    unit = max(best, key=lambda u: float(excess(u)))
    if excess(unit) <= 1e-9:
        if blind:
            warn(
                f"the derivative is undefined in {100 * blind:.2g}% of the region, so V could "
                "increase there unseen; give a region in which it is defined"
            )
        return Lyapunov(derivative, searched=True)
    point = place(unit)
    state = dict(zip(model.compartments, point.tolist(), strict=True))
    return Lyapunov(derivative, True, state, float(both(point, parameters, 0.0)[0]))
