"""Prove the sign of a formula from its coefficients, for all positive values of its symbols."""

import math
from collections.abc import Callable, Collection
from functools import cache, lru_cache
from operator import itemgetter
from typing import TypeVar

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from smokelib.analysis._numerics.budget import uncounted, within
from smokelib.analysis.proofs.ratios import NoRatio, Product, as_product, expanded, is_rational
from smokelib.sizes import VAST, extent, fraction_terms, terms
from smokelib.switches import is_switch

T = TypeVar("T")

QUICK = 2
FEW_TERMS = 500


def attempt(units: float, work: Callable[[], T]) -> T | None:
    """The result of `work`, or None if it is too long for the budget or too deep for Python."""
    try:
        return within(units, work)
    except RecursionError:
        return None


def proved_sign(formula: sp.Expr, shares: Collection[str] = (), work: float = QUICK) -> int | None:
    """1, -1 or 0 if that sign is proved. The symbols named in `shares` lie between 0 and 1."""
    if formula == 0 or _has_no_minus(formula):
        return int(formula != 0)
    if (answer := attempt(QUICK / 4, lambda: _plainly(formula, shares))) is not None:
        return answer
    positive = attempt(QUICK, lambda: _in_positives(formula, shares))
    if positive is None:
        return None
    attempts = [(work, lambda: _exactly(positive)), (1, lambda: _roughly(positive))]
    for units, method in attempts[:: 1 if terms(formula) <= VAST else -1]:
        if (answer := attempt(units, method)) is not None:
            return answer
    return None


def never_negative(formula: sp.Expr, shares: Collection[str] = ()) -> bool:
    """Whether it is proved to be at least 0 wherever it has a value."""
    if proved_sign(formula, shares) in (0, 1):
        return True
    return bool(attempt(QUICK, lambda: _weakly(_in_positives(formula, shares))))


def vanishes(formula: sp.Expr) -> bool:
    """Whether it is a ratio of polynomials that is quickly seen to be 0."""
    if not _is_plain(formula):
        return False
    try:
        found = attempt(QUICK / 4, lambda: _factors(formula))
    except (NoRatio, ZeroDivisionError):
        return False
    return found is not None and found[0] == 0


@lru_cache(maxsize=4096)
def unwieldy(formula: sp.Basic) -> bool:
    """Whether multiplying out or factoring is hopeless, or takes a step that no budget can stop."""
    if formula.is_Pow or isinstance(formula, sp.exp):
        base, exponent = formula.as_base_exp()
        # SymPy would take exp(10^9 x) for a polynomial of degree 10^9 in exp(x).
        size = max(
            abs(term.as_coeff_Mul(rational=True)[0].p) for term in sp.Add.make_args(exponent)
        )
        if size > 2_000 or (size > 3 and terms(sp.Pow(base, size, evaluate=False)) > VAST):
            return True
    if formula.is_Mul and sum(factor.is_Add for factor in formula.args) > 16:
        return True
    return extent(formula).degree > 2_000 or any(map(unwieldy, formula.args))


@lru_cache(maxsize=4096)
def _has_no_minus(formula: sp.Expr) -> bool:
    """Whether it is only sums, products and powers of symbols and positive numbers."""
    if formula.is_Pow:
        return formula.exp.is_Rational and _has_no_minus(formula.base)
    if formula.is_Add or formula.is_Mul:
        return all(map(_has_no_minus, formula.args))
    return formula.is_Symbol or (formula.is_Rational and formula.p > 0)


def _in_positives(formula: sp.Expr, shares: Collection[str]) -> sp.Expr:
    stand_ins = {x: sp.Rational(str(x)) for x in formula.atoms(sp.Float)}
    for i, symbol in enumerate(sorted(formula.free_symbols, key=sp.default_sort_key)):
        u = sp.Symbol(f"u{i}", positive=True)  # Not a new dummy, so that SymPy's cache serves.
        stand_ins[symbol] = u / (1 + u) if symbol.name in shares else u
    return sp.S(formula.xreplace(stand_ins))


def _positive() -> sp.Expr:
    return sp.Dummy(positive=True)


def _share() -> sp.Expr:
    u = _positive()
    return u / (1 + u)


def _exactly(formula: sp.Expr) -> int | None:
    if unwieldy(formula):
        return None
    if formula.is_number or not formula.is_rational_function():
        return _by_assumptions(sp.factor(formula))
    try:
        return _of_rational(formula)
    except NoRatio:
        return _by_assumptions(formula)


def _is_plain(formula: sp.Expr) -> bool:
    return not formula.is_number and is_rational(formula) and not unwieldy(formula)


def _plainly(formula: sp.Expr, shares: Collection[str]) -> int | None:
    """The sign of a rational function, which needs none of SymPy's slow assumptions."""
    try:
        return _of_rational(formula, shares) if _is_plain(formula) else None
    except NoRatio:
        return None


def _factors(formula: sp.Expr, shares: Collection[str] = ()) -> Product:
    def work() -> Product:
        symbols = sorted(formula.free_symbols, key=sp.default_sort_key)
        return as_product(formula, PolyRing(symbols, sp.ZZ), shares)

    # A power takes a product for each degree, and clearing each 1 + p multiplies the terms too.
    steps = terms(formula) * int(1 + extent(formula).degree) ** (1 + len(shares))
    return uncounted(work) if steps <= 4 * VAST else work()


