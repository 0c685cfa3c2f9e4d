"""Trace branches of equilibria from their seeds, and name the points where stability changes."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.arclength import Curve
from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.guards import from_inside, unguarded
from smokelib.analysis._numerics.values import autonomous, parameter_vector
from smokelib.analysis.equilibria.equilibria import conserved_totals
from smokelib.model import Model


class _Spectrum(NamedTuple):
    """The eigenvalues at a point, how many of them are `unstable`, and whether all are stable."""

    values: np.ndarray
    unstable: int
    stable: bool


class Tracer:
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
