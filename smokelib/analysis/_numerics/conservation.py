"""The separate populations in a model, and the totals that it keeps constant."""

from collections import defaultdict
from collections.abc import Sequence

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.utilities.iterables import connected_components

from smokelib.analysis._numerics.algebra import multiplied_out
from smokelib.model import Model, system_of


def conserved(field: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    """A basis of the weights w for which w · field = 0 at every state."""
    rows: dict[sp.Expr, list] = defaultdict(lambda: [sp.S.Zero] * len(field))
    for i, side in enumerate(field):
        for shape, constant in multiplied_out(sp.S(side), {*states}):
            rows[shape][i] += constant
    matrix = sp.Matrix(list(rows.values()) or [[0] * len(field)])
    basis = DomainMatrix.from_Matrix(matrix).to_field().nullspace()
    return basis.rref()[0].to_Matrix().tolist()


def populations(model: Model) -> list[list[str]]:
    """The groups of compartments between which nobody moves, such as hosts and vectors."""
    pairs = [(f.source, f.target) for f in system_of(model).flows if f.source and f.target]
    groups = connected_components((model.compartments, pairs))
    return [[name for name in model.compartments if name in group] for group in groups]
