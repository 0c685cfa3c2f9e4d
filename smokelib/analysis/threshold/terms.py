"""A model's equations as single terms, which are the same however the model was typed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

import sympy as sp

from smokelib.analysis._numerics.algebra import at_random, multiplied_out
from smokelib.analysis._numerics.budget import within
from smokelib.flows import Flow
from smokelib.system import System

_LONG = 10


@dataclass(frozen=True, eq=False)
class Term:
    """`size` times `shape` in the equation of `home`.

    `size` is a signed product of parameters, and `shape` a positive function of the state. Terms
    that were typed as one coefficient share a `bracket`, and `arrow` is the flow as typed, if
    there was one. `pool` is a factor of `shape` that stands for an eliminated compartment.
    """

    home: str
    size: sp.Expr
    shape: sp.Expr
    bracket: int
    arrow: Flow | None
    pool: sp.Expr | None = None

    @property
    def gains(self) -> bool:
        return not self.size.as_coeff_Mul()[0].is_negative

    @property
    def rate(self) -> sp.Expr:
        return self.size * self.shape

    def is_multiple_of(self, other: "Term") -> bool:
        """Whether this is a share or a multiple of `other`, as p*beta is of beta."""
        ratio = self.size / other.size
        if other.size.is_number and not ratio.is_number:
            return self.bracket == other.bracket or abs(ratio.as_coeff_Mul()[0]) == 1
        return not ratio.free_symbols & other.size.free_symbols

    def needs(self, name: str) -> bool:
        """Whether the term is zero when that compartment is empty."""
        x = sp.Symbol(name)
        return self.shape.has(x) and self.shape.xreplace({x: sp.S.Zero}) in (0, sp.nan)


@lru_cache(maxsize=256)
def terms_of(system: System, infected: tuple[str, ...]) -> dict[sp.Expr, list[Term]]:
    """All the terms, by shape."""
    equations: dict[str, list[Term]] = defaultdict(list)
    for term in _typed(system, infected):
        equations[term.home].append(term)
    shapes: dict[sp.Expr, list[Term]] = defaultdict(list)
    for home, terms in equations.items():
        for term in _with_pools(terms, system, infected) if home in infected else terms:
            shapes[term.shape].append(term)
    return dict(shapes)


def _typed(system: System, infected: tuple[str, ...]) -> Iterator[Term]:
    # Flows are taken one by one, since adding them up would merge 0.01*I with -0.2*I.
    parts = [
        (((f.source, -1), (f.target, 1)), system.expand(f.rate), f) for f in system.given_flows
    ]
    sides = [(((name, 1),), side, None) for name, side in system.equations.items()]
    states, brackets = set(system.states), count()
    empty = dict.fromkeys(map(sp.Symbol, infected), sp.S.Zero)
    for ends, formula, arrow in parts or sides:
        for shape, constant in _cancelled(_vanishing(sp.S(formula), states, empty), states):
            bracket = next(brackets)
            for size, factor in multiplied_out(constant, constant.free_symbols):
                for home, way in ends:
                    if home and size * factor != 0:
                        yield Term(home, way * factor * size, shape, bracket, arrow)


def _cancelled(pairs: list[tuple[sp.Expr, sp.Expr]], states: set) -> list[tuple[sp.Expr, sp.Expr]]:
    """Undo a common denominator: gamma*I*S/(S + I) and gamma*I*I/(S + I) make gamma*I."""
    groups: dict[tuple, list[sp.Expr]] = defaultdict(list)
    for shape, constant in pairs:
        groups[constant, sp.denom(shape)].append(shape)
    result = []
    for (constant, below), shapes in groups.items():
        if below.is_Add and len(shapes) >= len(below.args):
            above = sp.factor_terms(sp.Add(*map(sp.numer, shapes)))
            if not sp.denom(above / below).has(*states):
                result += multiplied_out(constant * above / below, states)
                continue
        result += [(shape, constant) for shape in shapes]
    return result


def _vanishing(formula: sp.Expr, states: set, empty: dict) -> list[tuple[sp.Expr, sp.Expr]]:
    """A formula multiplied out, but with a chance such as 1 - exp(-I) as one positive factor."""
    pairs = multiplied_out(formula, states)
    lasting = [shape for shape, _ in pairs if shape.xreplace(empty) != 0]
    factors = {f for shape in lasting for f in sp.Mul.make_args(shape) if f.free_symbols & {*empty}}
    hidden, shown = {}, {}
    for factor in factors:
        rest = factor.xreplace(empty)
        if (rest.is_number or formula.xreplace(empty) == 0) and not rest.has(sp.nan, sp.zoo):
            probe = at_random((factor - rest).xreplace(dict.fromkeys(empty, sp.Rational(1, 1000))))
            sign, change = -1 if probe.is_negative else 1, sp.Dummy()
            hidden[factor], shown[change] = rest + sign * change, sign * (factor - rest)
    if not hidden:
        return pairs
    whole = sp.Add(*(constant * shape.xreplace(hidden) for shape, constant in pairs))
    collected = sp.Add(*(a * b for a, b in multiplied_out(whole, states | {*shown})))
    return [(a.xreplace(shown), b) for a, b in multiplied_out(collected, states | {*shown})]


def _with_pools(terms: list[Term], system: System, infected: tuple[str, ...]) -> list[Term]:
    """Put an eliminated compartment back: b*I - b*I^2 - b*I*R becomes b*I times (1 - I - R)."""
    crowds: dict[sp.Expr, list[tuple[sp.Symbol, Term]]] = defaultdict(list)
    shapes = {term.shape for term in terms}
    for term in terms:
        for x in (factor.as_base_exp()[0] for factor in sp.Mul.make_args(term.shape)):
            if x.is_Symbol and term.shape / x in shapes:
                crowds[term.shape / x].append((x, term))

    left = list(terms)
    for shape in sorted(crowds, key=sp.count_ops):
        for unit in (term for x, term in crowds[shape] if x.name in infected):
            wholes = [t for t in left if t.shape == shape and _is_whole(t, unit, system, infected)]
            if unit not in left or not wholes:
                continue
            whole = min(wholes, key=lambda t: len((t.size / unit.size).free_symbols))
            members = [
                (x, t)
                for x, t in crowds[shape]
                if t in left and (ratio := t.size / unit.size).is_number and 0 < ratio <= 1
            ]
            pool = -whole.size / unit.size - sp.Add(*(x * t.size / unit.size for x, t in members))
            left = [t for t in left if t is not whole and all(t is not m for _, m in members)]
            left.append(replace(whole, size=-unit.size, shape=shape * pool, pool=pool))
    return left


def _is_whole(term: Term, unit: Term, system: System, infected: tuple[str, ...]) -> bool:
    """Whether `term` can be the b*N*I from which `unit`, as -b*I^2, takes the infected away."""
    if term.gains == unit.gains or term.pool is not None:
        return False
    states = set(system.states)

    def terms_in(name: str) -> list[tuple[sp.Expr, sp.Expr]]:
        return multiplied_out(system.equations[name], states)

    if not term.size.free_symbols & unit.size.free_symbols:
        # Plain numbers prove no kinship, so -b*I^2 must at least not be a move to somewhere else.
        moves = any((unit.shape, -unit.size) in terms_in(name) for name in infected)
        if moves or not unit.size.is_number or term.arrow != unit.arrow:
            return False
    # A term that is drawn from a compartment in plain sight needs no hidden one.
    return not any(
        shape == term.shape and at_random(constant).is_negative == term.gains
        for x in term.shape.free_symbols & states
        if x.name not in infected
        for shape, constant in terms_in(x.name)
    )


def rates_of(terms: Iterable[Term]) -> list[list[Term]]:
    """Terms of one shape, gathered into rates such as (1 - p)*beta, each with its whole first."""
    rates: list[list[Term]] = []
    order = sorted(terms, key=lambda t: (len(t.size.free_symbols), -abs(t.size.as_coeff_Mul()[0])))
    for term in order:
        for rate in rates:
            whole = rate[0]
            apart = term.size.is_number and term.bracket != whole.bracket
            if whole.home == term.home and term.is_multiple_of(whole) and not apart:
                rate.append(term)
                break
        else:
            rates.append([term])
    return rates


def total(terms: Iterable[Term]) -> sp.Expr:
    """The sum of some terms, with common factors taken out again."""
    plain = sp.Add(*(term.rate for term in terms))
    # SymPy would search a long sum, such as a total N, afresh in every term that it divides.
    hidden = {x: sp.Dummy() for x in plain.atoms(sp.Add) - {plain} if len(x.args) > _LONG}
    shown = {symbol: x for x, symbol in hidden.items()}
    return within(1, lambda: sp.factor_terms(plain.xreplace(hidden)).xreplace(shown)) or plain
