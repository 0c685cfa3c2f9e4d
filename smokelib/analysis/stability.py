"""Linear stability: the Jacobian, its characteristic polynomial and the Hurwitz determinants."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import eig
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis.numeric import derivatives
from smokelib.errors import ModelError
from smokelib.model import Model, as_expression, chosen, system_of


def jacobian(model: Model, state: Mapping[str, Any] | None = None) -> sp.ImmutableMatrix:
    """The Jacobian in symbols, with any compartments in `state` set to those values."""
    system = system_of(model)
    state = {} if state is None else dict(state)
    names = chosen(state, model.compartments, "compartment")
    at = {sp.Symbol(x): as_expression(model, v) for x, v in zip(names, state.values(), strict=True)}
    return derivatives(tuple(system.equations.values()), system.states).xreplace(at)


def characteristic_polynomial(matrix: Any) -> sp.Poly:
    """det(λI - matrix). Its variable, `.gen`, is distinct from any λ in the matrix."""
    if not isinstance(matrix, sp.MatrixBase | np.ndarray | list) or not sp.Matrix(matrix).is_square:
        raise ModelError("expected a square matrix, such as sl.jacobian(model, state)")
    matrix = sp.Matrix(matrix)
    variable = sp.Symbol("lambda")
    variable = sp.Dummy("lambda") if matrix.has(variable) else variable
    entries = DomainMatrix.from_Matrix(matrix)
    return sp.Poly([entries.domain.to_sympy(c) for c in entries.charpoly()], variable)


def hurwitz(polynomial: sp.Poly | Sequence[Any]) -> list[sp.Expr]:
    """The Hurwitz determinants Δ1 … Δn of a polynomial, or of its coefficients, highest first.

    The polynomial is first divided by its leading coefficient. Every root has a negative
    real part exactly when every determinant is positive.
    """
    try:
        given = polynomial.all_coeffs() if isinstance(polynomial, sp.Poly) else polynomial
        a = [sp.sympify(c, strict=True) for c in given]
    except (TypeError, sp.SympifyError):
        raise ModelError("expected a polynomial or a list of its coefficients") from None
    if len(a) < 2 or a[0] == 0:
        raise ModelError(
            "a polynomial needs a degree of at least 1 and a non-zero first coefficient"
        )
    n = len(a) - 1
    table = sp.Matrix(n, n, lambda i, j: a[k] / a[0] if 0 <= (k := 2 * j - i + 1) <= n else 0)
    entries = DomainMatrix.from_Matrix(table)
    minors = [entries.domain.to_sympy(entries[:k, :k].det()) for k in range(1, n)]
    return [*minors, (minors[-1] if minors else 1) * a[n] / a[0]]


def classify(matrix: np.ndarray, scale: float) -> tuple[np.ndarray, bool | None, str]:
    """The eigenvalues (rightmost first), the stability and the type of an equilibrium.

    `scale` is the size of the terms that were added up to give the matrix. It sets how much
    of an eigenvalue could be rounding error.
    """
    if not matrix.size:
        return np.zeros(0), True, "stable node"
    values, left, right = eig(matrix, left=True)
    condition = 1 / np.maximum(np.abs(np.sum(left.conj() * right, axis=0)), 1e-6)
    noise = 2e-14 * scale * condition
    real = np.where(np.abs(values.real) > noise, values.real, 0)
    turning = np.abs(values.imag) > np.maximum(noise, 1e-5 * np.abs(values))
    ordered = np.array(sorted(real + 1j * values.imag * turning, key=lambda z: (-z.real, -z.imag)))
    ordered = ordered if turning.any() else ordered.real
    shape = "focus" if turning.any() else "node"
    if (real < 0).all():
        return ordered, True, f"stable {shape}"
    if (real > 0).any():
        kind = (
            "saddle"
            if (real < 0).any()
            else f"unstable {shape}"
            if real.all()
            else "non-hyperbolic"
        )
        return ordered, False, kind
    return ordered, None, "centre" if turning.all() and not real.any() else "non-hyperbolic"
