"""The Jacobian of a model, in symbols."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from smokelib.analysis._numerics.algebra import at_zero, derivatives
from smokelib.analysis._numerics.guards import branches, guards
from smokelib.arguments import table
from smokelib.errors import ModelError
from smokelib.model import Model, as_expression, system_of


def jacobian(model: Model, state: Mapping[str, Any] | None = None) -> sp.ImmutableMatrix:
    r"""The Jacobian matrix in symbols.

    .. math:: J_{ij} = \frac{\partial f_i}{\partial x_j}

    Parameters
    ----------
    model
        Any model. It needs no values.
    state
        Numbers or formulas for some or all compartments, or an `Equilibrium`. The rest stay
        symbols.

    Returns
    -------
    sympy.ImmutableMatrix
        Rows and columns are in the order of `model.compartments`.

    Notes
    -----
    Where a rate has a corner at an empty compartment, as `max(I, 0)` has, its slope is taken on the
    positive side. `ModelError` is raised if a rate has no derivative at the state.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.jacobian(sl.load("sis"), {"I": 0}).tolist()
    [[0, -S*beta + gamma], [0, S*beta - gamma]]
    """
    system = system_of(model)
    given = table(getattr(state, "state", state), "the state", model.compartments)
    at = {sp.Symbol(name): as_expression(model, value) for name, value in given.items()}

    def is_tied(guard: sp.Expr) -> bool:
        return len({part.xreplace(at) for part in guard.args}) < len(guard.args)

    corners = set(filter(is_tied, guards(model, system.field)))
    empty = {x: sp.S.Zero for x, value in at.items() if value == 0}
    taken = branches(model, {c for c in corners if c.has(*empty)}, at) if corners else {}
    field = tuple(side.xreplace(taken) for side in system.field)
    matrix = at_zero(model, derivatives(field, system.states), at)
    if matrix.has(sp.nan, sp.zoo) or corners - taken.keys():
        raise ModelError("a rate has no derivative at that state")
    return matrix
