"""Small steps of algebra that several analyses share."""

from collections.abc import Mapping, Set
from functools import lru_cache
from typing import Any

import sympy as sp

from smokelib.flows import MAX_TERMS, count_terms
from smokelib.model import Model, exact_parameters

_ABS = sp.Function("abs")


@lru_cache(maxsize=256)
def derivatives(formulas: tuple[sp.Expr, ...], by: tuple[sp.Symbol, ...]) -> sp.ImmutableMatrix:
    """The Jacobian of `formulas`, quick where most entries are zero."""
    columns = {x: j for j, x in enumerate(by)}
    entries = {
        (i, columns[x]): _diff(formula, x)
        for i, formula in enumerate(formulas)
        for x in sorted(formula.free_symbols & columns.keys(), key=columns.__getitem__)
    }
    return sp.ImmutableMatrix(sp.SparseMatrix(len(formulas), len(by), entries))


def _diff(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    # SymPy writes the derivative of I^p as p I^p / I, which cannot be evaluated at I = 0.
    powers = any(not power.exp.is_number for power in formula.atoms(sp.Pow))
    return sp.powsimp(formula.diff(x), deep=True) if powers else _slope(formula, x)


@lru_cache(maxsize=4096)
def _slope(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """What `formula.diff(x)` gives, without its costly checks at each sum and product."""
    if formula.is_Atom:
        return sp.S.One if formula == x else sp.S.Zero
    if not (formula.is_Add or formula.is_Mul):
        return formula.diff(x)
    parts = formula.args
    slopes = {i: slope for i, part in enumerate(parts) if (slope := _slope(part, x)) != 0}
    if formula.is_Add:
        return sp.Add(*slopes.values())
    return sp.Add(*(sp.Mul(*parts[:i], slope, *parts[i + 1 :]) for i, slope in slopes.items()))


def multiplied_out(formula: sp.Expr, varying: Set[sp.Symbol]) -> list[tuple[sp.Expr, sp.Expr]]:
    """A formula as (function of `varying`, constant) pairs, with like terms not collected.

    Denominators stay whole, and so does a product that would have too many terms.
    """
    if not formula.free_symbols & varying:
        return [(sp.S.One, formula)]
    if formula.is_Symbol:
        return [(formula, sp.S.One)]
    if formula.is_Add:
        return [pair for term in formula.args for pair in multiplied_out(term, varying)]
    if formula.is_Mul and count_terms(formula) <= MAX_TERMS:
        first, rest = (multiplied_out(part, varying) for part in formula.as_two_terms())
        return [(a * b, c * d) for a, c in first for b, d in rest]
    if formula.is_Pow and formula.base.is_Add:
        formula = sp.factor_terms(formula)  # 1/(k*S + k*I) has the shape of 1/(S + I).
    constant, shape = formula.as_independent(*formula.free_symbols & varying, as_Add=False)
    return [(shape, constant)]


def at_zero(model: Model, formula: Any, state: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """A formula at a state with empty compartments, where I^p needs the value of p."""
    powers = [power for power in formula.atoms(sp.Pow) if state.get(power.base) == 0]
    exponents = set().union(*(power.exp.free_symbols for power in powers))
    values = {p: value for p, value in exact_parameters(model).items() if p in exponents}
    return formula.xreplace(values).xreplace(state)


@lru_cache(maxsize=4096)
def magnitude(formula: sp.Expr) -> sp.Expr:
    """The formula with every term made positive: the size of what cancels in it."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(magnitude, formula.args))
    # Python's abs, since SymPy's would rewrite its argument as a complex number.
    return abs(formula) if formula.is_number else _ABS(formula)


def at_random(formula: Any) -> Any:
    """A formula or matrix with every symbol set to an unremarkable fraction near one half."""
    symbols = sorted(formula.free_symbols, key=sp.default_sort_key)
    return formula.xreplace(
        {x: sp.Rational(50 + i, sp.prime(26 + i)) for i, x in enumerate(symbols)}
    )
