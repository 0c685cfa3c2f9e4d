"""Decide, in exact arithmetic, whether a certificate proves global stability.

Nothing here trusts the search, or knows how it works.
"""

from typing import Any, NamedTuple

import sympy as sp

from smokelib.analysis._numerics.ordered import decays
from smokelib.analysis.proofs.stability.setting import Centred, Power, own_slopes, support


class Piece(NamedTuple):
    """One term without its weight. With d = x - x* and m = u^power, the kinds are:

    in V        bowl       x - x* - x* ln(x/x*), or x if x* = 0, for compartment number `data`
                quadratic  (data · d)²
    in -dV/dt   square     m (data · d)²
                mean       Σ n (u^a - m) over the pairs (a, n) in `data`: an AM-GM bracket
                product    m
                total      m (total - level) for total number `data`, which is zero
    """

    kind: str
    power: Power
    data: Any = None


class Certificate(NamedTuple):
    """The weights in V, and in -dV/dt times the divisor. One may be `assumed` not negative."""

    function: dict[Piece, Any]
    decline: dict[Piece, Any]
    assumed: Piece | None = None


class Rejected(Exception):
    """The certificate is no proof."""


def check(system: Centred, certificate: Certificate) -> list[tuple[Any, Any]]:
    """The steps of LaSalle's argument, if the whole proof holds. Otherwise it raises Rejected."""
    numbers, setting, sign = system.numbers, system.setting, system.numbers.sign
    function, decline, assumed = certificate

    rests = [*system.speeds, *system.planes]
    at_rest = [sum(_without(p, system.empty).values(), numbers.field.zero) for p in rests]
    _need(all(sign(a) == 0 for a in at_rest), "the state is not an equilibrium")
    _need(all(sign(system.point[x]) in (0, 1) for x in setting.core), "the state is negative")
    rates = (numbers.of(total.rate, {}) for total in setting.totals if total.rate)
    _need(all(sign(rate) == 1 for rate in rates), "a total may not tend to its level")
    for block in setting.followers:
        slopes = own_slopes(setting.equations, block)
        matrix = [[numbers.of(entry, {}) for entry in row] for row in slopes.tolist()]
        _need(decays(numbers, matrix), "a compartment that was set aside does not settle")

    # V is positive and proper if its pieces, with the totals, leave no direction free.
    bowls = {piece.data for piece in function if piece.kind == "bowl"}
    _need(all(piece.kind in ("bowl", "quadratic") for piece in function), "V has a strange piece")
    _need(all(sign(weight) == 1 for weight in function.values()), "V has a weight not above 0")
    _need(bowls <= system.signed, "the region is not invariant")
    fixed: dict[int, Any] = {}
    for line in [*system.planes, *(direction(system, piece) for piece in function)]:
        _learn(system, fixed, line)
    _need(len(fixed) == len(system.places), "V is not positive and proper")

    positive = bowls - system.empty

    def never_negative(power: Power) -> bool:
        return all(i in (system.signed if power[i] > 0 else positive) for i in support(power))

    _need(
        all(sign(c) == 1 and never_negative(power) for power, c in system.divisor.items())
        and any(support(power) <= positive for power in system.divisor),
        "a rate may divide by zero",
    )

    facts = []
    for piece, weight in decline.items():
        kind, power, data = piece
        if kind == "total":
            _need(all(i in positive for i in system.places if power[i] < 0), "a term has a pole")
            continue
        _need(kind in ("mean", "square", "product"), "dV/dt has a strange piece")
        allowed = (1, None) if piece == assumed else (1,)
        _need(sign(weight) in allowed, "a term has a weight not above 0")
        _need(never_negative(power), "a term can be negative")
        if kind == "mean":
            _need(all(n > 0 and never_negative(a) for a, n in data), "a bracket can be negative")
            drift = [sum(n * (a[i] - power[i]) for a, n in data) for i in system.places]
            _need(not any(drift), "a bracket is not a case of the AM-GM inequality")
            zeros = [system.monomial(a) - system.monomial(power) for a, _ in data]
        else:
            zeros = [system.monomial(power) * (direction(system, piece) if kind == "square" else 1)]
        facts += [] if piece == assumed else zeros

    terms = [expanded(system, p) * w for p, w in (*function.items(), *decline.items())]
    error = sum(terms, system.ring.zero)
    _need(all(sign(c) == 0 for c in error.values()), "the terms do not add up to dV/dt")
    return _lasalle(system, facts, positive)


