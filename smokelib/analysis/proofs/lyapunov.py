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
from smokelib.arguments import interval, table
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import number
from smokelib.model import Model, as_expression, exact_parameters, require

_POINTS = 20_000


@dataclass(frozen=True)
class Lyapunov(Shown):
    """The `derivative` of V along solutions, and the outcome of a search for dV/dt > 0.

    `increases_at` is a state where V increases, at `rate`. If it is None the search found
    none, which is not a proof; `searched` is False if there was no region to search.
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
    """dV/dt for V = `candidate`, and a search for a state where it is positive.

    `region` gives a (low, high) range for compartments, and `total` caps their sum. Others
    range up to `total`, or else to twice the largest total, initial or at an equilibrium.
    With no region given and
    values lacking, only the derivative is found.
    """
    system = autonomous(model, "a Lyapunov function")
    V = as_expression(model, candidate)
    terms = tuple(V.diff(x) * system.equations[x.name] for x in system.states)
    derivative = sp.Add(*terms)
    needed = {x.name for x in derivative.free_symbols - set(system.states)} | set(system.lines)
    if region is None and total is None and not (model.initial and needed <= set(model.parameters)):
        return Lyapunov(derivative, searched=False)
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
    formula = derivative.xreplace(extra)
    both = compiled(system, (formula, magnitude(formula)), "numpy")
    parameters = parameter_vector(model)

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
    if heights[1::2].max() > 1e-9:
        heights[::2] = -2  # An ordinary state makes the clearer counterexample.
    best = list(units[np.argsort(-heights)[:5]])
    if heights.max() <= 1e-9:
        limits = [(1e-9, 1)] * len(low)
        best = [minimize(lambda u: -float(excess(u)), unit, bounds=limits).x for unit in best]
    unit = max(best, key=lambda u: float(excess(u)))
    if excess(unit) <= 1e-9:
        return Lyapunov(derivative, searched=True)
    point = place(unit)
    state = dict(zip(model.compartments, point.tolist(), strict=True))
    return Lyapunov(derivative, True, state, float(both(point, parameters, 0.0)[0]))
