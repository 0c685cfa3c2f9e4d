"""A checked certificate as a theorem and a proof that a reader can follow."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import groupby
from typing import Any

import sympy as sp

from smokelib.analysis.proofs.stability.checker import Certificate, Piece
from smokelib.analysis.proofs.stability.formulas import Formulas, condition, star
from smokelib.analysis.proofs.stability.setting import Centred, Power
from smokelib.analysis.proofs.stability.steps import Maths, Step, Words, joined, listed, maths

_NAMES = {"mean": "AM-GM", "square": "a square", "product": "not negative"}
_MEANS = (
    "Each AM-GM bracket is a sum of terms, less their number times their geometric mean. So it is "
    "not negative, and it is zero only if those terms are all equal. "
)


def function(system: Centred, certificate: Certificate, at: Callable) -> sp.Expr:
    """V as a formula, with `at` giving each compartment's value at the equilibrium."""
    core, parts = system.setting.core, []
    gaps = [x if i in system.empty else x - at(x) for i, x in enumerate(core)]
    for (kind, _, data), weight in certificate.function.items():
        if kind == "quadratic":
            part = sp.Matrix(gaps).dot(list(map(sp.Rational, data))) ** 2
        else:
            x = core[data]
            part = x if data in system.empty else gaps[data] - at(x) * sp.log(x / at(x))
        parts.append(system.numbers.shown(weight) * part)
    return sp.Add(*parts)


def region(system: Centred, certificate: Certificate, signed: Iterable[sp.Symbol]) -> list[Maths]:
    """The conditions on a start. It is taken to have the `signed` compartments non-negative."""
    core = system.setting.core
    bowls = {piece.data for piece in certificate.function if piece.kind == "bowl"}
    strict = {core[i] for i in bowls - system.empty}
    named = {*signed, *(core[i] for i in system.signed)}
    parts = [x > 0 if x in strict else x >= 0 for x in system.setting.equations if x in named]
    return list(map(maths, [*parts, *(sp.Eq(t.form, t.level) for t in system.setting.totals)]))


def existence(system: Centred) -> Words:
    """Which equilibrium a theorem for all values is about."""
    core = enumerate(system.setting.core)
    signs = (sp.Eq(star(x), 0) if i in system.empty else star(x) > 0 for i, x in core)
    return [", whenever there is an equilibrium with ", *listed(map(maths, signs))]


def proof(system: Centred, certificate: Certificate, lasalle: list) -> list[Step]:
    writer = _Writer(system, certificate)
    steps = [writer.region(), *writer.function(), *writer.decline(), writer.lasalle(lasalle)]
    return [step for step in (*steps, writer.followers()) if step.words]


