"""Decide whether two formulas are the same function."""

import random

import sympy as sp

from smokelib.analysis._numerics.budget import within
from smokelib.analysis.proofs.check import Check
from smokelib.analysis.proofs.sign import sign
from smokelib.errors import SolverError


def identical(a: sp.Expr, b: sp.Expr) -> Check:
    """Whether a = b for all positive values of their symbols.

    One point where they part settles it. Agreement is exact if algebra confirms it in time,
    and otherwise only sampled.
    """
    decimals = {x: sp.Rational(f"{float(x):.15g}") for x in (a.atoms(sp.Float) | b.atoms(sp.Float))}
    a, b = a.xreplace(decimals), b.xreplace(decimals)
    if a == b:
        return Check(True, "exact", "the formulas are the same")
    symbols = sorted(a.free_symbols | b.free_symbols, key=sp.default_sort_key)
    rng = random.Random(0)
    tried = 0
    # A formula with min or max has several pieces, and the points must reach them all.
    for i in range(60 if (a - b).has(sp.Min, sp.Max) else 4):
        reach = 997 if i % 2 == 0 else 9973
        point = {x: sp.Rational(rng.randint(1, reach), 1009) for x in symbols}
        try:
            left, right = (sp.N(side.xreplace(point), 50) for side in (a, b))
        except ValueError:
            continue
        if left.is_finite and right.is_finite:
            tried += 1
            if abs(left - right) > 1e-35 * (abs(left) + abs(right)) + 1e-100:
                where = {x.name: float(value) for x, value in point.items()}
                return Check(False, "exact", "the formulas part at the point shown", where)
    if not tried:
        raise SolverError("the formulas cannot be compared: they have no value at any point tried")
    positive = {x: sp.Dummy(positive=True) for x in symbols}
    if sign(a - b) == 0 or within(5, lambda: sp.simplify((a - b).xreplace(positive))) == 0:
        return Check(True, "exact", "their difference simplifies to zero")
    return Check(True, "sampled", f"they agree to 35 digits at {tried} points")
