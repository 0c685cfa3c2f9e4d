"""Turn a certificate at the model's values into one with formulas, for all positive values."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from smokelib.analysis._numerics.ordered import Numbers, eliminate, rows_of
from smokelib.analysis.proofs.stability.checker import Certificate, Piece, expanded
from smokelib.analysis.proofs.stability.setting import Centred, Setting, support


def star(x: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{x.name}_star")


class Formulas(Numbers):
    """Rational functions of positive symbols, among which some polynomials are known to be zero.

    The checker relies on `sign`. It uses only that a sum of positive terms is positive, and that
    a s + b = 0 gives s = -b/a if the sign of a is known.
    """

    def __init__(self, symbols: list, zeros: Iterable[sp.Expr], shares: list[str]) -> None:
        self.field = sp.ZZ.frac_field(*symbols)
        self.shares = [s for s, symbol in enumerate(symbols) if symbol.name in shares]
        self.known: dict[Any, tuple[Any, int | None]] = {}
        left = [self.of(zero, {}).numer for zero in zeros]
        self.rules = [rule for zero in left for rule in self._solutions(zero)]
        self.chain = []
        while options := [rule for zero in left for rule in self._solutions(zero)]:
            rule = min(options, key=lambda r: (sum(z.degree(r[0]) > 0 for z in left), len(r[1])))
            self.chain.append(rule)
            left = [rest for zero in left if (rest := _put(zero, *rule))]

    def sign(self, a: Any) -> int | None:
        return self.plain(a)[1]

    def plain(self, a: Any) -> tuple[Any, int | None]:
        """An equal formula whose sign can be seen, if one is found, and that sign."""
        if a not in self.known:
            self.known[a] = self._plain(a)
        return self.known[a]

    def _plain(self, a: Any) -> tuple[Any, int | None]:
        top, below = a.numer, self._seen(a.denom)
        if below and (sign := self._seen(top)):
            return a, sign * below
        rest = top
        for rule in self.chain:
            rest = _put(rest, *rule)
        if not rest:
            return self.field.zero, 0
        for s, slope, offset in self.rules if below else ():
            if top.degree(s) == 1 and self._seen(other := _put(top, s, slope, offset)):
                return self._plain(a.new(other, a.denom * slope))
        return a, None

    def _seen(self, polynomial: Any) -> int | None:
        """The sign that all the coefficients share, once each share p is written p/(1 + p)."""
        for s in self.shares:
            p = polynomial.ring.gens[s]
            polynomial = _put(polynomial, s, 1 + p, -p)
        signs = {1 if c > 0 else -1 for c in polynomial.values()}
        return sum(signs) if len(signs) < 2 else None

    def _solutions(self, zero: Any) -> list[tuple]:
        """Each way to write `zero` as slope * s + offset, with a slope that is never zero."""
        linear = [s for s, degree in enumerate(zero.degrees()) if degree == 1]
        rules = [(s, zero.coeff_wrt(s, 1), zero.coeff_wrt(s, 0)) for s in linear]
        return [rule for rule in rules if self._seen(rule[1])]

    def shown(self, a: Any) -> sp.Expr:
        return sp.factor(self.field.to_sympy(a))


def _put(polynomial: Any, s: int, slope: Any, offset: Any) -> Any:
    """The polynomial at s = -offset/slope, times the power of `slope` that clears fractions."""
    top = max(polynomial.degree(s), 0)
    result = polynomial.coeff_wrt(s, top)
    for k in range(1, top + 1):
        result = polynomial.coeff_wrt(s, top - k) * slope**k - result * offset
    return result


def in_symbols(setting: Setting, empty: set[int], shares: list[str]) -> Centred | None:
    """The core about any equilibrium at which just the `empty` compartments are zero."""
    core = setting.core
    point = {x: sp.S.Zero if i in empty else star(x) for i, x in enumerate(core)}
    zeros = [setting.equations[x] for x in core]
    zeros += [t.form - t.level for t in setting.totals if t.form.free_symbols <= set(core)]
    rates = (total.rate for total in setting.totals)
    used = sp.Tuple(*setting.equations.values(), *zeros, *rates).free_symbols
    if used & set(point.values()):
        return None
    # Every symbol is taken to be positive, which the level of a difference need not be.
    if any(t.form.coeff(x).is_negative for t in setting.totals for x in setting.equations):
        return None
    stars = [value for value in point.values() if value]
    symbols = [*sorted(used - set(setting.equations), key=str), *stars]
    numbers = Formulas(symbols, [zero.xreplace(point) for zero in zeros], shares)
    return Centred(setting, numbers, {x: numbers.of(value, {}) for x, value in point.items()})


def generalised(system: Centred, example: Certificate) -> Certificate:
    """Formulas for the weights of the pieces in `example`, by elimination that keeps them positive.

    What is left over in a product of empty compartments becomes a term, and one such term may
    be the condition under which the theorem holds.
    """
    numbers, field = system.numbers, system.numbers.field
    assert isinstance(numbers, Formulas)
    pieces = [*example.function, *(piece for piece in example.decline if piece.kind != "product")]
    rows = rows_of(expanded(system, piece) for piece in pieces)
    loose = {power for power in rows if support(power) & system.empty}

    def pivot(row: dict) -> int | None:
        for j, entry in list(row.items()):
            row[j], sign = numbers.plain(entry)
            if sign == 0:
                del row[j]
        signs = {j: numbers.sign(entry) for j, entry in row.items()}
        if any_sign := [j for j in row if pieces[j].kind == "total" and signs[j]]:
            return any_sign[0]
        if None in signs.values() or len({*signs.values()}) < 2:
            return None
        return max((j for j in row if [*signs.values()].count(signs[j]) == 1), default=None)

    def effort(power: tuple) -> tuple:
        row = rows[power]
        size = sum(len(entry.numer) + len(entry.denom) for entry in row.values())
        has_total = any(pieces[j].kind == "total" for j in row)
        return not has_total, power in loose, -sum(power) * (power in loose), len(row), size, power

    solved: dict[int, dict] = {}
    while len(solved) < len(pieces) - 1:
        choices = ((a, j) for a in sorted(rows, key=effort) if (j := pivot(rows[a])) is not None)
        if not (choice := next(choices, None)):
            break
        power, j = choice
        solved[j] = rows.pop(power)
        eliminate(rows.values(), solved[j], j)

    values = [field.one] * len(pieces)
    for j, row in reversed(solved.items()):
        values[j] = -sum((c * values[k] for k, c in row.items() if k != j), field.zero)
    weights = {p: value / values[0] for p, value in zip(pieces, values, strict=True) if value}
    for power in sorted(loose & rows.keys()):
        left = -sum((c * values[k] for k, c in rows[power].items()), field.zero) / values[0]
        if numbers.sign(left) != 0:
            weights[Piece("product", power)] = left
    unsure = (p for p, w in weights.items() if p.kind == "product" and numbers.sign(w) is None)
    function = {piece: w for piece, w in weights.items() if piece in example.function}
    decline = {piece: w for piece, w in weights.items() if piece not in function}
    return Certificate(function, decline, next(unsure, None))


def condition(system: Centred, certificate: Certificate) -> tuple[sp.Expr, sp.Expr]:
    """The weight that is assumed not negative, as a positive size times (1 - ratio)."""
    numbers, field = system.numbers, system.numbers.field
    assert certificate.assumed
    weight = certificate.decline[certificate.assumed]
    sign = numbers.sign(weight.field(weight.denom)) or 1
    # A term with an equilibrium value in it is one of contact, which R0 has on top.
    stars = map(star, system.setting.core)
    steady = sp.expand(weight.numer.as_expr()).as_independent(*stars, as_Add=True)[0]
    gains = weight.numer.ring({a: c for a, c in weight.numer.items() if c * sign > 0})
    sizes = (field.from_sympy(steady) / weight.field(weight.denom), weight.new(gains, weight.denom))
    size = next((size for size in sizes if numbers.sign(size) == 1), field.one)
    return numbers.shown(size), numbers.shown(1 - weight / size)
