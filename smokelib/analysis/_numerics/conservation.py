"""The separate populations in a model, and the totals that it keeps constant."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import connected_components

from smokelib.model import Model, system_of


def conserved(field: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    """A basis of the weights w for which w · field = 0 at every state."""
    rows: dict[sp.Expr, list] = defaultdict(lambda: [sp.S.Zero] * len(field))
    for i, side in enumerate(field):
        for shape, constant in _split(sp.S(side), states):
            rows[shape][i] += constant
    matrix = sp.Matrix(list(rows.values()) or [[0] * len(field)])
    basis = DomainMatrix.from_Matrix(matrix).to_field().nullspace()
    return basis.rref()[0].to_Matrix().tolist()


def _split(formula: sp.Expr, states: Sequence[sp.Symbol]) -> list[tuple[sp.Expr, sp.Expr]]:
    """A formula as (function of the state, constant) pairs. Denominators are left alone."""
    if not formula.has(*states):
        return [(sp.S.One, formula)]
    if formula.is_Add:
        return [pair for term in formula.args for pair in _split(term, states)]
    if formula.is_Mul:
        first, rest = (_split(part, states) for part in formula.as_two_terms())
        return [(a * b, c * d) for a, c in first for b, d in rest]
    return [(formula, sp.S.One)]


def steps_between(model: Model) -> np.ndarray:
    """Entry (i, j) is the fewest flows that lead from compartment i to compartment j."""
    names = model.compartments
    matrix = np.where(np.eye(len(names)), 0, np.inf)
    for flow in system_of(model).flows:
        if flow.source and flow.target:
            matrix[names.index(flow.source), names.index(flow.target)] = 1
    for k in range(len(names)):
        matrix = np.minimum(matrix, matrix[:, [k]] + matrix[k])
    return matrix


def populations(model: Model) -> list[list[str]]:
    """The groups of compartments between which nobody moves, such as hosts and vectors."""
    pairs = [(f.source, f.target) for f in system_of(model).flows if f.source and f.target]
    groups = connected_components((model.compartments, pairs))
    return [[name for name in model.compartments if name in group] for group in groups]
