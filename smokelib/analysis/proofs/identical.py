"""Decide whether two formulas are the same function."""

import random
from collections.abc import Iterable

import sympy as sp

from smokelib.analysis.proofs.check import Check
from smokelib.analysis.proofs.coefficients import QUICK, attempt, proved_sign, unwieldy, vanishes
from smokelib.analysis.proofs.intervals import Point, enclose
from smokelib.analysis.proofs.pieces import piece_at, probes, scattered
from smokelib.analysis.proofs.ratios import is_rational
from smokelib.analysis.proofs.sign import sign
from smokelib.errors import ModelError, SolverError
from smokelib.sizes import built, extent, substitute

_CLOSE = 1e-35


def identical(a: sp.Expr, b: sp.Expr) -> Check:
    """Whether a = b for all positive values of their symbols.

    One point where they part settles it. Agreement is exact if algebra confirms it, for the
    whole or for every piece of a min, max or abs, and otherwise only sampled.
    """
    a, b = _prepared(a), _prepared(b)
    if a == b:
        return Check(True, "exact", "the formulas are the same")
    cancels = Check(True, "exact", "their difference simplifies to zero")
    # Left unevaluated, so that a part which has no value cannot cancel.
    if vanishes(sp.Add(a, sp.Mul(-1, b, evaluate=False), evaluate=False)):
        return cancels
    symbols = sorted(a.free_symbols | b.free_symbols, key=sp.default_sort_key)
    rng = random.Random(0)
    ordinary = [
        {x: sp.Rational(rng.randint(1, reach), 1009) for x in symbols} for reach in (997, 9973) * 2
    ]
    tried: list[Point] = []

    def parting(points: Iterable[Point], real: bool = True) -> Check | None:
        for point in points:
            apart = _apart(a, b, point)
            if apart is None and not real:
                apart = attempt(1, lambda point=point: _apart_if_complex(a, b, point))  # type: ignore[misc]
            if apart:
                where = {x.name: float(value) for x, value in point.items()}
                return Check(False, "exact", "the formulas part at the point shown", where)
            if apart is not None:
                tried.append(point)
        return None

    if (check := parting(ordinary, real=False)) is not None:
        return check
    difference = a - b
    # SymPy is slow to simplify a min or max, so such formulas are first taken apart.
    guarded = difference.has(sp.Min, sp.Max)
    if tried and not guarded and (sign(difference) == 0 or _simplifies(difference, 5)):
        return cancels

    points, complete = probes(sp.Tuple(a, b), symbols)
    if (check := attempt(2 * QUICK, lambda: parting([*points, *scattered(symbols)]))) is not None:
        return check
    if not tried:
        raise SolverError("the formulas cannot be compared: they have no value at any point tried")
    if guarded and complete:
        pieces = attempt(QUICK, lambda: {piece_at(difference, point) for point in points})
        if pieces and all(proved_sign(piece) == 0 or _simplifies(piece, 1) for piece in pieces):
            return Check(True, "exact", "their difference simplifies to zero on every piece")
    if guarded and proved_sign(difference) == 0:
        return cancels
    return Check(True, "sampled", f"they agree to 35 digits at {len(tried)} points")


def _prepared(formula: sp.Expr) -> sp.Expr:
    """The formula with fractions for its decimals, and a max for each of SymPy's own Abs."""
    if is_rational(formula):
        return formula
    decimals = {x: sp.Rational(f"{float(x):.15g}") for x in formula.atoms(sp.Float)}
    formula = substitute(formula, decimals)
    if formula.has(sp.I):
        return formula
    return formula.replace(sp.Abs, lambda x: built(sp.Max, x, -x))


def _apart(a: sp.Expr, b: sp.Expr, point: Point) -> bool | None:
    """Whether the values surely differ. None unless both are real."""
    left, right = enclose(a, point), enclose(b, point)
    if left is None or right is None:
        return None
    return bool(abs(left - right).a > (_CLOSE * (abs(left) + abs(right))).b)


def _apart_if_complex(a: sp.Expr, b: sp.Expr, point: Point) -> bool | None:
    """As `_apart`, for complex values such as eigenvalues, and any function that SymPy knows."""
    try:
        left, right = (sp.N(substitute(side, point), 50) for side in (a, b))
    except (ModelError, TypeError, ValueError):
        return None
    if not all(side.is_number and side.is_finite for side in (left, right)):
        return None
    return bool(abs(left - right) > _CLOSE * (abs(left) + abs(right)) + 1e-100)


def _simplifies(difference: sp.Expr, work: float) -> bool:
    # SymPy would simplify 10^9 log(9) to the logarithm of 9^(10^9).
    if unwieldy(difference) or (difference.has(sp.log) and extent(difference).bits > 16):
        return False
    positive = {x: sp.Dummy(positive=True) for x in difference.free_symbols}
    return attempt(work, lambda: sp.simplify(difference.xreplace(positive))) == 0
