"""Follow a curve of zeros round its folds, by pseudo-arclength continuation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgelsy

from smokelib.errors import SolverError

_LONGEST, _SHORTEST, _MAX_STEPS = 0.01, 1e-11, 20_000


def _least_squares(rows: np.ndarray, target: np.ndarray) -> np.ndarray:
    """As `np.linalg.lstsq`, whose checks take longer than the solution of a small system."""
    size = rows.shape[1]
    return dgelsy(rows, target, np.zeros(size, np.int32), 1e-15, 64 * (size + 1))[1][:size]


@dataclass(frozen=True)
class Curve:
    """The zeros of `residual`, a function of y = (state, parameter), within `bounds`.

    Only the `free` entries of y move; the others stay at zero. That keeps a branch that
    lies in the boundary from turning onto an inner one where the two cross.
    """

    residual: Callable[[np.ndarray], np.ndarray]
    jacobian: Callable[[np.ndarray], np.ndarray]
    free: np.ndarray
    typical: np.ndarray
    bounds: tuple[float, float]

    def scale(self, y: np.ndarray) -> np.ndarray:
        """The size of a unit step in each entry."""
        scale = np.abs(y)
        scale[:-1] = np.maximum(scale[:-1], self.typical)
        scale[-1] = self.bounds[1] - self.bounds[0]
        return scale

    def _rows(self, y: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The Jacobian in unit steps with rows of size one, and what each row was divided by."""
        slopes = (self.jacobian(y) * scale)[:, self.free]
        sizes = np.abs(slopes).max(axis=1)
        sizes[sizes == 0] = 1
        return slopes / sizes[:, None], sizes

    def tangent(self, y: np.ndarray) -> np.ndarray:
        """A direction along the curve, of length one once scaled."""
        direction, scale = np.zeros(len(y)), self.scale(y)
        direction[self.free] = np.linalg.svd(self._rows(y, scale)[0])[2][-1]
        return direction * scale

    def correct(self, guess: np.ndarray, across: np.ndarray) -> np.ndarray | None:
        """The point where the curve meets the plane through `guess` normal to `across`."""
        y, across = guess.copy(), across / self.scale(guess) ** 2
        for _ in range(12):
            slopes, sizes = self._rows(y, scale := self.scale(y))
            if not np.isfinite(sizes + (residual := self.residual(y) / sizes)).all():
                return None
            normal = (across * scale)[self.free]
            rows = np.concatenate([slopes, [normal / np.sqrt(normal @ normal)]])
            step = _least_squares(rows, np.concatenate([-residual, [0.0]]))
            y[self.free] += step * scale[self.free]
            if np.abs(step).max() < 1e-10 and np.abs(residual).max() < 1e-9:
                return y
        return None

    def follow(self, start: np.ndarray) -> list[np.ndarray]:
        """The whole non-negative piece of the curve through `start`."""
        direction = self.tangent(start)
        direction *= 1 if direction[-1] >= 0 else -1
        onward = self._walk(start, direction)
        if len(onward) > 1 and onward[-1] is start:
            return onward
        return self._walk(start, -direction)[:0:-1] + onward

    def passes(self, path: np.ndarray, point: np.ndarray) -> bool:
        """Whether `point` lies on the piece of curve that `path` samples."""
        scale = self.scale(point)
        nearest = path[np.linalg.norm((path - point) / scale, axis=1).argmin()]
        if np.linalg.norm((nearest - point) / scale) > 2 * _LONGEST:
            return False
        direction = self.tangent(nearest)
        along = ((point - nearest) / scale) @ (direction / scale)
        found = self.correct(nearest + along * direction, direction)
        return found is not None and bool(np.abs((found - point) / scale).max() < 1e-4)

    def _walk(self, start: np.ndarray, direction: np.ndarray) -> list[np.ndarray]:
        path, length, first = [start], _LONGEST / 16, direction
        live = self.free[:-1]
        for _ in range(_MAX_STEPS):
            y = path[-1]
            scale, relative = self.scale(y), (y[:-1] / self.typical)[live]
            shrinking = (direction[:-1] < 0)[live]
            if (shrinking & (relative < 1e-8)).any() or (relative > 1e8).any():
                return path
            guess, across = y + length * direction, direction
            if ends := not self.bounds[0] < guess[-1] < self.bounds[1]:
                edge = np.clip(guess[-1], *self.bounds)
                if abs(edge - y[-1]) <= 1e-10 * scale[-1]:
                    return path
                guess, across = y + (edge - y[-1]) / direction[-1] * direction, np.eye(len(y))[-1]
            new = self.correct(guess, across)
            if new is not None and self._acceptable(y, guess, new, ends):
                turned = self.tangent(new)
                cosine = (turned / scale) @ (direction / scale)
                cosine /= np.linalg.norm(turned / scale) * np.linalg.norm(direction / scale)
                # A turn that stays sharp however short the step is a corner, from min or max.
                if abs(cosine) > 0.995 or length < 1e-8:
                    if ends:
                        new[-1] = edge
                        return [*path, new]
                    direction, length = turned * np.sign(cosine), min(1.5 * length, _LONGEST)
                    before, after = ((point - start) / scale for point in (y, new))
                    crossed = before @ (first / scale) < 0 <= after @ (first / scale)
                    if crossed and np.linalg.norm(after) <= 1.1 * np.linalg.norm(after - before):
                        return [*path, start]
                    path.append(new)
                    continue
            length /= 2
            if length < _SHORTEST:
                if relative.min(initial=1) < 1e-5:
                    return path
                if (beyond := self._round_corner(y, direction)) is None:
                    break
                path.append(beyond[0])
                direction, length = beyond[1], 1e-6
        raise SolverError(f"a branch could not be followed past the value {path[-1][-1]:.6g}")

    def _round_corner(
        self, y: np.ndarray, direction: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """A point and a direction just past a corner where the curve doubles back."""
        scale, ahead = self.scale(y), self.tangent(y + 1e-7 * direction)
        for way in (ahead, -ahead):
            new = self.correct(y + 1e-6 * way, way)
            if new is not None and np.linalg.norm((new - y) / scale - 1e-6 * way / scale) < 1e-8:
                return new, way
        return None

    def _acceptable(self, y: np.ndarray, guess: np.ndarray, new: np.ndarray, ends: bool) -> bool:
        scale = self.scale(y)
        stride = np.linalg.norm((guess - y) / scale)
        near = np.linalg.norm((new - guess) / scale) <= (0.2 if stride > 1e-8 else 100) * stride
        # A branch creeps up on the boundary, and so cannot fall onto one that lies in it.
        positive = (new[:-1] >= 0.1 * y[:-1]).all()
        return bool(near and positive and (ends or self.bounds[0] <= new[-1] <= self.bounds[1]))
