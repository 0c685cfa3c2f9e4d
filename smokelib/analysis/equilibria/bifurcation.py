"""The bifurcation at R0 = 1, by the centre-manifold theorem of Castillo-Chavez and Song."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import eig
from scipy.optimize import brentq

from smokelib.analysis._numerics.algebra import derivatives, magnitude
from smokelib.analysis._numerics.compiled import function_of_state
from smokelib.analysis._numerics.counters import without_counters
from smokelib.analysis._numerics.values import parameter_vector, require_smooth, shares
from smokelib.analysis.equilibria.equilibria import conserved_totals
from smokelib.analysis.threshold.free_state import require_size
from smokelib.analysis.threshold.linearisation import Choices, Linearisation
from smokelib.arguments import chosen
from smokelib.display import Shown
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, set_free, system_of


@dataclass(frozen=True)
class Bifurcation(Shown):
    """The bifurcation at R0 = 1, from `bifurcation`.

    Attributes
    ----------
    parameter
        The parameter that was varied.
    critical
        Its value where R0 = 1.
    a, b
        The two coefficients. `b` is negative for a parameter that lowers R0.
    direction
        "backward" if a > 0, so that endemic states exist for R0 < 1, and "forward" if a < 0.
    w, v
        The right and left null vectors, by compartment. The infected entries of `w` add up to 1,
        and `v` · `w` = 1; the sizes of `a` and `b` depend on that scale.
    free_state
        The smoking-free state at the critical value.
    """

    parameter: str
    critical: float
    a: float
    b: float
    direction: str
    w: dict[str, float]
    v: dict[str, float]
    free_state: dict[str, float] | None = None


def bifurcation(
    model: Model, parameter: str, *, free_state: Mapping[str, Any] | None = None
) -> Bifurcation:
    r"""Whether the bifurcation at R0 = 1 is forward or backward.

    By the centre-manifold theorem of Castillo-Chavez and Song, the number infected :math:`u` obeys

    .. math:: \frac{du}{dt} \approx \frac{a}{2} u^2 + b\,(p - p_c)\,u

    while the parameter :math:`p` is near its critical value :math:`p_c`.

    Parameters
    ----------
    model
        A model as for `r0`.
    parameter
        The parameter to vary. Of its values that give R0 = 1, the nearest to its own is used.
    free_state
        The smoking-free equilibrium, if the model has several; see `next_generation`.

    Returns
    -------
    Bifurcation
        The critical value, the coefficients, the direction and the null vectors.

    Notes
    -----
    Backward means that the endemic branch starts out with R0 < 1, so the direction is the same
    whichever parameter moves. Counters are set aside, as in `equilibria`. `ModelError` says so if
    the parameter cannot bring R0 to 1, and `SolverError` if a = 0 or the zero eigenvalue is
    repeated. The result is local: `continuation` follows the branch further.

    Examples
    --------
    >>> import smokelib as sl
    >>> result = sl.bifurcation(sl.load("habte2022"), "beta")
    >>> round(result.critical, 5), result.direction
    (0.15143, 'forward')
    """
    model = set_free(model, [parameter])
    (parameter,) = chosen([parameter], system_of(model).lines, "parameter")
    require_smooth(model, parameter, "a bifurcation")
    model = model.with_values(**{parameter: model.parameters.get(parameter, 0.5)})
    parameter_vector(model)
    choices = Choices(free_state)
    value = _critical_value(model, parameter, Linearisation(model, choices).function())
    model = model.with_values(**{parameter: value})
    found = Linearisation(model, choices)
    found.warn(about_cases=False)  # Every choice of new cases has the same threshold.
    require_size(model, sp.Tuple(*found.free.state.values()))
    model = without_counters(found.smooth)
    system = system_of(model)
    free = {name: model.evaluate(found.free.state[name]) for name in model.compartments}
    state = np.array(list(free.values()))
    field = tuple(system.equations.values())
    sizes = function_of_state(model, [magnitude(side) for side in field])(state)
    if (np.abs(function_of_state(model, field)(state)) > 1e-8 * sizes).any():
        raise ModelError(
            "the smoking-free state is not an equilibrium, so nothing branches from it"
        )
    symbolic = derivatives(field, system.states)
    J = function_of_state(model, symbolic)(state)
    infected = np.array([name in model.infected for name in model.compartments])
    totals = np.array(derivatives(conserved_totals(model), system.states), float)
    totals = totals.reshape(-1, len(field))

    def completed(part: np.ndarray, push: np.ndarray) -> np.ndarray:
        """The vector x with these infected entries for which J x + push = 0."""
        rows = np.vstack([J[~infected], totals])
        target = (
            -np.concatenate([push[~infected], np.zeros(len(totals))]) - rows[:, infected] @ part
        )
        vector = np.zeros(len(field))
        vector[infected] = part
        vector[~infected] = np.linalg.lstsq(rows[:, ~infected], target, rcond=1e-13)[0]
        if (
            np.abs(rows[:, ~infected] @ vector[~infected] - target).sum()
            > 1e-7 * np.abs(target).sum()
        ):
            raise ModelError(
                "no branch of endemic equilibria leaves the smoking-free state: "
                "nothing replaces the people who take up the habit"
            )
        return vector

    right, left = _null_vectors(J[np.ix_(infected, infected)])
    w, v = completed(right, np.zeros(len(field))), np.zeros(len(field))
    v[infected] = left

    p = sp.Symbol(parameter)
    # The smoking-free state may itself move with the parameter, as it does with a birth rate.
    drift = completed(0 * right, function_of_state(model, derivatives(field, (p,)))(state)[:, 0])
    a = b = size = 0.0
    for k in np.flatnonzero(infected):
        second = function_of_state(model, derivatives(tuple(symbolic.row(k)), (*system.states, p)))(
            state
        )
        a += v[k] * w @ second[:, :-1] @ w
        b += v[k] * w @ second @ np.append(drift, 1)
        size += abs(v[k]) * np.abs(w) @ np.abs(second[:, :-1]) @ np.abs(w)
    if not np.isfinite([a, b]).all():
        raise SolverError("a rate has no second derivative at the smoking-free state")
    if abs(a) <= 1e-10 * size:
        raise SolverError("the coefficient a is zero, so the theorem cannot tell the direction")
    w_named, v_named = (dict(zip(model.compartments, x.tolist(), strict=True)) for x in (w, v))
    direction = "backward" if a > 0 else "forward"
    return Bifurcation(parameter, value, float(a), float(b), direction, w_named, v_named, free)


def _null_vectors(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, left, right = eig(matrix, left=True)
    first, *rest = np.argsort(np.abs(values))
    if rest and abs(values[rest[0]]) <= 1e-9 * np.abs(matrix).max():
        raise SolverError("zero is a repeated eigenvalue at R0 = 1, so the theorem does not apply")
    w = right[:, first].real / right[:, first].real.sum()
    return w, left[:, first].real / (left[:, first].real @ w)


def _critical_value(model: Model, parameter: str, radius: Callable[[list[float]], float]) -> float:
    values, at = parameter_vector(model), list(system_of(model).lines).index(parameter)

    @cache
    def excess(value: float) -> float:
        try:
            return radius([*values[:at], float(value), *values[at + 1 :]]) - 1
        except ModelError:
            return np.nan

    grid = np.append(0, (values[at] or 1.0) * np.logspace(-12, 12, 193))
    if parameter in shares(model):
        grid = np.union1d(grid[grid < 1], np.linspace(0, 1, 21))

    def distance(*span: float) -> float:
        return max(min(span) - values[at], values[at] - max(span), 0)

    nearest, moves = np.inf, False
    for low, high in sorted(pairwise(grid), key=lambda span: distance(*span)):
        if moves and distance(low, high) > distance(nearest):
            break
        moves |= abs(excess(high) - excess(low)) >= 1e-12
        if excess(low) * excess(high) <= 0:
            root = brentq(excess, low, high, xtol=1e-300, rtol=1e-14)
            nearest = min(nearest, root, key=distance)
    if moves and nearest < np.inf:
        return float(nearest)
    heights = np.array([excess(value) for value in grid])
    if not np.isfinite(heights).any():
        radius(values)  # This raises the error that says why there is no R0.
    if not moves:
        raise ModelError(f"R0 does not depend on {parameter!r}, so it cannot bring R0 to 1")
    closest = heights[np.nanargmin(np.abs(heights))]
    side = "at least" if closest > 0 else "at most"
    raise ModelError(
        f"{parameter!r} alone cannot bring R0 to 1: "
        f"whatever its value, R0 is {side} {closest + 1:.6g}"
    )
