"""Evaluate formulas such as exp(x)/(1 + exp(x)), whose parts overflow although they do not.

Inside such a formula a number is held as a pair (m, s), which stands for m exp(s).
"""

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

Pair = tuple[Any, Any]

_HIGHEST_TAME_POWER = 8
# Stands in for an infinite logarithm, so that the difference of two is still a number.
_FAR = 1e300
_PAIR, _SUM, _PRODUCT, _POWER, _ABS, _LOG, _VALUE = (
    sp.Function(f"wide_{name}")
    for name in ("pair", "sum", "product", "power", "abs", "log", "value")
)


def guarded(formulas: list[sp.Expr]) -> list[sp.Expr]:
    """The formulas, with each part that could overflow on the way rewritten for `ARITHMETIC`."""

    @cache
    def steep(node: sp.Expr) -> bool:
        high = node.is_Pow and not (node.exp.is_Number and abs(node.exp) <= _HIGHEST_TAME_POWER)
        return high or node.func is sp.exp or any(map(steep, node.args))

    @cache
    def plain(node: sp.Expr) -> sp.Expr:
        if not steep(node):
            return node
        parts = [part for part in node.args if steep(part)]
        if node.is_Add or (node.is_Mul and len(parts) == 1):
            return node.func(*map(plain, node.args))
        if not parts:
            return node  # If a lone exponential overflows, nothing brings it back.
        if node.func is sp.log:
            return _LOG(wide(node.args[0]))
        if node.is_Mul or node.is_Pow or node.func is sp.exp:
            return _VALUE(wide(node))
        inside = [
            _VALUE(wide(x)) if x in parts and isinstance(x, sp.Expr) else x for x in node.args
        ]
        return node.func(*inside)

    @cache
    def wide(node: sp.Expr) -> sp.Expr:
        def value(part: sp.Expr) -> sp.Expr:
            return _VALUE(wide(part)) if steep(part) else part

        if not steep(node):
            return _PAIR(node, 0)
        if node.func is sp.exp:
            return _PAIR(1, value(node.args[0]))
        if node.is_Pow:
            return _POWER(wide(node.base), value(node.exp))
        if node.is_Add or node.is_Mul:
            tame = [part for part in node.args if not steep(part)]
            parts = [*filter(steep, node.args), *([node.func(*tame)] if tame else [])]
            return (_SUM if node.is_Add else _PRODUCT)(*map(wide, parts))
        if node.func.__name__ == "abs":
            return _ABS(wide(node.args[0]))
        return _PAIR(plain(node), 0)

    return [plain(formula) for formula in formulas]


def _arithmetic(
    exp: Callable, log: Callable, larger: Callable, smaller: Callable
) -> dict[str, Callable]:
    def normal(pair: Pair) -> Pair:
        """The same number as its sign and the logarithm of its size."""
        m, s = pair
        zero = m == 0
        size = abs(m) + 1.0 * zero
        return m / size, (larger(smaller(s, _FAR), -_FAR) + log(size)) * (1 - zero) - _FAR * zero

    def total(*pairs: Pair) -> Pair:
        terms = [normal(pair) for pair in pairs]
        top = reduce(larger, [s for _, s in terms])
        return sum([m * exp(s - top) for m, s in terms]), top

    def power(pair: Pair, exponent: Any) -> Pair:
        m, s = normal(pair)
        return m**exponent, s * exponent

    def value(pair: Pair) -> Any:
        m, s = normal(pair)
        return m * exp(s)

    return {
        "wide_pair": lambda m, s: (m, s),
        "wide_sum": total,
        "wide_product": lambda *pairs: reduce(lambda a, b: (a[0] * b[0], a[1] + b[1]), pairs),
        "wide_power": power,
        "wide_abs": lambda pair: (abs(pair[0]), pair[1]),
        "wide_log": lambda pair: log(pair[0]) + pair[1],
        "wide_value": value,
    }


def _exp_of_number(x: float) -> float:
    return math.inf if x > 709.78 else math.exp(x)


def _exp_of_array(x: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(x)


ARITHMETIC = {
    "math": _arithmetic(_exp_of_number, math.log, max, min),
    "numpy": _arithmetic(_exp_of_array, np.log, np.maximum, np.minimum),
}
