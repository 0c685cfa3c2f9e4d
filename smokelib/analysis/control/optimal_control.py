"""Optimal control by Pontryagin's principle: minimise J = ∫ cost dt + terminal cost."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy as sp

from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.integrate import negative_note
from smokelib.analysis.control.forward_backward import sweep
from smokelib.analysis.control.passes import ControlProblem
from smokelib.arguments import pair, table
from smokelib.display import Shown
from smokelib.errors import ModelError
from smokelib.expressions import as_text, number, whole
from smokelib.model import Model, as_expression, require, set_free, system_of
from smokelib.switches import check_switches, switches

_MAX_COMPARTMENTS = 200


@dataclass(frozen=True, eq=False)
class OptimalControl(Shown):
    """The best controls, what follows from them, and the conditions that they meet.

    Attributes
    ----------
    cost
        The least cost, with any terminal cost.
    controls
        A column for each control, indexed by time. A control is linear between those times. It
        can jump at a date, which has a row of its own and one an instant before.
    states
        A column for each compartment, at the same times.
    adjoints
        The adjoint of each compartment, at the same times.
    hamiltonian
        `H` in symbols. The adjoint of the compartment `S` is the symbol `lambda_S`.
    adjoint_equations
        For each compartment `S`, the derivative of its adjoint, `-∂H/∂S`.
    control_laws
        For each control `u`, its value where `∂H/∂u = 0`, before it is clipped to its bounds.
        Where `H` is not quadratic in `u`, that equation instead.
    iterations
        How many sweeps were made.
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
    r"""The controls, as functions of time, that make a cost least.

    It minimises the integral of a running cost :math:`L`, plus a terminal cost :math:`\phi`, by
    Pontryagin's principle: at each time the controls minimise the Hamiltonian :math:`H`.

    .. math::

        J = \int_0^T L(x, u, t)\,dt + \phi(x(T)), \qquad H = L + \lambda \cdot f, \qquad
        \frac{d\lambda}{dt} = -\frac{\partial H}{\partial x}

    Parameters
    ----------
    model
        The model, whose initial state holds at time 0.
    cost
        The running cost, as a formula. A weight in it may be a number, or a parameter that no flow
        uses.
    controls
        Maps each parameter that is a control to its (low, high) bounds. The other parameters keep
        their values.
    horizon
        The final time.
    terminal
        A further cost, as a formula in the final state.
    max_iterations
        `SolverError` is raised if the sweep has not converged after so many.

    Returns
    -------
    OptimalControl
        The cost; the controls, states and adjoints by time; and the conditions in symbols.

    Notes
    -----
    The forward-backward sweep takes only steps that lower the cost. It stops when the controls
    obey their own law to 1e-5, on a grid that it refines until the Hamiltonian could fall by no
    more than about 1e-6 of the cost between grid points. The result meets necessary conditions, so
    it is a local optimum. Late sweeps correct the last solution by Newton's method, but the result
    is always integrated afresh, and tested again.

    The rates and the cost may have switches such as `(t >= t_0)`. Both passes stop at each date,
    and even the shortest period has a grid of its own.

    The Hamiltonian must be smooth and convex in each control, so bang-bang problems are refused.
    There are no constraints on the state, and a warning names a compartment that goes negative.
    The model may have at most 200 compartments. A horizon that is hundreds of times longer than
    the controlled system needs to settle can defeat the sweep, which gives up after three million
    evaluations of the rates; shorten it. Work that lasts over two seconds shows a progress bar.

    Examples
    --------
    This problem has the least cost `tanh(2)`.

    >>> import smokelib as sl
    >>> model = sl.Model("dx/dt = -u", initial={"x": 1})
    >>> best = sl.optimal_control(model, "x^2 + u^2", {"u": (0, 5)}, horizon=2)
    >>> round(best.cost, 4)
    0.964
    >>> best.control_laws
    {'u': lambda_x/2}
    """
    model = set_free(model, table(controls, "controls"))
    system = system_of(model)
    if len(model.compartments) > _MAX_COMPARTMENTS:
        raise ModelError(f"optimal control takes at most {_MAX_COMPARTMENTS} compartments")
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
    for formula in (running, final):
        check_switches(formula, {}, set(system.states))
    for switch in sorted(system.switches | switches(running), key=sp.default_sort_key):
        if switch.has(*levers):
            raise ModelError(
                f"the switch {as_text(switch)} holds a control; the sweep needs smoothness, "
                "so compare only time and fixed parameters"
            )
    used = {x.name for x in running.free_symbols | final.free_symbols} | set(system.lines)
    require(model, used - {*bounds, *model.compartments, "t"}, model.parameters)
    require(model, model.compartments, model.initial)

    prefix = "lambda_"
    while any(prefix + name in {*used, *model.compartments} for name in model.compartments):
        prefix += "_"
    adjoints = tuple(sp.Symbol(prefix + name) for name in model.compartments)
    H = running + sum(a * side for a, side in zip(adjoints, system.field, strict=True))
    laws = {u.name: _law(H, u) for u in levers if bounds[u.name][0] < bounds[u.name][1]}
    problem = ControlProblem(model, running, final, adjoints, bounds, horizon)
    path, iterations = sweep(problem, whole(max_iterations, "max_iterations"))
    if note := negative_note(model.compartments, path.states, 1e-9):
        warnings.warn(f"under the best controls {note}", stacklevel=2)

    times = path.grid.times[::2].copy()
    for i in np.flatnonzero(np.diff(times) <= 0)[::-1]:
        times[i] = np.nextafter(times[i + 1], -np.inf)
    index = pd.Index(times, name="time")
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
    if curvature.has(sp.DiracDelta) or any(step.has(u) for step in slope.atoms(sp.Heaviside)):
        raise ModelError(f"the control '{u}' is inside abs, min or max; the sweep needs smoothness")
    if within(1, lambda: sp.expand(curvature)) == 0:
        raise ModelError(
            f"the control '{u}' enters linearly, so the best policy jumps between its bounds "
            f"(bang-bang), which this method does not solve; add a term such as {u}^2 to the cost"
        )
    return sp.Eq(slope, 0) if curvature.has(u) else -slope.subs(u, 0) / curvature
