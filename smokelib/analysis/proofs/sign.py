"""Prove that a formula keeps one sign, or find a point where it does not."""

from collections.abc import Iterable, Mapping

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.algebra import at_random
from smokelib.analysis._numerics.compiled import lambdified
from smokelib.analysis.proofs.check import Check
from smokelib.analysis.proofs.coefficients import QUICK, attempt, never_negative, proved_sign
from smokelib.analysis.proofs.conditions import UNDEFINED, conditions, put
from smokelib.analysis.proofs.intervals import Point, sign_at
from smokelib.analysis.proofs.pieces import probes, scattered
from smokelib.errors import ModelError
from smokelib.model import Model

_WORK = 10
_POINTS = 4000


def sign(formula: sp.Expr, fractions: Iterable[str | sp.Symbol] = ()) -> int | None:
    r"""The sign that a formula has for all positive values of its symbols, if it can be proved.

    A polynomial whose coefficients are all positive is positive. A symbol that lies between 0
    and 1 is first written in terms of one that is only positive:

    .. math:: p = \frac{u}{1 + u}, \qquad u > 0

    Parameters
    ----------
    formula
        A SymPy formula, such as `Model.expr` makes, or a number.
    fractions
        The symbols, or their names, that lie strictly between 0 and 1.

    Returns
    -------
    int or None
        1, -1 or 0 if that sign is proved. None means unproved, not false.

    Notes
    -----
    The sign is strict, so `(a - b)^2` gives None. Every symbol counts as positive, `t` included,
    whatever SymPy assumes of it. Nothing is said of a symbol that is 0, a fraction that is 1, or
    a point where the formula divides by zero. A function, or a part too large to multiply out,
    is replaced by its range. No answer rests on sampling, and the work is limited.

    Examples
    --------
    >>> import smokelib as sl
    >>> rate = sl.load("sir_vaccination").expr("b*(1 - p)*N")
    >>> sl.sign(rate), sl.sign(rate, fractions=["p"])
    (None, 1)
    """
    if not isinstance(formula, sp.Expr | int | float):
        raise ModelError(f"expected a SymPy formula, not {formula!r:.60}; model.expr makes one")
    names = [fractions] if isinstance(fractions, str | sp.Symbol) else fractions or []
    if sp.S(formula).has(*UNDEFINED):
        return None
    return proved_sign(sp.S(formula), [str(name) for name in names], _WORK)


def non_negative(
    model: Model,
    formula: sp.Expr,
    region: Mapping[sp.Symbol, sp.Expr] | None = None,
    *,
    general: bool = True,
) -> Check:
    """Whether formula ≥ 0 at all positive states, or those of the form given by `region`.

    It tries a proof for all parameter values, unless the formula is not `general`, then a
    search and a proof at the model's values.
    """
    region, given = dict(region or {}), conditions(model)
    inside = put(formula, region)
    # A proof for positive values reaches the model's own zeros only if the formula does.
    at_edges = put(inside, given.edges)
    if general and at_edges is not sp.nan:
        forms = dict.fromkeys([inside, at_edges])
        if all(never_negative(form, given.shares) for form in forms):
            return Check(True, "exact", given.in_general())
    here = put(inside, given.values)
    if here is sp.nan:
        return Check(None, "numeric", "it is undefined, or too large, at the model's values")
    if here.is_number and here.is_negative:
        return Check(False, "numeric", "it is negative at the model's parameter values")
    point = attempt(QUICK, lambda: _negative_at(here, given.shares))
    if not point and never_negative(here, given.shares):
        return Check(True, "numeric", given.at_values())
    if point := point or _negative_in_a_piece(here, given.shares):
        shown = sorted(formula.free_symbols - set(given.values), key=str)
        places = {x.name: put(region.get(x, x), {**given.values, **point}) for x in shown}
        found = {name: float(at_random(place)) for name, place in places.items()}
        return Check(False, "numeric", "it is negative at the point shown", found)
    return Check(None, "sampled", "no proof was found, nor a counterexample by sampling")


def _negative_at(formula: sp.Expr, fractions: list[str]) -> Point | None:
    free = sorted(formula.free_symbols, key=sp.default_sort_key)
    if not free:
        return None
    draws = 10 ** np.random.default_rng(0).uniform(-4, 4, (len(free), _POINTS))
    for row, symbol in zip(draws, free, strict=True):
        if symbol.name in fractions:
            row /= 1 + row
    try:
        with np.errstate(all="ignore"):
            heights = lambdified(tuple(free), (formula,), "numpy")(*draws)[0] + 0 * draws[0]
    except (OverflowError, TypeError):  # It has a number that is too long for a float.
        return None
    for i in np.argsort(heights)[:5]:
        point = {x: sp.Rational(f"{v:.3g}") for x, v in zip(free, draws[:, i], strict=True)}
        if heights[i] < 0 and sign_at(formula, point) == -1:
            return point
    return None


def _negative_in_a_piece(formula: sp.Expr, fractions: list[str]) -> Point | None:
    free = sorted(formula.free_symbols, key=sp.default_sort_key)
    # The formula's own zeros are switches too, so that a narrow dip below zero is a piece.
    points, _ = probes(sp.Max(formula, 0, evaluate=False), free)
    allowed = (
        point
        for point in (*points, *scattered(free))
        if all(value <= 1 for x, value in point.items() if x.name in fractions)
    )
    return attempt(1, lambda: next((p for p in allowed if sign_at(formula, p) == -1), None))
