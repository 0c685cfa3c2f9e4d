"""Do solutions stay non-negative?"""

from dataclasses import replace

import sympy as sp

from smokelib.analysis.proofs.check import Check, all_of
from smokelib.analysis.proofs.sign import non_negative
from smokelib.model import Model, system_of
from smokelib.typeset import latex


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
