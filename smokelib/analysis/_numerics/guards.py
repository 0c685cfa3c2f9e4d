"""Rates with max, min or abs, which have a corner where a compartment is empty.

Only the side of the corner on which every compartment is positive has a meaning.
"""

import random
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.values import shares
from smokelib.model import Model, exact_parameters, system_of
from smokelib.switches import switches

_SLIGHT = sp.Rational(1, 10**15)

Slopes = Callable[[np.ndarray], np.ndarray]


def guards(model: Model, formula: sp.Basic) -> set[sp.Expr]:
    """Each max or min in `formula` that depends on the state."""
    states = set(system_of(model).states)
    return {guard for guard in formula.atoms(sp.Min, sp.Max) if guard.free_symbols & states}


@lru_cache(maxsize=1024)
def unguarded(formula: sp.Expr) -> sp.Expr:
    """A formula without the guards that do nothing while all its symbols are positive."""
    if not formula.has(sp.Min, sp.Max):
        return formula
    positive = {x: sp.Dummy(positive=True) for x in formula.free_symbols}
    # A switch such as (u > 0) stays whole, since u may be 0.
    positive |= {x: sp.Dummy(nonnegative=True) for x in switches(formula)}
    return formula.xreplace(positive).xreplace({new: old for old, new in positive.items()})


def branches(
    model: Model,
    among: Collection[sp.Expr],
    state: Mapping[sp.Symbol, sp.Expr],
    *,
    for_all_values: bool = False,
) -> dict[sp.Expr, sp.Expr]:
    """The argument that each guard takes just inside `state`.

    A guard is left out if that turns on a missing value, or on the direction of approach.
    """
    if not among:
        return {}
    system = system_of(model)
    unknown = sorted({*system.parameters}.union(*(v.free_symbols for v in state.values())), key=str)
    points = []
    fractions = list(map(sp.Symbol, shares(model)))
    rng, symbols = random.Random(0), [*unknown, *system.states]
    draws = [{x: sp.Rational(f"{10 ** rng.uniform(-3, 3):.3g}") for x in symbols} for _ in range(3)]
    # With the reciprocals as well, any two symbols are tried in both orders.
    for trial in (*draws, *({x: 1 / value for x, value in draw.items()} for draw in draws)):
        trial = trial | {p: trial[p] / (1 + trial[p]) for p in fractions}
        point = trial | ({} if for_all_values else exact_parameters(model))
        for x, value in state.items():
            slight = _SLIGHT**2 if x.name in model.infected else _SLIGHT
            point[x] = value.xreplace(point) or slight * trial[x]
        points.append(point)

    def taken(guard: sp.Expr, point: dict) -> sp.Expr | None:
        try:
            heights = {part: part.xreplace(point).evalf(100) for part in guard.args}
            return (max if isinstance(guard, sp.Max) else min)(heights, key=heights.__getitem__)
        except (TypeError, ValueError):
            return None

    found: dict[sp.Expr, sp.Expr] = {}
    for guard in sorted(among, key=sp.count_ops):
        choice, *others = {taken(guard, point) for point in points}
        if choice is not None and not others:
            found[guard] = choice.xreplace(found)
    return found


def from_inside(function: Slopes, slopes: sp.MatrixBase) -> Slopes:
    """The `function` that evaluates `slopes`, made to see a guard's corner from within."""

    def nudged(point: np.ndarray) -> np.ndarray:
        values = function(np.where(point == 0, 1e-90, point))
        return np.where(np.abs(values) < 1e-60, 0, values)

    return nudged if any(x.has(sp.Heaviside) for x in slopes.values()) else function
