"""Every non-negative equilibrium of a model, with its stability."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import null_space

from smokelib.analysis._numerics.algebra import derivatives, magnitude
from smokelib.analysis._numerics.budget import remembered, within
from smokelib.analysis._numerics.compiled import function_of_state
from smokelib.analysis._numerics.conservation import conserved
from smokelib.analysis._numerics.counters import without_counters
from smokelib.analysis._numerics.guards import from_inside, unguarded
from smokelib.analysis._numerics.holding import settled
from smokelib.analysis._numerics.roots_exact import solve_exactly
from smokelib.analysis._numerics.roots_search import STARTS, Problem, same, search
from smokelib.analysis._numerics.values import autonomous, exact_values
from smokelib.analysis.equilibria.classify import classify
from smokelib.display import Shown
from smokelib.errors import SolverError, unknown
from smokelib.expressions import exact
from smokelib.model import Model, require, system_of
from smokelib.sizes import VAST, terms

_WORK = 4
_MAX_EXACT, _MAX_SEARCHED = 12, 50
_METHODS = ("auto", "exact", "search")


@dataclass(frozen=True, eq=False)
class Equilibrium(Shown):
    """One steady state, from `equilibria`.

    Attributes
    ----------
    state
        The value of each compartment, counters aside. For a continuum, one of its points.
    eigenvalues
        Those of the Jacobian there, rightmost first.
    stable
        Whether it is locally stable; None if linearisation cannot tell.
    kind
        "stable node", "stable focus", "saddle", "unstable node", "unstable focus", "centre",
        "non-hyperbolic", "not differentiable" or "continuum".
    method
        "exact" or "search".
    conditions
        For a continuum found by exact algebra, its equations, each equal to zero.
    """

    state: dict[str, float]
    eigenvalues: np.ndarray
    stable: bool | None
    kind: str
    method: str
    conditions: tuple[sp.Expr, ...] = ()


@dataclass(frozen=True, eq=False)
class Equilibria(Shown, Sequence[Equilibrium]):
    """A sequence of `Equilibrium`, fewest infected first, from `equilibria`.

    Attributes
    ----------
    items
        The equilibria. Index the result, or loop over it, to get the same.
    method
        "exact", which misses none, or "search", which can.
    constraints
        The conserved totals that the initial state fixed, each equal to zero.
    counters
        The compartments that were set aside.
    """

    items: tuple[Equilibrium, ...]
    method: str
    constraints: tuple[sp.Expr, ...]
    counters: tuple[str, ...] = ()

    def __getitem__(self, index: Any) -> Any:
        return self.items[index]

    def __len__(self) -> int:
        return len(self.items)


def equilibria(model: Model, method: str = "auto") -> Equilibria:
    r"""Every non-negative equilibrium at the model's values, with its stability.

    These are the states :math:`x \ge 0` with

    .. math:: f(x) = 0,

    and one is stable if every eigenvalue of the Jacobian there has a negative real part.

    Parameters
    ----------
    model
        A model with a value for every parameter, whose rates do not depend on time.
    method
        "exact", "search", or "auto" for exact algebra where that is quick.

    Returns
    -------
    Equilibria
        The equilibria, fewest infected first. A continuum is one entry.

    Notes
    -----
    For rational rates and up to 12 compartments, Gröbner bases miss none. For other models, or
    after a fixed amount of work (ten times more with "exact"), Newton's method runs from 180 seeded
    starts, and can miss some. Above 50 compartments it has fewer starts, and warns.

    If the model conserves a total and has an initial state, only equilibria with that total count,
    and their eigenvalues are those of changes that keep it. A counter is set aside: a compartment
    such as total deaths, on which no rate depends and which no conserved total fixes. Where a rate
    has a corner at an empty compartment, as `max(I, 0)` has, its slope is that on the positive
    side.

    Examples
    --------
    >>> import smokelib as sl
    >>> [(round(e.state["S"], 5), e.stable) for e in sl.equilibria(sl.load("habte2022"))]
    [(0.0, False), (0.10134, True)]
    """
    autonomous(model, "an equilibrium")
    names, model = model.compartments, without_counters(settled(model))
    system = system_of(model)
    if method not in _METHODS:
        raise unknown("method", method, _METHODS)
    values = exact_values(model)
    field = [unguarded(side).xreplace(values) for side in system.field]
    if any(side.has(sp.nan, sp.zoo) for side in field):
        raise SolverError("at these parameter values a rate divides by zero")
    constraints = conserved_totals(model)

    solved = None
    wanted = method == "exact" or (method == "auto" and len(field) <= _MAX_EXACT)
    if wanted and max(map(terms, field)) <= VAST:
        work = _WORK * (10 if method == "exact" else 1)
        solved = _exactly((*field, *constraints), system.states, work)
    if solved is None and method == "exact":
        raise SolverError("exact algebra cannot solve this model; method='search' may")
    points, families = _searched(model, constraints) if solved is None else _solved(model, *solved)

    used = "search" if solved is None else "exact"
    found = [describe(model, point, constraints, used) for point in points]
    found += [describe(model, point, constraints, used, family) for point, family in families]
    found.sort(key=lambda e: (sum(e.state[x] for x in model.infected), tuple(e.state.values())))
    return Equilibria(
        tuple(found), used, constraints, tuple(x for x in names if x not in system.written)
    )


@remembered
def _exactly(equations: tuple, states: tuple, work: int) -> tuple[list, list] | None:
    return within(work, lambda: solve_exactly(equations, states))


def conserved_totals(model: Model, varying: str = "") -> tuple[sp.Expr, ...]:
    """Each conserved total minus its initial value; none if the initial state is not known.

    The totals are conserved at every value of the parameter that is `varying`.
    """
    system = system_of(model)
    if not model.initial:
        return ()
    values = {p: value for p, value in exact_values(model).items() if p.name != varying}
    totals = conserved([unguarded(side).xreplace(values) for side in system.field], system.states)
    counted = {x for weights in totals for x, w in zip(system.states, weights, strict=True) if w}
    require(model, counted, model.initial)
    return tuple(
        sum(
            w * (x - exact(model.initial.get(x.name, 0)))
            for w, x in zip(weights, system.states, strict=True)
        )
        for weights in totals
    )


def equilibrium_problem(model: Model, equations: Sequence[sp.Expr]) -> Problem:
    return Problem(
        function_of_state(model, equations),
        function_of_state(model, derivatives(tuple(equations), system_of(model).states)),
        function_of_state(model, [magnitude(equation) for equation in equations]),
        sum(model.initial.values()) or 1.0,
    )


def describe(
    model: Model,
    point: np.ndarray,
    constraints: tuple[sp.Expr, ...],
    method: str,
    family: tuple[sp.Expr, ...] | None = None,
) -> Equilibrium:
    """The equilibrium at `point`, linearised within the conserved totals."""
    system = system_of(model)
    state = dict(zip(model.compartments, point.tolist(), strict=True))
    symbolic = derivatives(tuple(system.equations.values()), system.states)
    matrix = from_inside(function_of_state(model, symbolic), symbolic)(point)
    if not np.isfinite(matrix).all():
        return Equilibrium(state, np.zeros(0), None, "not differentiable", method)
    scale = function_of_state(model, [magnitude(entry) for entry in symbolic.values()])(point)
    if constraints:
        basis = null_space(np.array(derivatives(constraints, system.states), float))
        matrix = basis.T @ matrix @ basis
    eigenvalues, stable, kind = classify(matrix, scale.max(initial=0))
    if family is None:
        return Equilibrium(state, eigenvalues, stable, kind, method)
    return Equilibrium(state, eigenvalues, None, "continuum", method, family)


def _solved(
    model: Model, points: list[np.ndarray], families: list[list[sp.Expr]]
) -> tuple[list, list]:
    """Find a non-negative member of each family, and drop the points that lie on one."""
    continua = []
    for family in families:
        problem = equilibrium_problem(model, family or [sp.S.Zero])
        members = search(problem, len(model.compartments), starts=30)
        inner = [point for point in members if problem.has_neighbours(point)]
        if inner:
            continua.append((_typical(inner, problem), tuple(family), problem))
        else:
            points = [*points, *members]
    isolated: list[np.ndarray] = []
    for point in points:
        repeated = any(np.allclose(point, other, rtol=1e-12, atol=0) for other in isolated)
        if not repeated and not any(problem.solves(point) for *_, problem in continua):
            isolated.append(point)
    return isolated, [(point, family) for point, family, _ in continua]


def _searched(model: Model, constraints: tuple[sp.Expr, ...]) -> tuple[list, list]:
    problem = equilibrium_problem(model, [*map(unguarded, system_of(model).field), *constraints])
    smoking_free = np.array([name in model.infected for name in model.compartments])
    starts = min(STARTS, max(6, STARTS * _MAX_SEARCHED**2 // len(smoking_free) ** 2))
    if starts < STARTS:
        warnings.warn(
            f"with {len(smoking_free)} compartments the search has only {starts} starts, "
            "and may well miss equilibria", stacklevel=3,
        )  # fmt: skip
    points = search(problem, len(smoking_free), [smoking_free], starts)
    isolated = []
    groups: list[list[np.ndarray]] = []
    for point in points:
        if not problem.has_neighbours(point):
            isolated.append(point)
            continue
        near = (g for g in groups if any(same(point, o) or problem.joined(point, o) for o in g[:3]))
        if group := next(near, None):
            group.append(point)
        else:
            groups.append([point])
    return isolated, [(_typical(group, problem), ()) for group in groups]


def _typical(members: list[np.ndarray], problem: Problem) -> np.ndarray:
    """A member of a family that is off its edges and of an ordinary size."""
    return max(
        members, key=lambda x: (np.count_nonzero(x), -round(abs(x.sum() / problem.scale - 1), 6))
    )
