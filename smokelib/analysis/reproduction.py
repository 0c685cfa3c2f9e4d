"""The basic reproduction number, R0 = ρ(F V⁻¹), by the next-generation matrix."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from smokelib.analysis.budget import within
from smokelib.analysis.free_state import free_state as find_free_state
from smokelib.analysis.free_state import is_general, require_size
from smokelib.analysis.new_cases import new_cases
from smokelib.analysis.numeric import (
    at_random,
    at_zero,
    compiled,
    derivatives,
    parameter_vector,
)
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, system_of

_SECONDS = 5
_TRAPPED = (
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
    return _linearise(model, find_free_state(model, free_state))


def r0(model: Model, free_state: Mapping[str, Any] | None = None) -> float:
    """The value of R0. It needs no closed form."""
    values = parameter_vector(model)
    return r0_function(model, free_state)(values)


def r0_function(
    model: Model, free_state: Mapping[str, Any] | None = None
) -> Callable[[list[float]], float]:
    """R0 as a function of the parameter vector, for values near the model's own."""
    system = system_of(model)
    state = find_free_state(model, free_state, numeric=True)
    fixed = _radius(model, state)
    if free_state is not None or is_general(model, state):
        return fixed

    def again(values: list[float]) -> float:
        moved = model.with_values(**dict(zip(system.lines, values, strict=True)))
        try:
            found = find_free_state(moved, numeric=True)
        except ModelError:
            # Births balanced deaths only at the old values: hold the population still.
            return fixed(values)
        return _radius(moved, found)(values)

    return again


def _radius(model: Model, state: dict[str, sp.Expr]) -> Callable[[list[float]], float]:
    result = _linearise(model, state)
    both = result.F.col_join(result.V)
    require_size(model, both)
    entries = compiled(system_of(model), tuple(both))
    size = len(model.infected)

    def at(values: list[float]) -> float:
        try:
            F, V = np.array(entries([0.0] * len(state), values, 0.0), float).reshape(2, size, size)
        except (ArithmeticError, ValueError, TypeError):
            raise ModelError(
                "at these values a rate is undefined at the smoking-free state"
            ) from None
        if (-1e-12 * np.abs(F).max() > F).any():
            raise ModelError("at these values the rate of new cases is negative")
        if np.linalg.eigvals(V).real.min() <= 1e-14 * np.abs(V).max():
            raise ModelError(_TRAPPED)
        return float(np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max())

    return at


def _linearise(model: Model, state: dict[str, sp.Expr]) -> NextGeneration:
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
        raise ModelError(_TRAPPED)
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

    return within(_SECONDS, work) if rows else sp.S.Zero


def _positive_factors(formula: sp.Expr) -> sp.Expr:
    """A product without the pairs of minus signs that factoring leaves: (1 - p), not -(p - 1)."""
    sign, factors = 1, []
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if power.is_integer and at_random(base).is_negative:
            sign, factor = sign * (-1) ** power, (-base) ** power
        factors.append(factor)
    return sp.Mul(sign, *factors)
