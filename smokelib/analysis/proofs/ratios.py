"""A rational function as a product of polynomials, many times quicker than SymPy's `together`."""

import math
from collections import Counter
from collections.abc import Collection
from fractions import Fraction
from functools import cache, lru_cache
from operator import sub

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

# The most pairs of terms that one product may have, which bounds the memory it takes.
_MAX_PAIRS = 1_500_000

# A number, and the power of each polynomial that multiplies it.
Product = tuple[Fraction, dict[PolyElement, int]]


class NoRatio(Exception):
    """The formula has a part such as pi, or is too large."""


@lru_cache(maxsize=4096)
def is_rational(formula: sp.Expr) -> bool:
    """Whether it is only sums, products and whole powers of symbols and fractions."""
    if formula.is_Pow:
        return formula.exp.is_Integer and is_rational(formula.base)
    if formula.is_Add or formula.is_Mul:
        return all(map(is_rational, formula.args))
    return formula.is_Symbol or formula.is_Rational


def as_product(formula: sp.Expr, ring: PolyRing, shares: Collection[str] = ()) -> Product:
    """The formula in factors with whole coefficients, of which the leading one is positive.

    Only a factor that is met whole is cancelled. Dividing by zero raises ZeroDivisionError.
    Each symbol p that is named in `shares` is replaced by p/(1 + p).
    """
    symbols = dict(zip(ring.symbols, ring.gens, strict=True))

    @cache
    def product(part: sp.Expr) -> Product:
        if part.is_Rational:
            return Fraction(part.p, part.q), {}
        if part in symbols:
            x = symbols[part]
            return Fraction(1), {x: 1, x + 1: -1} if part.name in shares else {x: 1}
        if part.is_Pow and part.exp.is_Integer:
            (number, powers), n = product(part.base), int(part.exp)
            return number**n, {factor: n * power for factor, power in powers.items()}
        if part.is_Add:
            return _sum([term for term in map(product, part.args) if term[0]], ring)
        if not part.is_Mul:
            raise NoRatio
        number, total = Fraction(1), Counter[PolyElement]()
        for each, powers in map(product, part.args):
            number *= each
            total.update(powers)
        return number, {factor: power for factor, power in total.items() if power}

    return product(formula)


def expanded(powers: dict[PolyElement, int], ring: PolyRing) -> PolyElement:
    """The product of the factors whose power is positive."""
    result = ring.one
    for factor in sorted(powers, key=len):
        for _ in range(powers[factor]):
            if len(result) * len(factor) > _MAX_PAIRS:
                raise NoRatio
            result = result * factor
    return result


def _sum(terms: list[Product], ring: PolyRing) -> Product:
    factors = dict.fromkeys(factor for _, powers in terms for factor in powers)
    common = {f: least for f in factors if (least := min(p.get(f, 0) for _, p in terms))}
    below = math.lcm(*(number.denominator for number, _ in terms))
    total = Counter[tuple[int, ...]]()
    for number, powers in terms:
        rest = {f: powers.get(f, 0) - common.get(f, 0) for f in powers | common}
        scale = int(number * below)
        for monomial, coefficient in expanded(rest, ring).items():
            total[monomial] += scale * int(coefficient)
    left = {monomial: coefficient for monomial, coefficient in total.items() if coefficient}
    if not left:
        return Fraction(0), {}
    content = math.gcd(*left.values()) * (1 if left[max(left)] > 0 else -1)
    lowest = tuple(map(min, zip(*left, strict=True)))
    primitive = {tuple(map(sub, monomial, lowest)): c // content for monomial, c in left.items()}
    result = Counter(common)
    result.update({x: n for x, n in zip(ring.gens, lowest, strict=True) if n})
    result[ring.from_dict(primitive)] += 1
    return Fraction(content, below), {f: n for f, n in result.items() if n and f != ring.one}
