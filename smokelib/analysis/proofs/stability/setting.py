"""The system of which global stability is claimed: its totals, its core and what follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from sympy.polys.rings import PolyRing
from sympy.utilities.iterables import strongly_connected_components

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.conservation import conserved, populations
from smokelib.analysis._numerics.guards import unguarded
from smokelib.analysis._numerics.ordered import Numbers
from smokelib.model import Model

Power = tuple[int, ...]


class Total(NamedTuple):
    """A linear form with d(form)/dt = rate (level - form), so that form = level is invariant."""

    form: sp.Expr
    level: sp.Expr
    rate: sp.Expr


@dataclass(frozen=True)
class Setting:
    """Equations that are the model's wherever the `totals` are at their levels.

    The `core` is closed. Each block of `followers` is linear in itself, with constant
    coefficients, and is fed only by the core and by earlier blocks.
    """

    equations: dict[sp.Symbol, sp.Expr]
    totals: tuple[Total, ...]
    core: tuple[sp.Symbol, ...]
    followers: tuple[tuple[sp.Symbol, ...], ...]


def totals_of(model: Model, equations: Mapping[sp.Symbol, sp.Expr]) -> list[Total]:
    """The conserved totals, each with a symbol for its level, then those that tend to a level."""
    states = list(equations)
    forms = [sp.Matrix(row).dot(states) for row in conserved([*equations.values()], states)]
    taken = [*states, *map(sp.Symbol, model.parameters)]
    levels = sp.numbered_symbols("N_", start=int(len(forms) > 1), exclude=taken)
    totals = [Total(form, next(levels), sp.S.Zero) for form in forms]
    for group in populations(model):
        members = list(map(sp.Symbol, group))
        change = _lowest(sum(equations[x] for x in members))
        rate = -derivatives((change,), (members[0],))[0]
        if rate.has(*states) or rate.is_positive is False:
            continue
        inflow = _lowest(change + rate * sum(members))
        if not inflow.has(*states) and inflow.is_positive is not False:
            totals.append(Total(sp.Add(*members), _lowest(inflow / rate), rate))
    return totals


def _lowest(formula: sp.Expr) -> sp.Expr:
    """The formula in its lowest terms. Cancelling is slow, and a polynomial needs none."""
    formula = sp.expand(formula)
    return formula if formula.is_polynomial() else sp.cancel(formula)


def own_slopes(equations: Mapping[sp.Symbol, sp.Expr], block: Sequence[sp.Symbol]) -> sp.Matrix:
    """The Jacobian of some compartments' equations in those same compartments."""
    return derivatives(tuple(equations[x] for x in block), tuple(block)).expand()


def setting_of(model: Model, values: Mapping[sp.Symbol, sp.Expr], totals: list[Total]) -> Setting:
    """The equations with totals and `values` put in, and split into core and followers."""
    equations = {sp.Symbol(name): side for name, side in model.equations.items()}

    def constant(part: sp.Expr) -> sp.Expr:
        for form, level, _ in totals:
            times = part.coeff(x := min(form.free_symbols, key=str)) / form.coeff(x)
            value = sp.expand(part - times * (form - level)) if times else part
            if times and not value.has(*equations):
                return value
        return part

    sides = {x: side.replace(lambda part: part.is_Add, constant) for x, side in equations.items()}
    sides = {x: unguarded(side.xreplace(values)) for x, side in sides.items()}
    uses = {x: sp.expand(side).free_symbols for x, side in sides.items()}
    edges = [(x, y) for x in sides for y in sides if y in uses[x]]
    core, followers = list(sides), []
    for block in reversed(strongly_connected_components((core, edges))):
        rest = [x for x in core if x not in block]
        if not rest or any(uses[x].intersection(block) for x in rest):
            continue
        if not all(sides[x].is_polynomial(*sides) for x in block):
            continue
        slopes = own_slopes(sides, block)
        if not slopes.has(*sides) and slopes.det() != 0:
            core = rest
            followers.append(tuple(x for x in sides if x in block))
    return Setting(sides, tuple(totals), tuple(core), tuple(reversed(followers)))


class Centred:
    """The core about an equilibrium, in u = x/x* (or u = x, where x* = 0).

    Each dx/dt is its entry of `speeds` over `divisor`. These are polynomials in u, which may be
    multiplied by negative powers.
    """

    def __init__(self, setting: Setting, numbers: Numbers, point: Mapping[sp.Symbol, Any]) -> None:
        self.setting, self.numbers, self.point = setting, numbers, point
        core = setting.core
        self.ring = PolyRing([f"u{i}" for i in range(len(core))], numbers.field)
        self.places = range(len(core))
        self.origin: Power = (0,) * len(core)
        self.empty = {i for i, x in enumerate(core) if not point[x]}
        x = {y: u * (point[y] or 1) for y, u in zip(core, self.ring.gens, strict=True)}
        self.gaps = [x[y] - point[y] for y in core]

        def polynomial(formula: sp.Expr) -> Any:
            return self.ring.zero + numbers.of(sp.expand(formula), x)

        sides = [setting.equations[y] for y in core]
        parts = [
            (side, 1) if side.is_polynomial(*core) else sp.fraction(sp.together(side))
            for side in sides
        ]
        self.denominator = sp.lcm_list([below for _, below in parts])
        self.divisor = polynomial(self.denominator)
        self.speeds = [polynomial(a * _lowest(self.denominator / b)) for a, b in parts]
        self.totals = [t for t in setting.totals if t.form.free_symbols <= set(core)]
        self.planes = [polynomial(t.form - t.level) for t in self.totals]

        # These stay non-negative: each term of dx/dt has the factor x, or cannot be negative.
        self.signed = set(self.places)
        while leaky := {i for i in self.signed if not self._stays(i)}:
            self.signed -= leaky

    def _stays(self, i: int) -> bool:
        return all(
            power[i] or (self.numbers.sign(c) == 1 and support(power) <= self.signed)
            for power, c in self.speeds[i].items()
        )

    def monomial(self, power: Power) -> Any:
        return self.ring({power: self.numbers.field.one})


def support(power: Any) -> set[int]:
    return {i for i, entry in enumerate(power) if entry}