class _Writer:
    def __init__(self, system: Centred, certificate: Certificate) -> None:
        self.system, self.certificate, self.setting = system, certificate, system.setting
        order = [y.name for x in self.setting.equations for y in (x, star(x))]
        self.show = cache(lambda value: maths(value, order))
        # V often stands for the vaccinated, or for vapers.
        taken = {x.name for x in sp.Tuple(*self.setting.equations.items()).free_symbols}
        self.letter = next((letter for letter in "VLWUFGH" if letter not in taken), "V")

    def region(self) -> Step:
        words: Words = []
        for form, level, rate in self.setting.totals:
            words += ["The total ", self.show(form)]
            if rate == 0:
                words += [" is conserved, so it stays at ", self.show(level), ". "]
            else:
                gap = joined(self.show(level), " - ", _bracketed(self.show(form)))
                change = self._sum([(rate, _bracketed(gap))])
                words += [" has the derivative ", change, ", so it stays at ", self.show(level)]
                words += [" if it starts there. "]
        if aside := [x for block in self.setting.followers for x in block]:
            words += ["Set aside ", *listed(map(self.show, aside)), ", on which the rest do not "]
            words += ["depend" + " at that total" * bool(self.setting.totals) + ". "]
        if signed := [self.setting.core[i] for i in sorted(self.system.signed)]:
            words += ["Every loss from ", *listed(map(self.show, signed), "or"), " has that "]
            words += ["compartment as a factor, so it cannot become negative."]
        return Step("The region", words)

    def function(self) -> list[Step]:
        V = Maths(self.letter, self.letter)
        words: Words = ["No term is negative, and in the region all are zero together only at the "]
        words += ["equilibrium. Also ", V, " grows without bound far away"]
        pieces = self.certificate.function
        if any(p.kind == "bowl" and p.data not in self.system.empty for p in pieces):
            words += [", and as a compartment under a logarithm nears zero"]
        return [Step("The function", ["Take"], self._rows(V, pieces, 1)), Step("", [*words, "."])]

    def decline(self) -> list[Step]:
        V = self.letter
        left = Maths(rf"\frac{{d{V}}}{{dt}}", f"d{V}/dt")
        words: Words = ["Differentiate, and use the equilibrium equations"]
        words += [" and the totals" * bool(self.setting.totals), "."]
        if (divisor := self.system.denominator) != 1:
            left = joined(_bracketed(self.show(divisor)), Maths("", " "), left)
            words += [" The factor on the left is positive."]
        terms = {p: weight for p, weight in self.certificate.decline.items() if p.kind != "total"}
        end: Words = [_MEANS * any(piece.kind == "mean" for piece in terms)]
        end += ["So ", Maths(rf"d{V}/dt \le 0", f"d{V}/dt ≤ 0"), ". Hence each solution stays in "]
        end += ["a closed and bounded part of the region, and the equilibrium is stable."]
        return [Step("Its derivative", words, self._rows(left, terms, -1)), Step("", end)]

    def lasalle(self, steps: list[tuple[Any, Any]]) -> Step:
        words: Words = ["Each solution tends to the largest invariant set on which "]
        words += [joined(f"d{self.letter}/dt = 0"), ". There each term above is zero."]
        for why, group in groupby(steps, key=lambda step: step[1]):
            lines = listed(self._line(line) for line, _ in group)
            if why is None:
                words += [" So ", *lines, "."]
            else:
                words += [" Since ", self._line(why), " at all times, the two sides have the same "]
                words += ["derivative, and the equations then give ", *lines, "."]
        also = "With the totals, that" if self.system.totals else "That"
        return Step("LaSalle's principle", [*words, f" {also} leaves only the equilibrium."])

    def followers(self) -> Step:
        words: Words = []
        for x, *others in self.setting.followers:
            words += listed(map(self.show, (x, *others)))
            if others:
                words += [" obey a linear system that passes the Routh–Hurwitz test. "]
            else:
                rate = self.show(-sp.factor(self.setting.equations[x].diff(x)))
                words += [" decays at the rate ", rate, ". "]
        end = "In turn, each has an input that converges, and so tends to its equilibrium value."
        return Step("What was set aside", [*words, end] if words else [])

    def _rows(self, left: Maths, weights: dict[Piece, Any], sign: int) -> list:
        numbers, rows = self.system.numbers, list[tuple[Maths, Maths, str]]()
        for piece, weight in weights.items():
            weight = numbers.plain(weight)[0] if isinstance(numbers, Formulas) else weight
            size, body = numbers.shown(weight), self._piece(piece)
            remark = _NAMES.get(piece.kind, "")
            if piece == self.certificate.assumed:
                size, ratio = condition(self.system, self.certificate)
                slack = _bracketed(self._sum([(1, None), (-1, self.show(ratio))]))
                body, remark = joined(slack, Maths(r"\,", " "), body), "by the condition"
            term = self._sum([(size, body)])
            lead = "- " if sign < 0 else "+ " * bool(rows)
            rows.append((Maths("", "") if rows else left, joined(lead, term), remark))
        return rows or [(left, Maths("0", "0"), "")]

    def _piece(self, piece: Piece) -> Maths:
        kind, power, data = piece
        if kind == "bowl":
            if data in self.system.empty:
                return self._gap(data)
            x = self.setting.core[data]
            log = joined(self.show(star(x)), Maths(r" \ln", " ln("), self.show(x / star(x)))
            return _bracketed(joined(self._gap(data), " - ", log, Maths("", ")")))
        m = self._monomial(power)
        if kind == "mean":
            terms = [*((n, self._monomial(a)) for a, n in data), (-sum(n for _, n in data), m)]
            return _bracketed(self._sum(terms))
        if kind == "product":
            return m or Maths("1", "1")
        form = self._form(dict(enumerate(map(sp.Rational, data))))
        square = joined(form if form.plain.isidentifier() else _bracketed(form), "^2")
        return joined(m, Maths(r"\,", " "), square) if m else square

    def _monomial(self, power: Power) -> Maths | None:
        core = enumerate(self.setting.core)
        m = sp.Mul(*((x if i in self.system.empty else x / star(x)) ** power[i] for i, x in core))
        return None if m == 1 else self.show(m)

    def _gap(self, i: int) -> Maths:
        x = self.setting.core[i]
        return joined(
            self.show(x), *(() if i in self.system.empty else (" - ", self.show(star(x))))
        )

    def _form(self, weights: dict[int, sp.Expr]) -> Maths:
        """A linear form in the distances from the equilibrium."""
        bare = self.system.empty.union(i for i, w in weights.items() if w == 1)
        gaps = {i: self._gap(i) if i in bare else _bracketed(self._gap(i)) for i in weights}
        return self._sum((w, gaps[i]) for i, w in weights.items() if w)

    def _line(self, line: Any) -> Maths:
        """A linear form in u that is zero, as an equation in the compartments."""
        numbers, gaps = self.system.numbers, self.system.gaps
        slopes = {power.index(1): c for power, c in line.items() if any(power)}
        first, *others = sorted(slopes)
        if not others:
            x = self.setting.core[first]
            return self.show(sp.Eq(x, 0 if first in self.system.empty else star(x)))
        if len(line) == 2 and numbers.sign(sum(line.values(), numbers.field.zero)) == 0:
            left, right = (self._monomial(power) or "1" for power in sorted(line, reverse=True))
            return joined(left, " = ", right)
        unit = slopes[first] / gaps[first].LC
        weights = {i: numbers.shown(slopes[i] / gaps[i].LC / unit) for i in sorted(slopes)}
        return joined(self._form(weights), " = 0")

    def _sum(self, terms: Iterable[tuple[Any, Maths | None]]) -> Maths:
        """Weights times formulas, in the order given. None stands for 1."""
        parts: Words = []
        for weight, body in terms:
            minus = not sp.S(weight).is_Add and self.show(weight).tex[0] == "-"
            size = sp.S(-weight if minus else weight)
            factor = self.show(size)
            factor = _bracketed(factor) if size.is_Add else factor
            parts.append((" - " if minus else " + ") if parts else "-" * bool(minus))
            parts += [body] if body and size == 1 else [factor]
            parts += [Maths(r"\,", " "), body] if body and size != 1 else []
        return joined(*parts)


def _bracketed(inner: Maths) -> Maths:
    return Maths(rf"\left({inner.tex}\right)", f"({inner.plain})")
