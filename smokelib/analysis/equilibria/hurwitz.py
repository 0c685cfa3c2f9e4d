"""Linear stability in symbols: the characteristic polynomial and its Hurwitz determinants."""

from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis._numerics.budget import within
from smokelib.errors import ModelError, SolverError

_WORK = 30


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

    if (polynomial := within(_WORK, work)) is None:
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
        _WORK, lambda: [entries.domain.to_sympy(entries[:k, :k].det()) for k in range(1, n)]
    )
    if minors is None:
        raise SolverError("the Hurwitz determinants are too large; put in some values first")
    return [minor.xreplace(meanings) for minor in (*minors, (minors or [1])[-1] * short[n])]
