"""Linear stability: the Jacobian, its characteristic polynomial and the Hurwitz determinants."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import eig
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis.budget import within
from smokelib.analysis.numeric import at_zero, derivatives
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, as_expression, system_of, table

_SECONDS = 30


def jacobian(model: Model, state: Mapping[str, Any] | None = None) -> sp.ImmutableMatrix:
    """The Jacobian in symbols, with any compartments in `state` set to those values."""
    system = system_of(model)
    given = table(getattr(state, "state", state), "the state", model.compartments)
    at = {sp.Symbol(name): as_expression(model, value) for name, value in given.items()}
    matrix = at_zero(model, derivatives(tuple(system.equations.values()), system.states), at)
    if matrix.has(sp.nan, sp.zoo):
        raise ModelError("a rate has no derivative at that state")
    return matrix


def characteristic_polynomial(matrix: Any) -> sp.Poly:
    """det(λI - matrix). Its variable, `.gen`, is distinct from any λ in the matrix."""
    try:
        rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
        matrix = sp.Matrix([[sp.sympify(entry, strict=True) for entry in row] for row in rows])
        if not matrix.is_square:
            raise ValueError
    except (TypeError, ValueError):
        raise ModelError(
            "expected a square matrix of numbers or SymPy formulas, such as sl.jacobian(model)"
        ) from None
    variable = sp.Symbol("lambda")
    variable = sp.Dummy("lambda") if matrix.has(variable) else variable

    def work() -> sp.Poly:
        entries = DomainMatrix.from_Matrix(matrix)
        return sp.Poly([entries.domain.to_sympy(c) for c in entries.charpoly()], variable)

    if (polynomial := within(_SECONDS, work)) is None:
        raise SolverError("the characteristic polynomial is too large; put in some values first")
    return polynomial


def hurwitz(polynomial: Any) -> list[sp.Expr]:
    """The Hurwitz determinants Δ1 … Δn of a polynomial, of its coefficients, or of a matrix.

    Coefficients come highest first, and are divided by the first. Every root has a negative
    real part exactly when every determinant is positive.
    """
    if isinstance(polynomial, sp.MatrixBase) or getattr(polynomial, "ndim", 1) == 2:
        polynomial = characteristic_polynomial(polynomial)
    try:
        given = polynomial.all_coeffs() if isinstance(polynomial, sp.Poly) else polynomial
        a = [sp.sympify(c, strict=True) for c in given]
    except (TypeError, sp.SympifyError):
        raise ModelError("expected a polynomial or a list of its coefficients") from None
    if len(a) < 2 or a[0] == 0:
        raise ModelError("a polynomial needs degree 1 or more, and a non-zero first coefficient")
    n = len(a) - 1
    # Long coefficients are put in last, since multiplying them out can take hours.
    short = [c if (c := value / a[0]).is_number else sp.Dummy() for value in a]
    meanings = {c: value / a[0] for c, value in zip(short, a, strict=True) if c.is_Symbol}
    grid = sp.Matrix(n, n, lambda i, j: short[k] if 0 <= (k := 2 * j - i + 1) <= n else 0)
    entries = DomainMatrix.from_Matrix(grid)
    minors = within(
        _SECONDS, lambda: [entries.domain.to_sympy(entries[:k, :k].det()) for k in range(1, n)]
    )
    if minors is None:
        raise SolverError("the Hurwitz determinants are too large; put in some values first")
    return [minor.xreplace(meanings) for minor in (*minors, (minors or [1])[-1] * short[n])]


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
