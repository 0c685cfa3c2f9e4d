"""Find a point in each piece of a formula that has min, max, abs or roots in it.

The pieces meet where a *switch*, such as a - b in min(a, b), changes sign. If the switches are
ratios of polynomials, a cylindrical decomposition reaches every piece, however small or far off.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, pairwise, product

import sympy as sp
from sympy.core.relational import Relational

from smokelib.analysis.proofs.coefficients import FEW_TERMS, QUICK, attempt, unwieldy
from smokelib.analysis.proofs.intervals import Point, sign_at
from smokelib.sizes import substitute, terms

_MAX_SYMBOLS = 24
_DEGREE = 24
_POWERS_OF_TEN = (-300, -100, -60, *range(-30, 31), 60, 100, 300)


def probes(formula: sp.Expr, symbols: Sequence[sp.Symbol]) -> tuple[list[Point], bool]:
    """Positive points at which to try a formula, and whether they reach every piece of it."""
    rng = random.Random(1)
    base = {x: _fraction(rng) for x in symbols}
    switches = attempt(1, lambda: _switches(formula))
    if switches is not None:
        cells = attempt(QUICK, lambda: _cells(switches, rng))
        if cells is not None:
            return [{**base, **cell} for cell in cells], True
    points: list[Point] = []
    attempt(QUICK, lambda: points.extend(_along_lines(switches or [], base)))
    return points, False


def scattered(symbols: Sequence[sp.Symbol]) -> list[Point]:
    """Positive points over many orders of magnitude."""
    rng = random.Random(2)
    return [
        {x: _fraction(rng) * sp.S(10) ** rng.randint(-reach, reach) for x in symbols}
        for reach in (2, 4, 8, 16, 40)
        for _ in range(6)
    ]


def piece_at(formula: sp.Expr, point: Point) -> sp.Expr:
    """The formula with each min or max replaced by the argument that it picks at a point."""

    def pick(guard: sp.Expr) -> sp.Expr:
        way, best = 1 if isinstance(guard, sp.Max) else -1, guard.args[0]
        for part in guard.args[1:]:
            best = part if way * substitute(part - best, point) > 0 else best
        return best

    return formula.replace(lambda part: isinstance(part, sp.Min | sp.Max), pick)


def _fraction(rng: random.Random) -> sp.Rational:
    return sp.Rational(rng.randint(100, 900), 1009)


def _switches(formula: sp.Expr) -> list[sp.Expr]:
    found = [
        a - b for guard in formula.atoms(sp.Min, sp.Max) for a, b in combinations(guard.args, 2)
    ]
    found += [power.base for power in formula.atoms(sp.Pow) if not power.exp.is_integer]
    found += [step.args[0] for step in formula.atoms(sp.Heaviside, sp.sign)]
    found += [test.lhs - test.rhs for test in formula.atoms(Relational)]
    forms = {form for switch in found for form in _forms(switch) if not form.is_number}
    return sorted(forms, key=sp.default_sort_key)


def _forms(formula: sp.Expr) -> set[sp.Expr]:
    """Every formula that comes from putting one of its arguments for each min or max."""
    guards = sorted(formula.atoms(sp.Min, sp.Max), key=sp.default_sort_key)
    if not guards:
        return {formula}
    return {
        form for part in guards[0].args for form in _forms(substitute(formula, {guards[0]: part}))
    }


def _cells(switches: Sequence[sp.Expr], rng: random.Random) -> list[Point] | None:
    """A point in each open region in which no switch changes sign. None if out of reach."""
    if not switches:
        return [{}]
    symbols = sorted({x for s in switches for x in s.free_symbols}, key=sp.default_sort_key)
    if len(symbols) > _MAX_SYMBOLS:
        return None
    if any(unwieldy(s) or terms(s) > FEW_TERMS or not s.is_rational_function() for s in switches):
        return None
    try:
        walls = [
            sp.Poly(side, *symbols, domain=sp.QQ).as_expr()
            for switch in switches
            for side in sp.fraction(sp.together(switch))
        ]
    except (sp.PolynomialError, sp.polys.CoercionFailed):
        return None

    # Eliminate each symbol in turn, keeping the places where its roots meet, vanish or run off.
    levels = []
    for x in reversed(symbols):
        if any(sp.total_degree(wall) > _DEGREE for wall in walls):
            return None
        factors = _factors(walls, symbols)
        level = [sp.Poly(factor, x) for factor in factors if factor.has(x)]
        levels.append((x, level))
        walls = [factor for factor in factors if not factor.has(x)]
        if x != symbols[0]:
            walls += [sp.S(c) for p in level for c in (p.LC(), p.TC(), p.discriminant())]
            walls += [p.resultant(q).as_expr() for p, q in combinations(level, 2)]

    cells: list[Point] = [{}]
    for x, level in reversed(levels):
        cells = [
            {**cell, x: value}
            for cell in cells
            for value in _between([p.as_expr().xreplace(cell) for p in level], x, rng)
        ]
    return cells


def _factors(walls: Iterable[sp.Expr], symbols: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The distinct factors that can be zero at a positive point."""
    found = {f for wall in walls for f, _ in sp.Poly(wall, *symbols).factor_list()[1]}
    mixed = {f.as_expr() for f in found if len({c > 0 for c in f.coeffs()}) > 1}
    return sorted(mixed, key=sp.default_sort_key)


def _between(walls: Sequence[sp.Expr], x: sp.Symbol, rng: random.Random) -> list[sp.Rational]:
    """A number in each gap between zero, the positive roots of some polynomials, and infinity."""
    polynomials = [sp.Poly(wall, x, domain=sp.QQ) for wall in (x, *walls)]
    roots = [ends for ends, _ in sp.intervals(polynomials, inf=0, strict=True, fast=True)]
    gaps = [(below[1], above[0]) for below, above in pairwise(roots)]
    gaps.append((roots[-1][1], 2 * roots[-1][1] + 1))
    return [low + (high - low) * _fraction(rng) for low, high in gaps]


def _along_lines(switches: Sequence[sp.Expr], base: Point) -> Iterator[Point]:
    """Points between the places where a switch changes sign, as one symbol moves from `base`."""
    grid = [sp.S(10) ** k * sp.Rational(1013, 1009) for k in _POWERS_OF_TEN]
    for x in base:
        roots = set()
        for switch in (switch for switch in switches if switch.has(x)):
            signs = [(value, sign_at(switch, {**base, x: value})) for value in grid]
            for (low, before), (high, after) in pairwise(signs):
                if before and before != after:
                    for _ in range(100):
                        middle = low * 10 if high > 20 * low else (low + high) / 2
                        same = sign_at(switch, {**base, x: middle}) == before
                        low, high = (middle, high) if same else (low, middle)
                    roots.add(low)
        ends = sorted({*roots, 0, 2 * max(roots, default=0)})
        for (low, high), share in product(pairwise(ends), (1, 500, 1008)):
            yield {**base, x: low + (high - low) * sp.Rational(share, 1009)}
