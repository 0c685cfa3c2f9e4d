"""Build formulas with a limit on their size.

SymPy works out 9^(10^9) as soon as it is written, in one step that nothing can interrupt. So
whatever joins a user's formulas, or puts values into them, goes through `built` or `substitute`.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sympy as sp

from smokelib.errors import ModelError

MAX_NODES = 200_000
MAX_LEVELS = 240
MAX_DEGREE = 10_000
# Python refuses to print a whole number of more than 4,300 digits.
MAX_BITS = 14_000
_DIGITS = 40
_MANY = 10**12
# Arithmetic on a polynomial with more terms makes few calls, so no budget of work can stop it.
VAST = 20_000
_TOO_LONG = "a number in the formula has too many digits"


class Extent(NamedTuple):
    """The size of a formula once it is written out in full."""

    nodes: int
    depth: int
    bits: int
    degree: float


@lru_cache(maxsize=16_384)
def extent(formula: sp.Basic) -> Extent:
    """How many parts a formula has, how deep they lie, its longest number and highest power."""
    if not formula.args:
        bits = max(abs(formula.p), formula.q).bit_length() - 1 if formula.is_Rational else 0
        return Extent(1, 0, bits, 1)
    nodes, depths, lengths, degrees = zip(*map(extent, formula.args), strict=True)
    degree = max(degrees)
    if formula.is_Pow and formula.exp.is_Rational:
        degree *= max(1, float(abs(formula.exp)))
    return Extent(1 + sum(nodes), 1 + max(depths), max(lengths), degree)


def can_typeset(formula: sp.Basic) -> bool:
    """Whether a formula is small enough to put in order and typeset without a long wait."""
    size = extent(formula)
    return size.nodes <= 1_000 and size.depth <= 14


def substitute(formula: Any, values: Mapping[Any, Any]) -> Any:
    """Like `formula.xreplace(values)`, but refused if the result would be too large."""
    done: dict[sp.Basic, sp.Basic] = {}

    def put(part: sp.Basic) -> sp.Basic:
        if part in values:
            return sp.S(values[part])
        if part.args and part not in done:
            parts = tuple(map(put, part.args))
            same = all(new is old for new, old in zip(parts, part.args, strict=True))
            done[part] = part if same else built(part.func, *parts)
        return done.get(part, part)

    return formula.applyfunc(put) if isinstance(formula, sp.MatrixBase) else put(sp.S(formula))


def built(operation: Callable[..., sp.Expr], *parts: sp.Expr) -> sp.Expr:
    """`operation(*parts)`, refused if it would be too large to work with."""
    if (fraction := _arithmetic(operation, parts)) is not None:
        return fraction
    if sum(extent(part).nodes for part in parts) > MAX_NODES:
        raise ModelError("the formula is too large once written out")
    if operation is sp.Pow:
        value = _power(*parts)
    elif operation in (sp.Add, sp.Mul):
        value = _combined(operation, parts)
    elif operation in (sp.Min, sp.Max):
        value = _extreme(operation, parts)
    elif operation in (sp.exp, sp.sin, sp.cos, sp.tanh):
        # To simplify a function SymPy splits its argument into real and imaginary parts.
        simple = extent(parts[0]).depth < 5 or parts[0].is_number or operation is sp.exp
        value = operation(_tame(*parts), evaluate=simple)
    else:
        value = operation(*parts)
    size = extent(value)
    if size.bits > MAX_BITS:
        raise ModelError(_TOO_LONG)
    if size.degree > MAX_DEGREE:
        raise ModelError(f"once written out, the formula has an exponent above {MAX_DEGREE:,}")
    if size.depth > MAX_LEVELS:
        raise ModelError("the formula is nested too deep once written out")
    # The time that SymPy takes to evaluate a constant doubles with each level of it.
    return _rounded(value) if size.depth > 8 and value.is_number else value


def _arithmetic(operation: Callable[..., sp.Expr], parts: Sequence[sp.Expr]) -> sp.Expr | None:
    """A sum or product of fractions, in whole numbers, if it is sure to be short enough."""
    if operation not in (sp.Add, sp.Mul) or not all(part.is_Rational for part in parts):
        return None
    if sum(part.p.bit_length() + part.q.bit_length() for part in parts) > MAX_BITS:
        return None
    bottom = math.prod(part.q for part in parts)
    if operation is sp.Mul:
        return sp.Rational(math.prod(part.p for part in parts), bottom)
    return sp.Rational(sum(part.p * (bottom // part.q) for part in parts), bottom)


def _combined(operation: Callable[..., sp.Expr], parts: Sequence[sp.Expr]) -> sp.Expr:
    factors = [factor for part in parts for factor in sp.Mul.make_args(part)]
    if sum(extent(factor).bits for factor in factors if factor.is_Rational) > 30 * MAX_BITS:
        raise ModelError(_TOO_LONG)
    roots = [factor for factor in factors if factor.is_Pow and _is_root(factor)]
    if operation is sp.Mul and len(roots) > 1 and _awkward(roots, sp.S.One):
        parts = [_rounded(factor) if factor in roots else factor for factor in factors]
    return operation(*parts)


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    exponent = _tame(exponent)
    # SymPy studies the complex argument of a power before it takes a root of it.
    if base.is_Pow and not exponent.is_Integer and extent(base).depth > 24:
        raise ModelError("the formula has roots that are nested too deep")
    if exponent.is_Rational:
        numbers = [factor for factor in sp.Mul.make_args(base) if _is_root(factor)]
        if abs(exponent) * sum(extent(number).bits for number in numbers) > MAX_BITS:
            raise ModelError(_TOO_LONG)
        if _awkward(numbers, exponent):
            size = abs(sp.Mul(*numbers))
            return _rounded(size.evalf(2 * _DIGITS) ** exponent) * (base / size) ** exponent
    return base**exponent


def _is_root(factor: sp.Expr) -> bool:
    """Whether it is a fraction, or a fraction to the power of one."""
    return all(part.is_Rational for part in factor.as_base_exp())


def _awkward(numbers: Sequence[sp.Expr], exponent: sp.Rational) -> bool:
    """Whether an exact root is out of reach: for 18^0.7234567891 SymPy forms a vast integer."""
    order = math.lcm(*((number.as_base_exp()[1] * exponent).q for number in numbers))
    bits = sum(extent(number.as_base_exp()[0]).bits for number in numbers)
    return order > 1 and (bits > 2_000 or order * bits > 100_000)


def _tame(argument: sp.Expr) -> sp.Expr:
    """An exponent or an angle that is safe to use. SymPy turns exp(n*log(9)) into 9^n."""
    if argument.is_Integer and abs(argument.p) < 1e308:
        return argument
    if argument.is_number and (size := abs(argument.evalf())).is_finite and size > 1e308:
        raise ModelError("a number in the formula is too large")
    split = {}
    for product in argument.atoms(sp.Mul) if argument.has(sp.log) else ():
        times = product.as_coeff_Mul(rational=True)[0]
        for log in (factor for factor in product.args if isinstance(factor, sp.log)):
            numbers = [factor for factor in sp.Mul.make_args(log.args[0]) if _is_root(factor)]
            if numbers and (abs(times) * extent(log).bits > MAX_BITS or _awkward(numbers, times)):
                number = abs(sp.Mul(*numbers))
                split[log] = _rounded(sp.log(number)) + sp.log(log.args[0] / number)
    return argument.xreplace(split)


def _extreme(operation: Callable[..., sp.Expr], parts: Sequence[sp.Expr]) -> sp.Expr:
    """A min or max. Only numbers are compared, since SymPy is slow to compare formulas."""
    flat = [x for part in parts for x in (part.args if part.func is operation else [part])]
    numbers = [part for part in flat if part.is_number]
    try:
        kept = {part for part in flat if not part.is_number}
        kept |= {operation(*numbers)} if numbers else set()
        return operation(*kept, evaluate=False) if len(kept) > 1 else kept.pop()
    except ValueError:  # One of them is not a real number.
        return sp.nan


def _rounded(number: sp.Expr) -> sp.Expr:
    """A constant as a fraction, good to far more digits than a float has."""
    value = number.evalf(_DIGITS)
    if not value.is_Float:
        return value
    if value and abs(sp.log(abs(value))) > MAX_BITS / 2:
        raise ModelError(_TOO_LONG)
    return sp.Rational(str(value))


def terms(formula: sp.Expr) -> int:
    """At most how many terms it has when multiplied out over a common denominator."""
    return max(fraction_terms(formula))


@lru_cache(maxsize=4096)
def fraction_terms(formula: sp.Expr) -> tuple[int, int]:
    if formula.is_Pow and formula.exp.is_Rational:
        n = min(math.ceil(abs(formula.exp)), 1000)
        sizes = [math.comb(k + n - 1, n) for k in fraction_terms(formula.base)]
        top, bottom = sizes if formula.exp > 0 else reversed(sizes)
    elif formula.is_Add or formula.is_Mul:
        tops, bottoms = zip(*map(fraction_terms, formula.args), strict=True)
        bottom = math.prod(bottoms)
        top = math.prod(tops)
        if formula.is_Add:
            top = sum(a * bottom // b for a, b in zip(tops, bottoms, strict=True))
    else:
        top = bottom = 1
    return min(top, _MANY), min(bottom, _MANY)
