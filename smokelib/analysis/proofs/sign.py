"""Prove that a formula keeps one sign, or find a point where it does not."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy as sp
from sympy.polys.rings import PolyElement

from smokelib.analysis._numerics.algebra import at_random
from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.values import shares
from smokelib.analysis.proofs.check import Check
from smokelib.errors import ModelError
from smokelib.model import Model, exact_parameters

_WORK, _QUICK = 30, 3
_POINTS = 4000


def sign(formula: sp.Expr, fractions: Iterable[str | sp.Symbol] = ()) -> int | None:
    """1, -1 or 0 if the formula has that sign for all positive values; None if unproved.

    Symbols named in `fractions` lie between 0 and 1. Each is written u/(1 + u) with u > 0,
    and the sign is proved if every factor then has coefficients of one sign.
    """
    if not isinstance(formula, sp.Expr | int | float):
        raise ModelError(f"expected a SymPy formula, not {formula!r:.60}; model.expr makes one")
    names = [fractions] if isinstance(fractions, str | sp.Symbol) else fractions or []
    return _signed(sp.S(formula), [str(name) for name in names], _WORK)


def _signed(formula: sp.Expr, shares: list[str], work: float) -> int | None:
    stand_ins = {}
    for symbol in sp.S(formula).free_symbols:
        u = sp.Dummy(positive=True)
        stand_ins[symbol] = u / (1 + u) if symbol.name in shares else u
    return within(work, lambda: _sign(sp.S(formula).xreplace(stand_ins)))


def _sign(formula: sp.Expr) -> int | None:
    if formula.is_number or not formula.is_rational_function():
        return _sign_by_assumptions(sp.factor(formula))
    symbols = sorted(formula.free_symbols, key=sp.default_sort_key)
    decimals = {x: sp.Rational(str(x)) for x in formula.atoms(sp.Float)}
    ring = sp.QQ[tuple(symbols)]
    try:
        top, bottom = map(ring.from_sympy, sp.fraction(sp.together(formula.xreplace(decimals))))
    except (ValueError, sp.polys.CoercionFailed):
        return _sign_by_assumptions(formula)
    if not top:
        return 0
    # Cancelling is slow, and seldom needed.
    return _sign_of_ratio(top, bottom) or _sign_of_ratio(*top.cancel(bottom))


def _sign_by_assumptions(formula: sp.Expr) -> int | None:
    answers = {0: formula.is_zero, 1: formula.is_positive, -1: formula.is_negative}
    return next((answer for answer, holds in answers.items() if holds), None)


def _sign_of_ratio(top: PolyElement, bottom: PolyElement) -> int | None:
    result = 1
    for polynomial in (top, bottom):
        signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
        if len(signs) > 1:
            # Multiplying by a sum of the symbols often clears mixed signs (Pólya's theorem).
            padded = polynomial * sum(polynomial.ring.gens) ** 2
            signs = {1 if c > 0 else -1 for c in padded.coeffs()}
        if len(signs) > 1:
            return None
        result *= signs.pop()
    return result


def non_negative(
    model: Model, formula: sp.Expr, region: Mapping[sp.Symbol, sp.Expr] | None = None
) -> Check:
    """Whether formula ≥ 0 at all positive states, or those of the form given by `region`.

    It tries a search, then a proof for all parameter values, then one at the model's values.
    """
    region = region or {}
    fractions = shares(model)
    inside = sp.S(formula.xreplace(region))
    values = exact_parameters(model)
    here = sp.S(inside.xreplace(values))
    if point := _negative_at(here, fractions):
        shown = sorted(formula.free_symbols - set(values), key=str)
        places = {x.name: sp.S(region.get(x, x)).xreplace(values).xreplace(point) for x in shown}
        found = {name: float(at_random(place)) for name, place in places.items()}
        return Check(False, "numeric", "it is negative at the point shown", found)
    if here.is_negative:
        return Check(False, "numeric", "it is negative at the model's parameter values")
    if _signed(inside, fractions, _QUICK) in (0, 1):
        limits = f", with {', '.join(fractions)} at most 1" if fractions else ""
        return Check(True, "exact", f"for all positive parameter values{limits}")
    if _signed(here, fractions, _QUICK) in (0, 1):
        return Check(True, "numeric", "at the model's parameter values")
    return Check(None, "sampled", f"no proof was found, nor a counterexample in {_POINTS:,} points")


def _negative_at(formula: sp.Expr, fractions: list[str]) -> dict[sp.Symbol, sp.Rational] | None:
    free = sorted(formula.free_symbols, key=sp.default_sort_key)
    if not free or formula.has(sp.nan, sp.zoo):
        return None
    draws = 10 ** np.random.default_rng(0).uniform(-4, 4, (len(free), _POINTS))
    for row, symbol in zip(draws, free, strict=True):
        if symbol.name in fractions:
            row /= 1 + row
    with np.errstate(all="ignore"):
        heights = sp.lambdify(free, formula, dummify=True)(*draws)
    # Confirm in exact arithmetic, so that rounding cannot make a counterexample.
    for i in np.argsort(heights)[:5]:
        point = {x: sp.Rational(f"{v:.3g}") for x, v in zip(free, draws[:, i], strict=True)}
        if heights[i] < 0 and sp.S(formula.xreplace(point)).is_negative:
            return point
    return None
