"""The non-negative zeros of a system of rational functions, by Gröbner bases."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, reduce

import numpy as np
import sympy as sp
from sympy.polys.fglmtools import matrix_fglm
from sympy.polys.groebnertools import groebner
from sympy.polys.orderings import grevlex, lex
from sympy.polys.rings import PolyElement

from smokelib.analysis._numerics.algebra import multiplied_out
from smokelib.analysis._numerics.budget import uncounted

# Sparse polynomials over the rationals, which are several times quicker than expressions.
Polynomials = list[PolyElement]

# SymPy works out a monomial's rank again at every comparison, unless the order remembers it.
_GRADED = lru_cache(maxsize=1 << 14)(grevlex.__call__)
_ELIMINATING = lru_cache(maxsize=1 << 14)(lambda m: (grevlex(m[:1]), grevlex(m[1:])))

_FEW_UNKNOWNS, _FEW_ZEROS = 8, 8
_ROOT = sp.Dummy()


class _TooHard(Exception):
    """The system has a shape that this method does not handle."""


def is_small(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> bool:
    """Whether these are polynomials with so few products that they are sure to be solved quickly.

    Elimination leaves at most one nonlinear equation for each product, so by Bézout's theorem
    the number of zeros is at most the product of their degrees.
    """
    if len(unknowns) > _FEW_UNKNOWNS:
        return False
    shapes = {shape for side in equations for shape, _ in multiplied_out(side, {*unknowns})}
    powers = [shape.as_powers_dict() for shape in shapes - {sp.S.One}]
    if not all(x in unknowns and k.is_Integer and k > 0 for p in powers for x, k in p.items()):
        return False
    return bool(math.prod(sum(p.values()) for p in powers) <= _FEW_ZEROS)


def solve_exactly(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    read: Callable[[sp.Poly, list[sp.Poly]], list] | None = None,
) -> tuple[list, list[list[sp.Expr]]] | None:
    """The isolated zeros, and the equations of each flat family of zeros. None if out of reach.

    A family may have no non-negative member, and may contain some of the isolated zeros.
    The zeros are floats, unless `read` makes them from an irreducible polynomial and their
    coordinates as polynomials in its root.
    """
    if is_small(equations, unknowns):
        return uncounted(lambda: _solve(equations, unknowns, read or _floats))
    return _solve(equations, unknowns, read or _floats)


def _solve(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], read: Callable[..., list]
) -> tuple[list, list[list[sp.Expr]]] | None:
    if not all(equation.is_rational_function(*unknowns) for equation in equations):
        return None
    field = sp.field(unknowns, sp.QQ, _GRADED)[0]
    powers = set().union(*(equation.atoms(sp.Pow) for equation in equations))
    try:
        # A field cancels at every step, which a polynomial does not need.
        numerators = [
            field.ring.from_expr(side).clear_denoms()[1]
            if side.is_polynomial(*unknowns)
            else field.from_expr(side).numer
            for side in equations
        ]
        bases = sp.ordered({power.base for power in powers if power.exp.is_negative})
        poles = [field.from_expr(base).numer for base in bases]
    except (ValueError, sp.polys.CoercionFailed):
        return None
    points: list[np.ndarray] = []
    families: list[Polynomials] = []
    try:
        for basis in _pieces(numerators, poles, set()):
            if _is_finite(basis):
                for factor, coordinates in _shapes(basis, poles):
                    points += read(factor, coordinates)
            elif all(polynomial.is_linear for polynomial in basis):
                families.append(basis)
            else:
                return None
    except _TooHard:
        return None
    largest = [
        family
        for family in families
        if not any(o is not family and not any(p.rem(family) for p in o) for o in families)
    ]
    return points, [[polynomial.as_expr() for polynomial in family] for family in largest]


def _is_finite(basis: Polynomials) -> bool:
    """Whether a Gröbner basis has finitely many zeros: a power of each unknown leads."""
    pure = [p.LM for p in basis if np.count_nonzero(p.LM) == 1]
    return bool(pure) and all(map(any, zip(*pure, strict=True)))


@lru_cache(maxsize=1024)
def _factors(polynomial: PolyElement) -> Polynomials:
    """The irreducible factors, repeats included. Most have none, and that is quick to show."""
    if polynomial.is_linear:
        return [] if polynomial.is_ground else [polynomial.monic()]
    ring = polynomial.ring
    degree, i = min((d, i) for i, d in enumerate(polynomial.degrees()) if d)
    coefficients = filter(None, (polynomial.coeff_wrt(i, k) for k in range(degree + 1)))
    content = reduce(PolyElement.gcd, sorted(coefficients, key=len))
    rest = polynomial.quo(content)
    if degree > 1:
        # Factors that all hold this unknown would survive giving values to the others.
        others = [(x, sp.prime(k + 3)) for k, x in enumerate(ring.gens) if k != i]
        image = rest.evaluate(others) if others else rest
        if image.degree() < degree or [power for _, power in image.factor_list()[1]] != [1]:
            found = rest.factor_list()[1]
            return _factors(content) + [f.monic() for f, power in found for _ in range(power)]
    return [*_factors(content), rest.monic()]


def _cases(polynomials: Polynomials) -> list[Polynomials] | None:
    """Simpler systems that between them have the same non-negative zeros, if there are any."""
    for i, polynomial in enumerate(polynomials):
        rest = [*polynomials[:i], *polynomials[i + 1 :]]
        if len(polynomial) > 1 and len({c > 0 for c in polynomial.values()}) == 1:
            # Terms of one sign can sum to zero only if each of them is zero.
            return [rest + [polynomial.ring({m: 1}) for m in polynomial.monoms()]]
        if len(factors := _factors(polynomial)) > 1:
            return [[*rest, factor] for factor in dict.fromkeys(factors)]
    return None


def _pieces(polynomials: Polynomials, poles: Polynomials, seen: set) -> Iterator[Polynomials]:
    """Split the system by factoring, until no polynomial in its basis factors further."""
    polynomials = [p for p in polynomials if p]
    if any(p.is_ground for p in polynomials):
        return
    cases = _cases(polynomials)
    if cases is None:
        basis = groebner(polynomials, polynomials[0].ring) if polynomials else []
        if tuple(basis) in seen or basis == [1] or not all(pole.rem(basis) for pole in poles):
            return
        seen.add(tuple(basis))
        cases = _cases(basis)
        if cases is None and _is_finite(basis):
            if not all(p.is_linear for p in basis):
                ring = basis[0].ring
                cases = _cases([p.set_ring(ring) for p in matrix_fglm(basis, ring, lex)])
        elif cases is None and poles and basis:
            cleared = _without_poles(basis, poles)
            cases = [cleared] if any(p.rem(basis) for p in cleared) else None
        if cases is None:
            yield basis
            return
    for case in cases:
        yield from _pieces(case, poles, seen)


def _without_poles(basis: Polynomials, poles: Polynomials) -> Polynomials:
    """Drop the zeros that arose only from clearing denominators (saturation)."""
    ring = basis[0].ring
    wider, z, *_ = sp.ring([sp.Dummy(), *ring.symbols], sp.QQ, _ELIMINATING)
    inverse = z * reduce(PolyElement.__mul__, poles).set_ring(wider) - 1
    found = groebner([*(p.set_ring(wider) for p in basis), inverse], wider)
    return [p.set_ring(ring) for p in found if not p.degree(z)]


def _shapes(basis: Polynomials, poles: Polynomials) -> Iterator[tuple[sp.Poly, list[sp.Poly]]]:
    """The zeros, with each unknown written as a polynomial in a root u of an irreducible one."""
    if all(p.is_linear for p in basis):
        point = [x.rem(basis).LC for x in basis[0].ring.gens]
        yield (
            sp.Poly([1, 0], _ROOT, domain=sp.QQ),
            [sp.Poly([x], _ROOT, domain=sp.QQ) for x in point],
        )
        return
    ring, u, *unknowns = sp.ring([_ROOT, *basis[0].ring.symbols], sp.QQ, _GRADED)
    mix = u - sum(sp.prime(i + 1) * x for i, x in enumerate(unknowns))
    # Since u leads the new polynomial and is in no other, these are a Gröbner basis already.
    shaped = matrix_fglm([*(p.set_ring(ring) for p in basis), mix], ring, _first_last)

    def in_u(polynomial: PolyElement) -> sp.Poly:
        if any(any(m[1:]) for m in polynomial):
            raise _TooHard
        return sp.Poly.from_dict({m[:1]: c for m, c in polynomial.items()}, _ROOT, domain=sp.QQ)

    formulas = [in_u(p.set_ring(shaped[0].ring).rem(shaped)) for p in (*unknowns, *poles)]
    for factor, _ in in_u(shaped[-1]).factor_list()[1]:
        remainders = [formula.rem(factor) for formula in formulas]
        if not any(divisor.is_zero for divisor in remainders[len(unknowns) :]):
            yield factor, remainders[: len(unknowns)]


def _first_last(monomial: tuple[int, ...]) -> tuple[int, ...]:
    """The lexicographic order in which the first variable counts least."""
    return *monomial[1:], monomial[0]


def _floats(factor: sp.Poly, coordinates: list[sp.Poly]) -> list[np.ndarray]:
    """The non-negative points, one for each real root of `factor` at most."""
    if factor.degree() == 1:
        points = [[p.eval(-factor.TC() / factor.LC()) for p in coordinates]]
    else:
        spans = factor.intervals(sqf=True, fast=True)
        points = [_at_root(coordinates, _narrowed(factor, *span)) for span in spans]
    return [np.array(point, float) for point in points if min(point) >= 0]


def _at_root(polynomials: list[sp.Poly], spans: Iterator[tuple]) -> list[sp.Rational]:
    """Their values to 20 digits. Terms can nearly cancel, so the root may need many more."""
    steepest = [p.abs().diff() for p in polynomials]
    while True:
        low, high = next(spans)
        values, reach = [p.eval(low) for p in polynomials], max(abs(low), abs(high))
        errors = ((high - low) * slope.eval(reach) for slope in steepest)
        if all(10**20 * error <= abs(x) for error, x in zip(errors, values, strict=True)):
            return values


def _narrowed(irreducible: sp.Poly, a: sp.Rational, b: sp.Rational) -> Iterator[tuple]:
    """Ever shorter spans round the one root between a and b, by bisection."""
    coefficients = [int(c) for c in irreducible.clear_denoms()[1].all_coeffs()]

    def positive(p: int, q: int) -> bool:
        total = 0
        for k, coefficient in enumerate(coefficients):
            total = total * p + coefficient * q**k
        return total > 0

    low, high, q = a.p * b.q, b.p * a.q, a.q * b.q
    rising = positive(high, q)
    while True:
        for _ in range(max(q.bit_length(), 128)):
            middle, q = low + high, 2 * q
            low, high = (2 * low, middle) if positive(middle, q) == rising else (middle, 2 * high)
        yield sp.Rational(low, q), sp.Rational(high, q)
