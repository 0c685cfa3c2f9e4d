"""Flows between compartments, and how to recover them from bare equations."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from smokelib.errors import ModelError

MAX_TERMS = 2000


@dataclass(frozen=True)
class Flow:
    """People moving from one compartment to another, from `Model.flows`.

    Attributes
    ----------
    source, target
        The names of the two ends. None is the outside world.
    rate
        The whole flow, not the rate per person, as a SymPy formula.
    """

    source: str | None
    target: str | None
    rate: sp.Expr


def flows_of(equations: Mapping[str, sp.Expr], varying: set[sp.Symbol]) -> list[Flow]:
    """Flows that add up to `equations`, pairing each gain with the loss that pays for it.

    `varying` holds the symbols that depend on the state. Terms can pair only if they
    depend on those in the same way.
    """
    gains: dict[sp.Expr, list[tuple[str, sp.Expr]]] = defaultdict(list)
    losses: dict[sp.Expr, list[tuple[str, sp.Expr]]] = defaultdict(list)
    # A counter of cases gains just what the infected gain, so it must not claim the loss first.
    used = set().union(*(equation.free_symbols for equation in equations.values()))
    for name, equation in sorted(equations.items(), key=lambda e: sp.Symbol(e[0]) not in used):
        if count_terms(equation) > MAX_TERMS:
            raise ModelError(f"d{name}/dt multiplies out to over {MAX_TERMS:,} terms; write flows")
        for term in _terms(equation, varying):
            constant, shape = term.as_independent(*varying, as_Add=False)
            sign, constant = _split_sign(constant)
            (gains if sign > 0 else losses)[shape].append((name, constant))

    totals: dict[tuple[str | None, str | None], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    inflows = []
    for shape in dict.fromkeys([*gains, *losses]):
        for source, target, constant in _pair(gains[shape], losses[shape]):
            if source is None:
                inflows.append(Flow(None, target, constant * shape))
            else:
                totals[source, target] += constant * shape
    return inflows + [Flow(*ends, rate) for ends, rate in totals.items() if rate != 0]


def count_terms(formula: sp.Expr) -> int:
    """How many terms a formula has once it is multiplied out."""
    counts = (
        [count_terms(part) for part in formula.args] if formula.is_Add or formula.is_Mul else [1]
    )
    return sum(counts) if formula.is_Add else math.prod(counts)


def _terms(expression: sp.Expr, varying: set[sp.Symbol]) -> Iterator[sp.Expr]:
    """The terms after multiplying out, but with a share such as (1 - p) kept whole."""
    for term in sp.Add.make_args(expression):
        factors = sp.Mul.make_args(term)
        for i, factor in enumerate(factors):
            if factor.is_Add and (factor.has(*varying) or factor.as_coeff_Add()[0] == 0):
                for part in factor.args:
                    yield from _terms(sp.Mul(*factors[:i], part, *factors[i + 1 :]), varying)
                break
        else:
            if term != 0:
                yield term


def _split_sign(constant: sp.Expr) -> tuple[int, sp.Expr]:
    """The sign and size of a product, reading (p - 1) as -(1 - p)."""
    sign, size = 1, sp.S.One
    for factor in sp.Mul.make_args(constant):
        negative = factor.as_coeff_Add()[0].is_negative
        sign, size = (-sign, size * -factor) if negative else (sign, size * factor)
    return sign, size


def _pair(
    gains: list[tuple[str, sp.Expr]], losses: list[tuple[str, sp.Expr]]
) -> Iterator[tuple[str | None, str | None, sp.Expr]]:
    """Pair equal terms first, then shares of a loss (p*k and (1 - p)*k out of k)."""
    left = [constant for _, constant in losses]
    for whole in (True, False):
        unpaired = []
        for target, gain in gains:
            for i, (source, loss) in enumerate(losses):
                share = gain / loss
                fits = share == 1 if whole else _is_share(share, loss)
                if fits and source != target and sp.expand(left[i]) != 0:
                    left[i] -= gain
                    yield source, target, gain
                    break
            else:
                unpaired.append((target, gain))
        gains = unpaired
    yield from ((None, target, gain) for target, gain in gains)
    yield from (
        (source, None, sp.factor(rest)) for (source, _), rest in zip(losses, left, strict=True)
    )


def _is_share(share: sp.Expr, loss: sp.Expr) -> bool:
    if share.is_number:
        return bool(share < 1)
    return not loss.is_number and sp.denom(share).is_number
