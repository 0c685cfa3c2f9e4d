"""Optimal control by Pontryagin's principle: minimise J = ∫ cost dt + terminal cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sympy as sp

from smokelib.analysis.control.forward_backward import ControlProblem, sweep
from smokelib.arguments import pair, table
from smokelib.display import Shown
from smokelib.errors import ModelError
from smokelib.expressions import number, whole
from smokelib.model import Model, as_expression, require, system_of


@dataclass(frozen=True, eq=False)
class OptimalControl(Shown):
    """The least `cost`, and the `controls`, `states` and `adjoints` that give it, by time.

    The adjoint of compartment S is the symbol `lambda_S`, and `adjoint_equations["S"]` is its
    derivative, -∂H/∂S. `control_laws` has the value of each control at which ∂H/∂u = 0, before
    it is clipped to its bounds; where H is not quadratic in u, it has that equation instead.
    """

    cost: float
    controls: pd.DataFrame
    states: pd.DataFrame
    adjoints: pd.DataFrame
    hamiltonian: sp.Expr
    adjoint_equations: dict[str, sp.Expr]
    control_laws: dict[str, sp.Basic]
    iterations: int


def optimal_control(
    model: Model,
    cost: str | sp.Expr,
    controls: Mapping[str, Any],
    horizon: float,
    *,
    terminal: str | sp.Expr | None = None,
    max_iterations: int = 400,
) -> OptimalControl:
    """Choose `controls` from time 0 to `horizon` so as to minimise the integral of `cost`.

    `controls` maps parameters to their (low, high) bounds; all other parameters keep their
    values. `terminal` is an extra cost on the final state. The result meets Pontryagin's
    necessary conditions, so it is a local optimum. SolverError is raised if the sweep has
    not converged after `max_iterations`.
    """
    system = system_of(model)
    bounds = {
        name: pair(limits, f"the bounds of {name!r}")
        for name, limits in table(controls, "controls", system.lines).items()
    }
    for name, (low, high) in bounds.items():
        if low > high:
            raise ModelError(f"the bounds of {name!r} need low <= high, not {low:g} to {high:g}")
    if (horizon := number(horizon, "the horizon")) <= 0:
        raise ModelError(f"the horizon must be positive, not {horizon:g}")
    running, final = as_expression(model, cost), as_expression(model, terminal or 0)
    levers = tuple(map(sp.Symbol, bounds))
    if final.has(*levers):
        raise ModelError("the terminal cost may depend on the final state, but not on a control")
    used = {x.name for x in running.free_symbols | final.free_symbols} | set(system.lines)
    require(model, used - {*bounds, *model.compartments, "t"}, model.parameters)
    require(model, model.compartments, model.initial)

    prefix = "lambda_"
    while any(prefix + name in {*used, *model.compartments} for name in model.compartments):
        prefix += "_"
    adjoints = tuple(sp.Symbol(prefix + name) for name in model.compartments)
    H = running + sum(a * side for a, side in zip(adjoints, system.field, strict=True))
    laws = {u.name: _law(H, u) for u in levers if bounds[u.name][0] < bounds[u.name][1]}
    problem = ControlProblem(model, running, final, H, adjoints, bounds, horizon)
    path, iterations = sweep(problem, whole(max_iterations, "max_iterations"))

    index = pd.Index(path.times[::2], name="time")
    return OptimalControl(
        path.cost,
        pd.DataFrame(path.controls[::2], index, list(bounds)),
        pd.DataFrame(path.states[::2], index, list(model.compartments)),
        pd.DataFrame(path.adjoints[::2], index, list(model.compartments)),
        H,
        {x.name: -H.diff(x) for x in system.states},
        laws,
        iterations,
    )


def _law(H: sp.Expr, u: sp.Symbol) -> sp.Basic:
    slope, curvature = H.diff(u), H.diff(u, 2)
    if curvature.has(sp.DiracDelta) or slope.has(sp.Heaviside):
        raise ModelError(f"the control '{u}' is inside abs, min or max; the sweep needs smoothness")
    if sp.expand(curvature) == 0:
        raise ModelError(
            f"the control '{u}' enters linearly, so the best policy jumps between its bounds "
            f"(bang-bang), which this method does not solve; add a term such as {u}^2 to the cost"
        )
    return sp.Eq(slope, 0) if curvature.has(u) else -slope.subs(u, 0) / curvature
