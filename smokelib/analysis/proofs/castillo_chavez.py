"""The Castillo-Chavez conditions for global stability of the smoking-free state."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.conservation import conserved, populations
from smokelib.analysis._numerics.counters import without_counters
from smokelib.analysis._numerics.guards import unguarded
from smokelib.analysis._numerics.values import autonomous
from smokelib.analysis.equilibria.hurwitz import characteristic_polynomial, hurwitz
from smokelib.analysis.proofs.check import Check, all_of
from smokelib.analysis.proofs.coefficients import QUICK, attempt, proved_sign, unwieldy
from smokelib.analysis.proofs.conditions import conditions, put
from smokelib.analysis.proofs.sign import non_negative
from smokelib.analysis.threshold.free_state import free_state
from smokelib.display import Shown
from smokelib.errors import SolverError, unknown
from smokelib.model import Model, system_of
from smokelib.sizes import substitute

_LARGEST_BLOCK = 6


@dataclass(frozen=True)
class CastilloChavez(Shown):
    """The two conditions, with the equations of the infected `Z` written `dZ/dt = A Z - G_hat`.

    It is truthy if both hold. If `R0 < 1` as well, which it does not test, the smoking-free
    state attracts every solution that stays in the region.

    Attributes
    ----------
    A
        The Jacobian of the infected compartments at the smoking-free state.
    G_hat
        What the linear part `A Z` overstates, as a column.
    h1
        The check that, with `Z = 0`, the other compartments tend to the smoking-free state.
    h2
        The check that `A` has no negative entry off its diagonal, and `G_hat` none in the region.
    """

    A: sp.ImmutableMatrix
    G_hat: sp.ImmutableMatrix
    h1: Check
    h2: Check

    def __bool__(self) -> bool:
        return bool(self.h1 and self.h2)


def castillo_chavez(model: Model, region: str = "total") -> CastilloChavez:
    r"""Test the Castillo-Chavez conditions for the smoking-free state to attract globally.

    With `Z` the infected compartments and `X` the others, H1 asks that `X` settles when `Z = 0`,
    and H2 that smoking never grows faster than its linear part says:

    .. math:: \frac{dZ}{dt} = AZ - \hat G(X, Z), \qquad \hat G \ge 0

    Parameters
    ----------
    model
        A model with infected compartments, whose rates do not depend on time.
    region
        Where H2 is tested. In `"total"`, each population is at most its smoking-free size. In
        `"each"`, every compartment that is occupied in the smoking-free state is at most its
        size there.

    Returns
    -------
    CastilloChavez
        `A`, `G_hat`, and the checks `h1` and `h2`.

    Notes
    -----
    The caller must show that `R0 < 1`, and that solutions stay in the region. H1 is settled only
    if the smoking-free system is linear, by its Hurwitz determinants. A check is numeric if it
    needs a parameter to be zero, or if the smoking-free state is known only at the model's
    values. H2 is undecided if a min or max has a corner at that state.

    Examples
    --------
    >>> import smokelib as sl
    >>> result = sl.castillo_chavez(sl.load("sir_fatal"))
    >>> result.h1.holds, result.h2.holds, result.h2.evidence
    (True, True, 'exact')
    """
    autonomous(model, "the Castillo-Chavez theorem")
    system = system_of(model := without_counters(model))
    if region not in ("total", "each"):
        raise unknown("region", region, ["total", "each"])
    at = {sp.Symbol(name): value for name, value in free_state(model).items()}
    infected = tuple(map(sp.Symbol, model.infected))
    G = tuple(unguarded(system.equations[name]) for name in model.infected)
    if (slopes := attempt(3 * QUICK, lambda: derivatives(G, infected))) is None:
        raise SolverError("the rates are too large to differentiate; simplify them")
    A, G_hat = _split(model, G, slopes, at)

    values = conditions(model).values
    if any(put(put(step.args[0], at), values) == 0 for step in slopes.atoms(sp.Heaviside)):
        h2 = Check(None, "exact", "a min or max has a corner at the smoking-free state")
    else:
        # From the same fractions as the region, so that rounding cannot make a counterexample.
        rounded = {x: sp.Rational(str(x)) for x in sp.Tuple(*at.values()).atoms(sp.Float)}
        general = not rounded and all(proved_sign(put(side, at)) == 0 for side in system.field)
        at = {x: put(value, rounded) for x, value in at.items()}
        split = _split(model, G, slopes, at) if rounded else (A, G_hat)
        h2 = all_of(_second(model, at, *split, region, general))
    return CastilloChavez(A, G_hat, _first(model), h2)


def _split(
    model: Model, G: tuple, slopes: sp.ImmutableMatrix, at: dict
) -> tuple[sp.ImmutableMatrix, sp.ImmutableMatrix]:
    """The matrices A and G_hat at a state."""
    A = substitute(slopes, at)
    G_hat = A * sp.ImmutableMatrix(list(map(sp.Symbol, model.infected))) - sp.ImmutableMatrix(G)
    factored = None if unwieldy(G_hat) else attempt(QUICK, lambda: G_hat.applyfunc(sp.factor))
    return A, G_hat if factored is None else factored


def _second(
    model: Model, at: dict, A: sp.Matrix, G_hat: sp.Matrix, region: str, general: bool
) -> Iterator[Check]:
    """The parts of condition H2. They are `general` if `at` is at rest for all parameter values."""
    system = system_of(model)
    # As the u range over positive numbers, these formulas sweep out the region.
    u = {x: sp.Dummy(x.name) for x in system.states}
    if region == "total":
        inside: dict[sp.Symbol, sp.Expr] = {}
        for members in ([sp.Symbol(name) for name in group] for group in populations(model)):
            whole, spread = sum(at[x] for x in members), 1 + sum(u[x] for x in members)
            inside |= {x: whole * u[x] / spread for x in members if whole != 0}
    else:
        inside = {x: at[x] * u[x] / (1 + u[x]) for x in u if at[x] != 0}

    closed = attempt(QUICK, lambda: conserved(list(system.field), system.states))
    size = ", in a population of the initial size" if closed and model.initial else ""
    off_diagonal = dict.fromkeys(value for (i, j), value in A.todok().items() if i != j)
    for subject, formulas, where in (
        ("Ĝ ≥ 0", G_hat, inside),
        ("A ≥ 0 off its diagonal", off_diagonal, {}),
        ("the smoking-free state is not negative", dict.fromkeys(at.values()), {}),
    ):
        for formula in formulas:
            check = non_negative(model, formula, where, general=general)
            yield replace(check, reason=f"{subject}: {check.reason}{size if check else ''}")


def _first(model: Model) -> Check:
    """Condition H1, which can be settled when the smoking-free system is linear."""
    given = conditions(model)
    check = _settles(model, {})
    if given.edges:
        # The model's own zeros decide, and the general proof stands only if it agrees.
        own = _settles(model, given.edges)
        if (own.holds, own.evidence) != (check.holds, check.evidence) or check.evidence != "exact":
            return replace(own, evidence="numeric")
    return check


def _settles(model: Model, edges: dict) -> Check:
    system, given = system_of(model), conditions(model)
    empty = dict.fromkeys(map(sp.Symbol, model.infected), sp.S.Zero)
    others = tuple(x for x in system.states if x not in empty)
    if not others:
        return Check(True, "exact", "every compartment is infected")
    field = {x: put(unguarded(system.equations[x.name]), edges) for x in system.states}
    sides = tuple(put(field[x], empty) for x in others)
    if sp.nan in sides:
        return Check(None, "exact", "the smoking-free system is undefined")
    matrix = attempt(QUICK, lambda: derivatives(sides, others))
    if matrix is not None and matrix.free_symbols & set(others):
        return Check(
            None, "exact", "the smoking-free system is not linear, so it needs its own proof"
        )
    totals = attempt(QUICK, lambda: conserved(list(field.values()), system.states))
    too_large = Check(None, "exact", "the smoking-free system is too large to settle")
    if matrix is None or totals is None or unwieldy(matrix):
        return too_large

    # A total that the whole model conserves accounts for one zero eigenvalue, and does no harm.
    weights = [[w for x, w in zip(field, row, strict=True) if x not in empty] for row in totals]
    spare = sp.Matrix(weights).rank()
    minors = []
    for block in matrix.strongly_connected_components():
        part = matrix.extract(block, block)
        if len(block) > _LARGEST_BLOCK and part.free_symbols:
            part, edges = substitute(part, given.values), given.values
            if part.free_symbols:
                return too_large
        if len(block) > 4 * _LARGEST_BLOCK:
            return too_large
        coefficients = characteristic_polynomial(part).all_coeffs()
        if spare and coefficients[-1] == 0:
            spare, coefficients = spare - 1, coefficients[:-1]
        minors += hurwitz(coefficients) if len(coefficients) > 1 else []

    attempts = [(given.values, "numeric", given.at_values())]
    if edges is not given.values:
        attempts.insert(0, ({}, "exact", given.in_general(at_edges=bool(edges))))
    for values, evidence, scope in attempts:
        signs = set()
        for minor in minors:
            signs.add(proved_sign(put(minor, values), given.shares))
            if None in signs and not values:
                break
        if signs <= {1}:
            return Check(True, evidence, f"the smoking-free system is linear and stable, {scope}")
        if signs & {0, -1}:
            reason = f"the smoking-free system has no single attracting state, {scope}"
            return Check(False, evidence, reason)
    return Check(None, "exact", "it depends on parameter values that the model lacks")
