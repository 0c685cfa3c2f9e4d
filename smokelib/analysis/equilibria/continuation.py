"""Every non-negative branch of equilibria as one parameter varies, and its special points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.arclength import Curve
from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.counters import without_counters
from smokelib.analysis._numerics.guards import from_inside, unguarded
from smokelib.analysis._numerics.holding import settled
from smokelib.analysis._numerics.roots_exact import is_small
from smokelib.analysis._numerics.values import autonomous, parameter_vector, require_smooth
from smokelib.analysis.equilibria.equilibria import conserved_totals, equilibria
from smokelib.arguments import chosen, interval
from smokelib.display import Shown
from smokelib.errors import ModelError
from smokelib.model import Model, following_starts, set_free, system_of

# Shares of the range at which to look for branches; irregular, to miss round special values.
_SAMPLES = (0.503, 0.997, 0.003, 0.251, 0.749, 0.127, 0.373, 0.629, 0.877)


@dataclass(frozen=True)
class SpecialPoint:
    """A point on a branch at which an eigenvalue crosses the imaginary axis.

    Attributes
    ----------
    kind
        "transcritical", "fold" or "hopf".
    value
        The value of the parameter there.
    state
        The value of each compartment, counters aside.
    """

    kind: str
    value: float
    state: dict[str, float]


@dataclass(frozen=True, eq=False)
class Continuation(Shown):
    """The branches of equilibria, from `continuation`.

    Attributes
    ----------
    model, parameter
        What was followed.
    branches
        A row for each equilibrium, in order along each branch. The columns are "branch", the
        parameter, the compartments (counters aside) and "stable".
    points
        The special points. They are rows of `branches` too, and do not count as stable.
    """

    model: Model
    parameter: str
    branches: pd.DataFrame
    points: tuple[SpecialPoint, ...]


def continuation(model: Model, parameter: str, limits: Sequence[float]) -> Continuation:
    r"""Every non-negative branch of equilibria as one parameter varies, and its special points.

    Each branch is a curve of solutions of

    .. math:: f(x, p) = 0,

    followed by pseudo-arclength steps, so that it can turn back on itself at a fold.

    Parameters
    ----------
    model
        A model as for `equilibria`.
    parameter
        The parameter to vary.
    limits
        Its lowest and highest values.

    Returns
    -------
    Continuation
        The branches and their transcritical, fold and Hopf points, for `bifurcation_diagram`.

    Notes
    -----
    Special points are found by bisection, to 1e-6 or better. Branches start from the equilibria at
    nine values and from each transcritical point. So the method can miss a closed loop that lies
    between two of those values, or two crossings that undo each other within one step (at most 1%
    of the range); narrow the range to look closer. It does not follow cycles, and it calls any
    crossing of two branches transcritical, a pitchfork included. Counters are set aside.

    The code is smokelib's own, because a general library would not keep to non-negative states,
    which is where compartmental branches meet and end.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.Model("dI/dt = beta*I*(1 - I) - I/4", ["I"])
    >>> [(p.kind, round(p.value, 6)) for p in sl.continuation(model, "beta", (0, 1)).points]
    [('transcritical', 0.25)]
    """
    model = set_free(model, [parameter])
    system = autonomous(model, "continuation")
    (parameter,) = chosen([parameter], system.lines, "parameter")
    require_smooth(model, parameter, "continuation")
    given, whole = model, settled(model)
    model = without_counters(whole)
    low, high = interval(limits, parameter)
    if taken := {"branch", "stable"} & {parameter, *model.compartments}:
        raise ModelError(
            f"the result needs the column name {taken.pop()!r}; rename it in the model"
        )
    if following_starts(whole, [parameter]) and conserved_totals(model):
        raise ModelError(
            f"{parameter!r} also sets the size of a closed population; to hold that still, "
            "give the initial values with with_values"
        )
    seeds = []
    quick = is_small(tuple(system_of(model).field), system_of(model).states)
    for i, share in enumerate(_SAMPLES):
        value = low + share * (high - low)
        method = "auto" if quick or i == 0 else "search"
        found = equilibria(whole.with_values(**{parameter: value}), method)
        if any(each.kind == "continuum" for each in found):
            raise ModelError("the equilibria form a continuum, so there are no branches to follow")
        seeds += [np.array([*each.state.values(), value]) for each in found]
    with np.errstate(all="ignore"):
        tracer = _Tracer(
            without_counters(whole.with_values(**{parameter: seeds[0][-1] if seeds else high})),
            parameter,
            (low, high),
            seeds,
        )
        tracer.run()

    rows = [
        (number, y[-1], *y[:-1], tracer.is_stable(y))
        for number, (_, path) in enumerate(tracer.paths)
        for y in path
    ]
    table = pd.DataFrame(rows, columns=["branch", parameter, *model.compartments, "stable"])
    points = [
        SpecialPoint(
            kind, float(y[-1]), dict(zip(model.compartments, y[:-1].tolist(), strict=True))
        )
        for kind, y in sorted(tracer.points, key=lambda point: point[1][-1])
    ]
    return Continuation(given, parameter, table, tuple(points))


class _Spectrum(NamedTuple):
    """The eigenvalues at a point, how many of them are `unstable`, and whether all are stable."""

    values: np.ndarray
    unstable: int
    stable: bool


class _Tracer:
    """Traces the branches through a growing list of seeds. A point y is (state, parameter)."""

    def __init__(
        self, model: Model, parameter: str, bounds: tuple[float, float], seeds: list[np.ndarray]
    ) -> None:
        system = autonomous(model, "continuation")
        totals = conserved_totals(model, varying=parameter)
        equations = (*map(unguarded, system.field), *totals)
        slopes = derivatives(equations, (*system.states, sp.Symbol(parameter)))
        values, at = parameter_vector(model), list(system.lines).index(parameter)

        def function(formulas: tuple, shape: tuple) -> Callable[[np.ndarray], np.ndarray]:
            fast = compiled(system, formulas)

            def evaluated(y: np.ndarray) -> np.ndarray:
                *state, value = y.tolist()
                parameters = [*values[:at], value, *values[at + 1 :]]
                try:
                    return np.array(fast(state, parameters, 0.0), float).reshape(shape)
                except (ArithmeticError, ValueError, TypeError):
                    # NumPy is slower, but gives NaN for just the entries that are undefined.
                    patient = compiled(system, formulas, "numpy")
                    return np.reshape(patient(y[:-1], np.array(parameters), 0.0), shape) * 1.0

            return evaluated

        self.residual = function(equations, (-1,))
        jacobian = function(tuple(slopes), slopes.shape)
        self.jacobian = from_inside(jacobian, slopes)
        self.size, self.bounds, self.seeds = len(system.states), bounds, seeds
        columns = np.array(seeds).reshape(-1, self.size + 1)[:, :-1].T
        usual = np.array([np.median(x[x > 0]) if x.any() else 0 for x in columns])
        self.typical = np.where(usual > 0, usual, usual.max() or 1.0)
        self.paths: list[tuple[Curve, list[np.ndarray]]] = []
        self.points: list[tuple[str, np.ndarray]] = []
        self.spectra: dict[bytes, _Spectrum] = {}

    def curve(self, support: np.ndarray) -> Curve:
        free = np.append(support[: self.size] > 0, True)
        return Curve(self.residual, self.jacobian, free, self.typical, self.bounds)

    def run(self) -> None:
        while self.seeds:
            # Emptier branches first: their transcritical points are where fuller ones end.
            self.seeds.sort(key=np.count_nonzero)
            seed = self.seeds.pop(0)
            curve = self.curve(seed)
            if any(
                (old.free == curve.free).all() and old.passes(np.array(path), seed)
                for old, path in self.paths
            ):
                continue
            walked = curve.follow(seed)
            self.linearise(walked)
            path = walked[:1]
            for a, b in pairwise(walked):
                for y in self.crossings(curve, a, b):
                    self.note(curve, y, a, b)
                    path.append(y)
                path.append(b)
            self.paths.append((curve, path))
        for curve, path in self.paths:
            for kind, y in self.points:
                for end, place in ((0, 0), (-1, len(path))):
                    gap = np.abs((path[end] - y) / curve.scale(y)).max()
                    if kind == "transcritical" and 0 < gap < 1e-4:
                        path.insert(place, y)

    def spectrum(self, y: np.ndarray) -> _Spectrum:
        if (key := y.tobytes()) not in self.spectra:
            self.linearise([y])
        return self.spectra[key]

    def linearise(self, points: list[np.ndarray]) -> None:
        """Find the spectrum at many points at once, within the conserved totals."""
        slopes = np.array([self.jacobian(y)[:, :-1] for y in points])
        finite = np.isfinite(slopes).all(axis=(1, 2))
        matrices, totals = np.split(np.where(finite[:, None, None], slopes, 0), [self.size], axis=1)
        if totals.size:
            basis = np.linalg.svd(totals)[2][:, totals.shape[1] :]
            matrices = basis @ matrices @ basis.swapaxes(1, 2)
        values = np.where(finite[:, None], np.linalg.eigvals(matrices), np.inf)
        noise = 1e-14 * np.abs(values).max(axis=1, initial=0, keepdims=True)
        counts = (values.real > noise).sum(axis=1), (values.real < -noise).all(axis=1)
        for y, *found in zip(points, values, *counts, strict=True):
            self.spectra[y.tobytes()] = _Spectrum(*found)

    def is_stable(self, y: np.ndarray) -> bool:
        return bool(self.spectrum(y).stable) and not any(y is point for _, point in self.points)

    def crossings(self, curve: Curve, a: np.ndarray, b: np.ndarray) -> Iterator[np.ndarray]:
        """The points between a and b where an eigenvalue crosses the imaginary axis."""
        if self.spectrum(a).unstable == self.spectrum(b).unstable:
            return
        close = np.abs((b - a) / curve.scale(a)).max() < 1e-13
        middle = None if close else curve.correct((a + b) / 2, b - a)
        if (
            middle is None
            or np.abs((middle - a) / curve.scale(a)).max() >= np.abs((b - a) / curve.scale(a)).max()
        ):
            yield (a + b) / 2
        else:
            yield from self.crossings(curve, a, middle)
            yield from self.crossings(curve, middle, b)

    def note(self, curve: Curve, y: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
        """Name the crossing at y, and seed any branch that starts there."""
        values = self.spectrum(y).values
        critical = values[np.abs(values.real).argmin()]
        before, after = (curve.tangent(point) / curve.scale(y) for point in (a, b))
        if abs(critical.imag) > 1e-7 * np.abs(values).max():
            kind = "hopf"
        elif (
            abs(critical)
            > 0.1 * max(np.abs(self.spectrum(end).values).min() for end in (a, b))
            > 1e-6 * np.abs(self.jacobian(y)[:, :-1]).max()
        ):
            kind = "fold"  # The eigenvalue jumped across zero, at a corner of min or max.
        else:
            kind = "fold" if before[-1] * after[-1] * (before @ after) < 0 else "transcritical"
        scale = curve.scale(y)
        at_edge = min(abs(y[-1] - edge) for edge in self.bounds) < 1e-11 * scale[-1]
        if at_edge or any(np.abs((y - old) / scale).max() < 1e-6 for _, old in self.points):
            return
        self.points.append((kind, y))
        if kind != "transcritical":
            return
        way = np.append(np.linalg.svd(self.jacobian(y)[:, :-1] * scale[:-1])[2][-1], 0)
        way[np.abs(way) < 1e-8] = 0
        for step in (1e-3, -1e-3, 1e-5, -1e-5):
            guess = y + step * way * scale
            seed = self.curve(guess).correct(guess, way * scale) if guess[:-1].min() >= 0 else None
            if (
                seed is not None
                and seed[:-1].min() >= 0
                and self.bounds[0] < seed[-1] < self.bounds[1]
            ):
                self.seeds.append(seed)
                return
