"""The Castillo-Chavez conditions for global stability of the smoking-free state."""

from dataclasses import dataclass, replace

import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.conservation import conserved, populations
from smokelib.analysis._numerics.values import shares, switched_off
from smokelib.analysis.equilibria.hurwitz import characteristic_polynomial, hurwitz
from smokelib.analysis.proofs.check import Check, all_of
from smokelib.analysis.proofs.sign import non_negative, sign
from smokelib.analysis.threshold.free_state import free_state
from smokelib.display import Shown
from smokelib.errors import unknown
from smokelib.model import Model, system_of


@dataclass(frozen=True)
class CastilloChavez(Shown):
    """With Z the infected compartments, dZ/dt = `A` Z - `G_hat`.

    `h1`: with Z = 0, the other compartments tend to the smoking-free state.
    `h2`: `A` has no negative entry off its diagonal, and `G_hat` ≥ 0 in the region.
    If both hold and R0 < 1, the state attracts every solution that stays in the region.
    """

    A: sp.ImmutableMatrix
    G_hat: sp.ImmutableMatrix
    h1: Check
    h2: Check

    def __bool__(self) -> bool:
        return bool(self.h1 and self.h2)


def castillo_chavez(model: Model, region: str = "total") -> CastilloChavez:
    """Test both conditions.

    In the region "total", each population is at most its smoking-free size. In the region
    "each", every compartment that is occupied in the smoking-free state is at most its size
    there. The caller must show that solutions stay in the region.
    """
    system = system_of(model)
    if region not in ("total", "each"):
        raise unknown("region", region, ["total", "each"])
    at = {sp.Symbol(name): value for name, value in free_state(model).items()}
    infected = tuple(map(sp.Symbol, model.infected))
    G = tuple(system.equations[name] for name in model.infected)
    A = derivatives(G, infected).xreplace(at)
    G_hat = (A * sp.ImmutableMatrix(infected) - sp.ImmutableMatrix(G)).applyfunc(sp.factor)

    # As the u range over positive numbers, these formulas sweep out the region.
    u = {x: sp.Dummy(x.name) for x in system.states}
    if region == "total":
        inside: dict[sp.Symbol, sp.Expr] = {}
        for members in ([sp.Symbol(name) for name in group] for group in populations(model)):
            size, spread = sum(at[x] for x in members), 1 + sum(u[x] for x in members)
            inside |= {x: size * u[x] / spread for x in members if size != 0}
    else:
        inside = {x: at[x] * u[x] / (1 + u[x]) for x in u if at[x] != 0}
    checks = [_about("Ĝ ≥ 0", non_negative(model, entry, inside)) for entry in G_hat]
    checks += [
        _about("A ≥ 0 off its diagonal", non_negative(model, A[i, j]))
        for i in range(A.rows)
        for j in range(A.cols)
        if i != j
    ]
    return CastilloChavez(A, G_hat, _returns(model), all_of(checks))


def _about(subject: str, check: Check) -> Check:
    return replace(check, reason=f"{subject}: {check.reason}")


def _returns(model: Model) -> Check:
    """Condition H1, which can be settled when the smoking-free system is linear."""
    system = system_of(model)
    empty = dict.fromkeys(map(sp.Symbol, model.infected), sp.S.Zero) | switched_off(model)
    others = tuple(x for x in system.states if x not in empty)
    if not others:
        return Check(True, "exact", "every compartment is infected")
    matrix = derivatives(
        tuple(sp.S(system.equations[x.name].xreplace(empty)) for x in others), others
    )
    if matrix.has(*others):
        return Check(
            None, "exact", "the smoking-free system is not linear, so it needs its own proof"
        )
    # A total that the whole model conserves accounts for one zero eigenvalue, and does no harm.
    spare = len(conserved(list(system.field.xreplace(switched_off(model))), system.states))
    minors = []
    for block in matrix.strongly_connected_components():
        coefficients = characteristic_polynomial(matrix.extract(block, block)).all_coeffs()
        if spare and coefficients[-1] == 0:
            spare, coefficients = spare - 1, coefficients[:-1]
        minors += hurwitz(coefficients) if len(coefficients) > 1 else []
    signs = {sign(minor, shares(model)) for minor in minors}
    if signs <= {1}:
        return Check(True, "exact", "the smoking-free system is linear and stable")
    if signs & {0, -1}:
        return Check(False, "exact", "the smoking-free system has no single attracting state")
    if all(minor.free_symbols <= set(map(sp.Symbol, model.parameters)) for minor in minors):
        holds = all(model.evaluate(minor) > 0 for minor in minors)
        return Check(holds, "numeric", "by the Hurwitz determinants at the model's values")
    return Check(None, "exact", "it depends on parameter values that the model lacks")
