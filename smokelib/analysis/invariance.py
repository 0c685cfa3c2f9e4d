"""Do solutions stay non-negative, and does the population stay bounded?"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import sympy as sp

from smokelib.analysis.numeric import switched_off
from smokelib.analysis.signs import Check, all_of, non_negative, shares, sign
from smokelib.expressions import TIME
from smokelib.model import Model, chosen, system_of
from smokelib.typeset import latex


@dataclass(frozen=True)
class Bound(Check):
    """The total N has dN/dt = `derivative`, and never exceeds the larger of N(0) and `bound`."""

    derivative: sp.Expr = sp.S.Zero
    bound: sp.Expr | None = None


def positivity(model: Model) -> Check:
    """Whether no compartment can fall below zero: dx/dt ≥ 0 wherever x = 0."""
    system = system_of(model)
    faces = {x.name: sp.S(system.equations[x.name].xreplace({x: 0})) for x in system.states}
    checks = []
    for name, rate in faces.items():
        if rate.has(sp.nan, sp.zoo):
            check = Check(None, "exact", "the rate is undefined there")
        else:
            check = non_negative(model, rate)
        lead = (
            "an empty compartment cannot lose anyone, " if check else f"d{name}/dt at {name} = 0: "
        )
        checks.append(replace(check, reason=lead + check.reason))
    formulas = {
        rf"\frac{{d{latex(x)}}}{{dt}}\Big|_{{{latex(x)}=0}}": rate for x, rate in faces.items()
    }
    return replace(all_of(checks), formulas=formulas)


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
