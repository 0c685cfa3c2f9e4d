"""The basic reproduction number, R0 = ρ(F V⁻¹), by the next-generation matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis._numerics.algebra import at_random, at_zero, derivatives
from smokelib.analysis._numerics.budget import within
from smokelib.analysis.threshold.free_state import free_state as find_free_state
from smokelib.analysis.threshold.new_cases import new_cases
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, system_of

_WORK = 5
TRAPPED = (
    "some infected people never leave the infected compartments (V is singular), "
    "so R0 is not finite"
)


@dataclass(frozen=True)
class NextGeneration(Shown):
    """New cases `F` and transitions `V`, linearised at `free_state`.

    Rows and columns are in the order of `infected`.
    """

    F: sp.ImmutableMatrix
    V: sp.ImmutableMatrix
    free_state: dict[str, sp.Expr]
    infected: tuple[str, ...]

    @property
    def r0(self) -> sp.Expr:
        """The largest eigenvalue of F V⁻¹. Raises SolverError if it has no closed form."""
        formula = _spectral_radius(self.F, self.V)
        if formula is None:
            raise SolverError("no closed form for R0 was found; sl.r0(model) gives its value")
        return formula


def next_generation(model: Model, free_state: Mapping[str, Any] | None = None) -> NextGeneration:
    """F, V and R0 in symbols.

    In a closed population everyone starts in the compartments that new cases come from.
    `free_state` gives another state; compartments that it leaves out are empty.
    """
    return linearise(model, find_free_state(model, free_state))


def linearise(model: Model, state: dict[str, sp.Expr]) -> NextGeneration:
    system = system_of(model)
    cases = new_cases(model)
    infected = tuple(map(sp.Symbol, model.infected))
    at = {sp.Symbol(name): value for name, value in state.items()}
    gains = tuple(sp.Add(*(f.rate for f in cases if f.target == x.name)) for x in infected)
    losses = tuple(gain - system.equations[x.name] for gain, x in zip(gains, infected, strict=True))
    F, V = (_tidy(at_zero(model, derivatives(side, infected), at)) for side in (gains, losses))
    if F.has(sp.nan, sp.zoo) or V.has(sp.nan, sp.zoo):
        raise ModelError("a rate has no derivative at the smoking-free state, so R0 is undefined")
    return NextGeneration(F, V, state, model.infected)


@lru_cache(maxsize=256)
def _tidy(matrix: sp.ImmutableMatrix) -> sp.ImmutableMatrix:
    def tidy(entry: sp.Expr) -> sp.Expr:
        return min(entry, sp.factor(entry), key=sp.count_ops) if entry.free_symbols else entry

    return within(1, lambda: matrix.applyfunc(tidy)) or matrix


@lru_cache(maxsize=256)
def _spectral_radius(F: sp.ImmutableMatrix, V: sp.ImmutableMatrix) -> sp.Expr | None:
    if at_random(V).rank() < V.rows:
        raise ModelError(TRAPPED)
    # Only compartments that receive new cases contribute non-zero eigenvalues.
    rows = [i for i in range(F.rows) if any(F.row(i))]
    # A sum such as (mu + gamma) is hidden in a symbol, so that it comes through in one piece.
    hidden = {total: sp.Dummy() for total in F.atoms(sp.Add) | V.atoms(sp.Add)}
    shown = {symbol: total for total, symbol in hidden.items()}

    def restored(formula: sp.Expr) -> sp.Expr:
        return _positive_factors(sp.factor(formula).xreplace(shown))

    def work() -> sp.Expr | None:
        inverse = DomainMatrix.from_Matrix(V.xreplace(hidden)).to_field().inv().to_Matrix()
        K = (F.xreplace(hidden) * inverse).extract(rows, rows)
        radii = []
        for block in K.strongly_connected_components():
            part = DomainMatrix.from_Matrix(K.extract(block, block)).to_field()
            terms = [part.domain.to_sympy(c) for c in part.charpoly()]
            powers = [k for k, c in enumerate(terms) if k and at_random(c.xreplace(shown)) != 0]
            if len(powers) == 1:
                radii.append(sp.root(restored(-terms[powers[0]]), powers[0]))
            elif powers == [1, 2]:
                trace, determinant = restored(-terms[1]), restored(terms[2])
                radii.append((trace + sp.sqrt(trace**2 - 4 * determinant)) / 2)
            elif powers:
                return None
        return sp.Max(*radii) if radii else sp.S.Zero

    return within(_WORK, work) if rows else sp.S.Zero


def _positive_factors(formula: sp.Expr) -> sp.Expr:
    """A product without the pairs of minus signs that factoring leaves: (1 - p), not -(p - 1)."""
    sign, factors = 1, []
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if power.is_integer and at_random(base).is_negative:
            sign, factor = sign * (-1) ** power, (-base) ** power
        factors.append(factor)
    return sp.Mul(sign, *factors)