def _of_rational(formula: sp.Expr, shares: Collection[str] = ()) -> int | None:
    try:
        number, powers = _factors(formula, shares)
        if not number or all(min(factor.values()) > 0 for factor in powers):
            return (number > 0) - (number < 0)
        ring = next(iter(powers)).ring
        top = expanded(powers, ring) * (1 if number > 0 else -1)
        bottom = expanded({factor: -power for factor, power in powers.items()}, ring)
    except ZeroDivisionError:
        return None
    if answer := _of_ratio(top, bottom):
        return answer
    # Cancelling is seldom needed, and works with integers of about this many digits.
    digits = math.prod(
        1 + min(pair) / 2 for pair in zip(top.degrees(), bottom.degrees(), strict=True)
    )
    return _of_ratio(*top.cancel(bottom)) if digits * max(top.degrees()) < 1e5 else None


def _by_assumptions(formula: sp.Expr) -> int | None:
    answers = {0: formula.is_zero, 1: formula.is_positive, -1: formula.is_negative}
    return next((answer for answer, holds in answers.items() if holds), None)


def _of_ratio(top: PolyElement, bottom: PolyElement) -> int | None:
    result = 1
    for polynomial in (top, bottom):
        signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
        small = len(polynomial) * polynomial.ring.ngens**3 < 2e7
        if len(signs) > 1 and small and not _changes_sign(polynomial):
            # Multiplying by a sum of the symbols often clears mixed signs (Pólya's theorem).
            padded = polynomial * sum(polynomial.ring.gens) ** 2
            signs = {1 if c > 0 else -1 for c in padded.coeffs()}
        if len(signs) > 1:
            return None
        result *= signs.pop()
    return result


def _changes_sign(polynomial: PolyElement) -> bool:
    """Whether both signs are among the terms that prevail as one symbol grows or vanishes."""
    monomials = sorted(polynomial)
    orders = (sorted(monomials, key=itemgetter(i)) for i in range(polynomial.ring.ngens))
    return len({polynomial[order[end]] > 0 for order in orders for end in (0, -1)}) > 1


def _weakly(formula: sp.Expr) -> bool:
    """Whether formula ≥ 0, taking each min or max apart."""
    guards = sorted(formula.atoms(sp.Min, sp.Max), key=sp.default_sort_key)
    if not guards:
        small = terms(formula) <= FEW_TERMS
        return (small and _exactly(formula) in (0, 1)) or _roughly(formula, weak=True) in (0, 1)
    guard = guards[0]
    # A max is one of its arguments; it is also any one of them, plus something not negative.
    gap = _positive() if isinstance(guard, sp.Max) else -_positive()
    return all(_weakly(formula.xreplace({guard: part})) for part in guard.args) or any(
        _weakly(formula.xreplace({guard: part + gap})) for part in guard.args
    )


class _NotReal(Exception):
    """A part of the formula may have no real value."""


def _roughly(formula: sp.Expr, weak: bool = False) -> int | None:
    """The sign once each function, and each part too large to multiply out, is only its range.

    If `weak`, a part may reach the end of its range, so the formula may be 0 as well.
    """

    def signed(sign: int | None) -> sp.Expr:
        return _positive() - _positive() if sign is None else sign * _positive()

    @cache
    def blurred(part: sp.Expr) -> sp.Expr:
        if part.is_Symbol or part.is_Rational:
            return part
        if weak and is_switch(part):
            return _share()
        parts = [blurred(each) for each in part.args]
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            even = part.is_Pow and part.exp.is_even
            if weak and even and _exactly(parts[0]) is None:
                return _positive()
            if terms(whole := part.func(*parts)) <= FEW_TERMS and not unwieldy(whole):
                return whole
            if part.is_Add:
                return sp.Add(
                    *(x if fraction_terms(x)[1] == 1 else signed(_exactly(x)) for x in parts)
                )
        signs = [_exactly(each) for each in parts]
        if part.is_Mul:
            return signed(None if None in signs else math.prod(filter(None, signs)) * all(signs))
        if part.is_Pow and signs[0] == 1:
            return _positive()
        if part.is_Pow and part.exp.is_Integer:
            return signed(signs[0] and signs[0] ** int(part.exp % 2))
        if isinstance(part, sp.exp):
            return {-1: _share(), 1: 1 + _positive()}.get(signs[0] or 0, _positive())
        if isinstance(part, sp.tanh) and signs[0]:
            return signs[0] * _share()
        if isinstance(part, sp.tanh) or (weak and isinstance(part, sp.sin | sp.cos)):
            return 2 * _share() - 1
        if isinstance(part, sp.Min | sp.Max):
            way = 1 if isinstance(part, sp.Max) else -1
            return signed(way if way in signs else -way if set(signs) == {-way} else None)
        if isinstance(part, sp.log) and signs[0] == 1:
            return signed(_exactly(parts[0] - 1))
        if isinstance(part, sp.sin | sp.cos) or (part.is_number and part.is_real):
            return signed(_by_assumptions(part))
        raise _NotReal

    try:
        return _exactly(blurred(formula))
    except _NotReal:
        return None
