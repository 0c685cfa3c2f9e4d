"""The Jacobian of a model, in symbols."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from smokelib.analysis._numerics.algebra import at_zero, derivatives
from smokelib.arguments import table
from smokelib.errors import ModelError
from smokelib.model import Model, as_expression, system_of


def jacobian(model: Model, state: Mapping[str, Any] | None = None) -> sp.ImmutableMatrix:
    """The Jacobian in symbols, with any compartments in `state` set to those values."""
    system = system_of(model)
    given = table(getattr(state, "state", state), "the state", model.compartments)
    at = {sp.Symbol(name): as_expression(model, value) for name, value in given.items()}
    matrix = at_zero(model, derivatives(tuple(system.equations.values()), system.states), at)
    if matrix.has(sp.nan, sp.zoo):
        raise ModelError("a rate has no derivative at that state")
    return matrix