def expanded(system: Centred, piece: Piece) -> Any:
    """A piece of -dV/dt as a polynomial; for a piece of V, its derivative times the divisor."""
    kind, power, data = piece
    if kind == "bowl":
        speed, inverse = system.speeds[data], tuple(-(i == data) for i in system.places)
        return speed if data in system.empty else speed - speed.mul_monom(inverse)
    if kind == "quadratic":
        return 2 * direction(system, piece) * _combined(system, data, system.speeds)
    if kind == "square":
        return (direction(system, piece) ** 2).mul_monom(power)
    m = system.monomial(power)
    if kind == "mean":
        return sum((n * (system.monomial(a) - m) for a, n in data), system.ring.zero)
    return system.planes[data].mul_monom(power) if kind == "total" else m


def direction(system: Centred, piece: Piece) -> Any:
    """The linear form that is zero where a bowl or a square is."""
    if piece.kind == "bowl":
        return system.gaps[piece.data]
    return _combined(system, piece.data, system.gaps)


def _lasalle(system: Centred, zeros: list, positive: set[int]) -> list[tuple[Any, Any]]:
    """Show that only the equilibrium can keep all the `zeros` at zero for ever.

    Each step is a linear form that must vanish, and the earlier one whose derivative shows it.
    """
    fixed: dict[int, Any] = {}
    for plane in system.planes:
        _learn(system, fixed, plane)
    facts: list[tuple[Any, Any]] = [(zero, None) for zero in zeros]
    steps = []
    while len(fixed) < len(system.places):
        before = len(fixed)
        for fact, why in facts:  # The list grows as it is read.
            for line in _lines(system, fixed, fact, positive):
                if _learn(system, fixed, line):
                    steps.append((line, why))
                    facts.append((_derivative(system, line), line))
            if len(fixed) == len(system.places):
                break
        _need(len(fixed) > before, "LaSalle's step does not close")
    return steps


def _derivative(system: Centred, line: Any) -> Any:
    parts = zip(system.speeds, system.ring.gens, system.gaps, strict=True)
    return sum((speed * (line.coeff(u) / gap.LC) for speed, u, gap in parts), system.ring.zero)


def _lines(system: Centred, fixed: dict[int, Any], fact: Any, positive: set[int]) -> list:
    """Linear forms that must be zero if `fact` is, given what is `fixed` already."""
    lines = []
    constants = {i: value for i, value in fixed.items() if value.is_ground}
    for known in (constants, fixed):
        form = _reduced(system, known, _cancelled(system, fact, positive))
        form = _cancelled(system, form, positive)
        linear = all(sum(power) <= 1 for power in form)
        # Terms of one sign add up to zero only if each of them is zero.
        signs = {system.numbers.sign(c) for c in form.values()}
        if signs in ({1}, {-1}) and all(support(power) <= system.signed for power in form):
            factors = [support(power) - positive for power in form]
            lines += [system.ring.gens[min(each)] for each in factors if len(each) == 1]
        if linear:
            return [*lines, form]
    return lines


def _cancelled(system: Centred, fact: Any, positive: set[int]) -> Any:
    """A polynomial with no negative power, and no common factor that is known to be positive."""
    least = [min((power[i] for power in fact), default=0) for i in system.places]
    return fact.mul_monom(tuple(-n * (i in positive) for i, n in enumerate(least)))


def _learn(system: Centred, fixed: dict[int, Any], line: Any) -> bool:
    """Solve line = 0 for one more compartment, if that can be done."""
    line = _reduced(system, fixed, line)
    for i in sorted(system.places, key=system.empty.__contains__):
        u = system.ring.gens[i]
        if (c := line.coeff(u)) and system.numbers.sign(c):
            fixed[i] = u - line.quo_ground(c)
            return True
    return False


def _reduced(system: Centred, fixed: dict[int, Any], fact: Any) -> Any:
    for i, value in fixed.items():
        if (top := fact.degree(i)) > 0:
            fact, *lower = (fact.coeff_wrt(i, n) for n in range(top, -1, -1))
            for coefficient in lower:
                fact = fact * value + coefficient
    return system.ring({power: c for power, c in fact.items() if system.numbers.sign(c) != 0})


def _without(polynomial: Any, zero: set[int]) -> Any:
    return polynomial.ring({a: c for a, c in polynomial.items() if not support(a) & zero})


def _combined(system: Centred, weights: tuple, polynomials: list) -> Any:
    of = system.numbers.field.from_sympy
    pairs = zip(weights, polynomials, strict=True)
    return sum((p if w == 1 else p * of(sp.Rational(w)) for w, p in pairs if w), system.ring.zero)


def _need(condition: object, failure: str) -> None:
    if not condition:
        raise Rejected(failure)
