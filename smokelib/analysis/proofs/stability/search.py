"""Propose certificates: weights with which dV/dt and some non-negative terms add up to zero.

That is a linear program. Floating point only chooses which pieces go into it.
"""

from collections.abc import Iterable, Iterator, Sequence
from operator import sub
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.monomials import monomial_mul

from smokelib.analysis._numerics.budget import uncounted
from smokelib.analysis._numerics.ordered import Numbers, balance
from smokelib.analysis.proofs.stability.checker import Certificate, Piece, expanded
from smokelib.analysis.proofs.stability.floating import Program, square_roots
from smokelib.analysis.proofs.stability.setting import Centred, Power, support

_MAX_EXACT, _MAX_COLUMNS = 80, 6000


def with_bowls(system: Centred) -> Iterator[Certificate]:
    """The classical function, with a bowl for each compartment."""
    bowls = _bowls(system, system.places)
    plain = _columns(system, bowls, centres=system.divisor, totals=False)
    # A small program needs no floating point, and so is safe however near R0 is to 1.
    if len(plain) <= _MAX_EXACT:
        yield from _solved(system, plain, dict.fromkeys(bowls, 1))
    if len(plain) > _MAX_EXACT or system.planes:
        yield from _chosen(system, _columns(system, bowls, centres=system.divisor))


def with_totals(system: Centred, infected: set[int], groups: list[set]) -> Iterator[Certificate]:
    """Bowls for the infected, and the squares of single compartments and of whole populations."""
    singles = [{i} for i in system.places]

    def forms(sets: list[set]) -> list[tuple]:
        return [*dict.fromkeys(tuple(int(i in s) for i in system.places) for s in sets if s)]

    nearly = [group - single for group in groups for single in singles]
    pieces = _bowls(system, infected)
    pieces += [Piece("quadratic", system.origin, form) for form in forms(groups + singles)]
    pieces += _squares(system, forms(singles + groups + nearly))
    yield from _chosen(system, _columns(system, pieces, centres=system.divisor))


def with_any_squares(system: Centred) -> Iterator[Certificate]:
    """Bowls and any quadratic form, whose squares a semidefinite program suggests."""
    bowls = _bowls(system, system.places)
    # A total fixes one of its compartments, which the squares can then do without.
    slopes = sp.Matrix([[t.form.coeff(x) for x in system.setting.core] for t in system.totals])
    free = [i for i in system.places if i not in slopes.rref()[1]]
    pairs = [(i, j) for j in free for i in free if i <= j]
    gap, speed = system.gaps, system.speeds
    # The monomials come first, since the arithmetic is wasted if there are too many.
    moving = {a for i in free for a in speed[i]}
    gaps = {a for i in free for a in gap[i]}
    powers = _times(gaps, moving | _times(gaps, system.divisor))
    if not free or not (columns := _columns(system, bowls, powers)):
        return
    blocks = [[gap[i] * speed[j] + gap[j] * speed[i] for i, j in pairs]]
    products = [gap[i] * gap[j] for i, j in pairs]
    blocks += [[product.mul_monom(m) for product in products] for m in system.divisor]
    matrices = uncounted(lambda: Program(system, columns).semidefinite(blocks, free))
    for cut, digits in ((1e-4, 2), (1e-6, 4), (1e-8, 6)) if matrices else ():
        first, *rest = (square_roots(system, each, free, cut, digits) for each in matrices)
        pieces = bowls + [Piece("quadratic", system.origin, form) for form in first]
        for m, forms in zip(system.divisor, rest, strict=True):
            pieces += [Piece("square", m, form) for form in forms]
        yield from _chosen(system, _columns(system, pieces, powers))


def _bowls(system: Centred, places: Iterable[int]) -> list[Piece]:
    return [Piece("bowl", system.origin, i) for i in sorted(places) if i in system.signed]


def _squares(system: Centred, forms: list[tuple]) -> list[Piece]:
    return [Piece("square", m, form) for m in system.divisor for form in forms]


