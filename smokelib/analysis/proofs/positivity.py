"""Do solutions stay non-negative?"""

from dataclasses import replace

import sympy as sp

from smokelib.analysis.proofs.check import Check, all_of
from smokelib.analysis.proofs.coefficients import never_negative, proved_sign
from smokelib.analysis.proofs.conditions import conditions, put
from smokelib.analysis.proofs.sign import non_negative
from smokelib.model import Model, system_of
from smokelib.typeset import latex


def positivity(model: Model) -> Check:
    r"""Whether no compartment can fall below zero.

    An empty compartment must not lose anyone, whatever the others hold:

    .. math:: \frac{dx}{dt} \ge 0 \quad \text{wherever } x = 0

    Parameters
    ----------
    model
        The model. It needs no values.

    Returns
    -------
    Check
        Its `formulas` give each rate at `x = 0`. A counterexample gives the other compartments,
        and any parameter that has no value.

    Notes
    -----
    It tries a proof for all positive parameter values, which is exact, and then one at the
    model's values, which is numeric. It fails only at a point where the rate is surely negative.
    The reason names any share that is taken to be at most 1. Time runs from 0. A rate such as
    `S*I/N` is undefined if everyone is gone, and the reason then says that the proof stops
    there. A rate such as `sqrt(abs(x))`, through which a solution can pass, is left undecided.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.positivity(sl.load("sir")).evidence
    'exact'
    >>> sl.positivity(sl.Model("S -> I : b*I")).holds
    False
    """
    system = system_of(model)
    faces = {x: put(system.equations[x.name], {x: 0}) for x in system.states}
    check = all_of(_stays(model, x, rate) for x, rate in faces.items())
    if check:
        limit = "" if _always_defined(model) else ", for as long as the rates are defined"
        check = replace(
            check, reason=f"an empty compartment cannot lose anyone, {check.reason}{limit}"
        )
    formulas = {
        rf"\frac{{d{latex(x)}}}{{dt}}\Big|_{{{latex(x)}=0}}": rate for x, rate in faces.items()
    }
    return replace(check, formulas=formulas)


def _stays(model: Model, x: sp.Symbol, face: sp.Expr) -> Check:
    given = conditions(model)
    # The order matters: x/(K + x) is 0 at x = 0, but it is 1 if K is 0.
    side = put(model.equations[x.name], given.edges)
    own = put(side, {x: 0}) if given.edges else face
    if face is sp.nan or own is sp.nan:
        check = Check(None, "exact", "the rate is undefined there")
    else:
        check = non_negative(model, face)
        if check and given.edges and own != put(face, given.edges):
            check = all_of([check, non_negative(model, own, general=False)])
        if check and _can_cross(model, side, x) and proved_sign(own, given.shares) != 1:
            check = Check(None, "exact", "the rate is so steep there that a solution may cross")
    return check if check else replace(check, reason=f"d{x}/dt at {x} = 0: {check.reason}")


def _can_cross(model: Model, side: sp.Expr, x: sp.Symbol) -> bool:
    """Whether a root such as sqrt(abs(x)) is zero at x = 0, and goes on acting below that."""
    values = conditions(model).values
    for power in side.atoms(sp.Pow):
        if power.exp.is_integer or not power.base.has(x) or put(power.base, {x: 0}) != 0:
            continue
        # A root of x itself has no value below zero, and one of max(x, 0) is zero there.
        stops = never_negative(-put(power.base, {x: -x}))
        if not stops and not never_negative(put(power.exp, values) - 1):
            return True
    return False


def _always_defined(model: Model) -> bool:
    """Whether nothing that the rates divide by, or take a root or logarithm of, can misbehave."""
    system, given = system_of(model), conditions(model)
    empty = dict.fromkeys(system.states, 0) | given.edges
    parts = system.field.atoms(sp.Pow, sp.log)
    for part in (p for p in parts if not p.is_Pow or not (p.exp.is_Integer and p.exp > 0)):
        base = part.args[0]
        if not base.is_number and any(
            proved_sign(form, given.shares) != 1 for form in (put(base, empty), base)
        ):
            return False
    return True
