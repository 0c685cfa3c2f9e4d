"""The largest eigenvalue of F V⁻¹, as a formula and as a number."""

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis._numerics.algebra import at_random
from smokelib.analysis._numerics.budget import remembered, within
from smokelib.errors import ModelError

_WORK = 5
_TRAPPED = (
    "some infected people never leave the infected compartments (V is singular), "
    "so R0 is not finite"
)


def radius_value(F: np.ndarray, V: np.ndarray) -> float:
    """The value, after checking what makes it a threshold."""
    if (-1e-12 * np.abs(F).max() > F).any():
        raise ModelError("at these values the rate of new cases is negative")
    if np.linalg.eigvals(V).real.min() <= 1e-14 * np.abs(V).max():
        raise ModelError(_TRAPPED)
    K = F @ np.linalg.inv(V)
    if (-1e-9 * np.abs(K).max() > K).any():
        raise ModelError(
            "with these new cases F V⁻¹ has a negative entry, so R0 is not a threshold; "
            "see sl.positivity(model), or choose others with new_cases= or --new-cases"
        )
    return float(np.abs(np.linalg.eigvals(K)).max())


@remembered
def radius_formula(F: sp.ImmutableMatrix, V: sp.ImmutableMatrix) -> sp.Expr | None:
    """The closed form, if it is a root of one term or of a quadratic."""
    if at_random(V).rank() < V.rows:
        raise ModelError(_TRAPPED)
    # Only compartments that receive new cases contribute non-zero eigenvalues.
    rows = [i for i in range(F.rows) if any(F.row(i))]
    # A sum such as (mu + gamma) is hidden in a symbol, so that it comes through in one piece.
    hidden = {total: sp.Dummy() for total in F.atoms(sp.Add) | V.atoms(sp.Add)}
    shown = {symbol: total for total, symbol in hidden.items()}

    def restored(formula: sp.Expr) -> sp.Expr:
        return _positive_factors(sp.factor(formula).xreplace(shown))

    def work() -> sp.Expr | None:
        inverse = DomainMatrix.from_Matrix(V.xreplace(hidden)).to_field().inv().to_Matrix()
        K = (F.xreplace(hidden) * inverse).extract(rows, rows)
        radii = []
        for block in K.strongly_connected_components():
            part = DomainMatrix.from_Matrix(K.extract(block, block)).to_field()
            terms = [part.domain.to_sympy(c) for c in part.charpoly()]
            powers = [k for k, c in enumerate(terms) if k and at_random(c.xreplace(shown)) != 0]
            if len(powers) == 1:
                radii.append(sp.root(restored(-terms[powers[0]]), powers[0]))
            elif powers == [1, 2]:
                trace, determinant = restored(-terms[1]), restored(terms[2])
                radii.append((trace + sp.sqrt(trace**2 - 4 * determinant)) / 2)
            elif powers:
                return None
        return sp.Max(*radii) if radii else sp.S.Zero

    return within(_WORK, work) if rows else sp.S.Zero


def _positive_factors(formula: sp.Expr) -> sp.Expr:
    """A product without the pairs of minus signs that factoring leaves: (1 - p), not -(p - 1)."""
    sign, factors = 1, []
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if power.is_integer and at_random(base).is_negative:
            sign, factor = sign * (-1) ** power, (-base) ** power
        factors.append(factor)
    return sp.Mul(sign, *factors)