def _columns(
    system: Centred,
    pieces: list[Piece],
    more: Iterable[Power] = (),
    centres: Any = None,
    totals: bool = True,
) -> dict[Piece, dict]:
    """The `pieces`, and every term in their monomials that may help, each by its coefficients.

    A "pair" is u^a - u^b. The pairs with one centre b make AM-GM brackets if their a - b add up
    to zero, which takes further rows. A "minus" is a multiple of a total with its sign changed.
    If there would be too many columns, it gives none.
    """
    columns = {piece: dict(expanded(system, piece)) for piece in pieces}
    powers = {*more, *system.divisor}.union(*columns.values())
    for k, plane in enumerate(system.planes if totals else ()):
        factors = {_minus(a, b) for a in powers for b in plane if all(a[i] > 0 for i in support(b))}
        top = max(map(sum, powers))
        for m in sorted(m for m in factors if sum(m) < top):
            columns[Piece("total", m, k)] = dict(column := expanded(system, Piece("total", m, k)))
            columns[Piece("minus", m, k)] = dict(-column)
    usable = sorted(a for a in powers.union(*columns.values()) if support(a) <= system.signed)
    columns |= {Piece("product", a): {a: 1} for a in usable if support(a) & system.empty}
    around = {b: _around(b, usable) for b in usable if centres is None or b in centres}
    if len(columns) + sum(map(len, around.values())) > _MAX_COLUMNS:
        return {}
    for b, others in around.items():
        for a in others:
            drift = {(b, str(i)): n for i, n in enumerate(_minus(a, b)) if n}
            columns[Piece("pair", b, a)] = {a: 1, b: -1} | drift
    return columns


def _times(these: Iterable[Power], those: Iterable[Power]) -> set[Power]:
    return {monomial_mul(a, b) for a in these for b in those}


def _minus(a: Power, b: Power) -> Power:
    return tuple(map(sub, a, b))


def _around(centre: Power, powers: Sequence[Power]) -> list[Power]:
    """The powers that are not plainly useless for an average that comes to `centre`."""
    steps = np.array(powers) - centre
    steps = steps[steps.any(axis=1)]
    while (lopsided := (steps > 0).any(axis=0) != (steps < 0).any(axis=0)).any():
        steps = steps[~steps[:, lopsided].any(axis=1)]
    return list(map(tuple, (steps + centre).tolist()))


def _chosen(system: Centred, columns: dict[Piece, dict]) -> Iterator[Certificate]:
    """Exact solutions on the few columns that floating point finds a use for."""
    if not columns:
        return
    # The limits on columns and on steps already bound the work in floating point.
    vertices = Program(system, columns).vertices()
    while vertex := uncounted(lambda: next(vertices, None)):
        used, floors = vertex
        yield from _solved(system, {piece: columns[piece] for piece in used}, floors)


def _solved(system: Centred, columns: dict[Piece, dict], floors: dict) -> Iterator[Certificate]:
    """The certificate, if there is one, in which no weight is below its floor."""
    numbers, field = system.numbers, system.numbers.field
    exact = [{row: field.one * c for row, c in column.items()} for column in columns.values()]
    least = [field.from_sympy(sp.Rational(floors.get(piece, 0))) for piece in columns]
    found = zip(columns, balance(numbers, exact, least) or (), strict=False)
    weights = {piece: weight for piece, weight in found if weight}
    function = {p: w for p, w in weights.items() if p.kind in ("bowl", "quadratic")}
    if not function:
        return
    scale = next(iter(function.values())) ** -1
    decline: dict[Piece, Any] = {}
    for centre in dict.fromkeys(p.power for p in weights if p.kind == "pair"):
        pairs = {p.data: w for p, w in weights.items() if p[:2] == ("pair", centre)}
        decline |= _brackets(numbers, centre, pairs)
    for piece, weight in weights.items():
        if piece.kind == "minus":
            piece, weight = piece._replace(kind="total"), -weight
        if piece.kind in ("square", "product", "total"):
            decline[piece] = decline.get(piece, field.zero) + weight
    function, decline = ({p: w * scale for p, w in part.items()} for part in (function, decline))
    yield Certificate(function, decline)


def _brackets(numbers: Numbers, centre: Power, pairs: dict[Power, Any]) -> dict[Piece, Any]:
    """One use of the AM-GM inequality, split into the shortest ones, with whole weights."""
    brackets = {}
    while pairs:
        steps = [{i: sp.QQ(n) for i, n in enumerate(_minus(a, centre)) if n} for a in pairs]
        shares = balance(Numbers(), steps, [sp.QQ(int(j == 0)) for j in range(len(steps))]) or []
        scale = sp.ilcm(1, *(share.denominator for share in shares))
        cycle = {a: int(share * scale) for a, share in zip(pairs, shares, strict=True) if share}
        weight, *others = (pairs[a] / (numbers.field.one * n) for a, n in cycle.items())
        for other in others:
            weight = other if numbers.sign(other - weight) == -1 else weight
        brackets[Piece("mean", centre, tuple(cycle.items()))] = weight
        pairs = {a: left for a, w in pairs.items() if (left := w - weight * cycle.get(a, 0))}
    return brackets
