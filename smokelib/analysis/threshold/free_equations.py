"""Solve the equations of a smoking-free population by algebra."""

from typing import Any

import sympy as sp
from sympy.solvers.solveset import NonlinearError

from smokelib.analysis._numerics.algebra import at_random
from smokelib.analysis._numerics.budget import remembered, within
from smokelib.analysis._numerics.conservation import conserved
from smokelib.sizes import VAST, terms

_WORK = 3


@remembered
def zeros(field: tuple, states: tuple, begin: tuple) -> list[tuple] | None:
    """The zeros of `field` that share the conserved totals of `begin`. None if too hard."""

    def work() -> list[tuple] | None:
        totals = conserved(field, states) if count_totals(field, states) else []
        equations = list(field) + [
            sum(w * (x - x0) for w, x, x0 in zip(weights, states, begin, strict=True))
            for weights in totals
        ]
        try:
            solutions = list(sp.linsolve(_emptied(equations, states), states))
        except NonlinearError:
            if not all(side.is_rational_function(*states) for side in equations):
                return None
            found = sp.solve(
                equations, states, dict=True, simplify=False, cubics=False, quartics=False
            )
            solutions = [tuple(s.get(x, x) for x in states) for s in found]
        if not solutions:
            return None
        # Whatever the equations still leave open keeps its starting value.
        open_values = dict(zip(states, begin, strict=True))
        return [tuple(sp.factor(x.xreplace(open_values)) for x in s) for s in solutions]

    if max(map(terms, field), default=0) > VAST:
        return None
    return within(_WORK, work) if states else [()]


def _emptied(equations: list[sp.Expr], states: tuple) -> list[sp.Expr]:
    """The equations with 0 for each compartment that only drains, which may leave them linear."""
    sides = [sp.expand_mul(side) for side in equations]
    empty: dict[sp.Symbol, sp.Expr] = {}
    # In a quotient, a zero could hide 0/0.
    if all(side.is_polynomial(*states) for side in sides):
        while drained := {
            x: sp.S.Zero
            for side in sides
            for x in side.free_symbols & {*states}
            if not any((term / x).has(*states) for term in sp.Add.make_args(side))
            and at_random(side) != 0
        }:
            sides, empty = [side.xreplace(drained) for side in sides], empty | drained
    return [*sides, *empty]


def count_totals(field: Any, states: tuple) -> int:
    """How many totals are conserved. Counting them in symbols would take far longer."""
    sides = sp.Tuple(*field)
    parameters = sp.Tuple(*sides.free_symbols - {*states})
    values = dict(zip(parameters, at_random(parameters), strict=True))
    return len(conserved(sides.xreplace(values), states))
