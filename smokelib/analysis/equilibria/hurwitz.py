"""Linear stability in symbols: the characteristic polynomial and its Hurwitz determinants."""

from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis._numerics.budget import within
from smokelib.errors import ModelError, SolverError

_WORK = 15


def characteristic_polynomial(matrix: Any) -> sp.Poly:
    r"""The polynomial whose roots are the eigenvalues of a matrix.

    .. math:: p(\lambda) = \det(\lambda I - A)

    Parameters
    ----------
    matrix
        A square matrix of numbers or SymPy formulas, such as one from `jacobian`.

    Returns
    -------
    sympy.Poly
        Its variable, `.gen`, is distinct from any λ in the matrix.

    Notes
    -----
    The coefficients of a large matrix of symbols can have too many terms. After a fixed amount of
    work, `SolverError` asks for some values to be put in first.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.characteristic_polynomial([[-1, 2], [0, -3]]).all_coeffs()
    [1, 4, 3]
    """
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
    r"""The Hurwitz determinants, which decide stability without finding any root.

    Every root of :math:`\lambda^n + a_1 \lambda^{n-1} + \dots + a_n` has a negative real part
    exactly when all :math:`n` determinants are positive. They begin

    .. math:: \Delta_1 = a_1, \qquad \Delta_2 = a_1 a_2 - a_3.

    Parameters
    ----------
    polynomial
        A SymPy `Poly`, its coefficients with the highest first, or a square matrix. The
        coefficients are divided by the first.

    Returns
    -------
    list
        The determinants, in symbols and not multiplied out. `sign` can try to prove them positive.

    Notes
    -----
    After a fixed amount of work, `SolverError` asks for some values to be put in first.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.hurwitz([1, 6, 11, 6])
    [6, 60, 360]
    """
    rows = isinstance(polynomial, list | tuple) and any(
        isinstance(row, list | tuple) for row in polynomial
    )
    if rows or isinstance(polynomial, sp.MatrixBase) or getattr(polynomial, "ndim", 1) == 2:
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
