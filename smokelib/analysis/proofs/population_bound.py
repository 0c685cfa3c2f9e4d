"""Does the population stay bounded?"""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from smokelib.analysis._numerics.values import shares, switched_off
from smokelib.analysis.proofs.check import Check
from smokelib.analysis.proofs.sign import non_negative, sign
from smokelib.arguments import chosen
from smokelib.expressions import TIME
from smokelib.model import Model, system_of


@dataclass(frozen=True)
class Bound(Check):
    """The total N has dN/dt = `derivative`, and never exceeds the larger of N(0) and `bound`."""

    derivative: sp.Expr = sp.S.Zero
    bound: sp.Expr | None = None


def population_bound(model: Model, compartments: Iterable[str] | None = None) -> Bound:
    """A bound on the total of `compartments` (all of them by default).

    It looks for dN/dt ≤ A - mN, which gives N ≤ max(N(0), A/m). A total that cannot grow
    has the bound N(0), written `N_0`.
    """
    system = system_of(model)
    names = chosen(compartments or model.compartments, model.compartments, "compartment")
    members = list(map(sp.Symbol, names))
    total = sp.S(sp.Add(*(system.equations[name] for name in names)).xreplace(switched_off(model)))
    total = sp.expand(total) if total.is_polynomial(*system.states) else sp.expand_mul(total)
    total = sp.S.Zero if sign(total) == 0 else total

    def result(check: Check, reason: str, bound: sp.Expr | None) -> Bound:
        formulas = {r"\frac{dN}{dt}": total} | ({} if bound is None else {r"N_{\max}": bound})
        return Bound(check.holds, check.evidence, reason, None, formulas, total, bound)

    if total == 0:
        return result(Check(True, "exact", ""), "the total is constant", sp.Symbol("N_0"))
    inflow = sp.S(total.xreplace(dict.fromkeys(system.states, 0)))
    if inflow != 0 and not inflow.has(sp.nan, sp.zoo, TIME):
        rates = [-total.diff(x).xreplace(dict.fromkeys(system.states, 0)) for x in members]
        rates = [rate for rate in dict.fromkeys(rates) if not rate.has(sp.nan, sp.zoo)]
        least = [
            r for r in rates if all(sign(other - r, shares(model)) in (0, 1) for other in rates)
        ]
        for rate in least or rates:
            if sign(rate, shares(model)) == 1 and (
                check := non_negative(model, inflow - rate * sum(members) - total)
            ):
                return result(
                    check, f"the total falls when above the bound, {check.reason}", inflow / rate
                )
    if check := non_negative(model, -total):
        return result(check, f"the total never rises, {check.reason}", sp.Symbol("N_0"))
    return result(Check(None, "exact", ""), "no bound of the form dN/dt ≤ A − mN was found", None)
