"""The non-negative zeros of any system, by Newton's method from many starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

STARTS = 180

# Later starts take their sizes from the zeros found so far, so the starts go in two rounds.
_FIRST_ROUND = 30

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """Solve `residual` = 0. `size` gives the size of the terms that cancel in each equation.

    Each function takes one point, or a row for each of many.
    """

    residual: Function
    jacobian: Function
    size: Function
    scale: float

    def solves(self, points: np.ndarray) -> np.ndarray:
        return np.asarray((np.abs(self.residual(points)) <= 1e-11 * self.size(points)).all(axis=-1))

    def newton(self, start: np.ndarray) -> np.ndarray | None:
        """A non-negative zero reached from `start`."""
        return next(iter(self.zeros(start[None], np.ones((1, len(start)), bool))), None)

    @np.errstate(all="ignore")
    def zeros(self, starts: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The non-negative zeros reached from many starts at once, moving only what is `free`."""
        points, places = starts.astype(float), np.arange(len(starts))
        found = np.full(starts.shape, np.nan)
        for _ in range(80):
            largest = points.max(axis=1, keepdims=True)
            tidy = np.where(points > 1e-13 * largest, points, 0)
            solved = self.solves(tidy)
            found[places[solved]] = tidy[solved]
            widths = np.maximum(points, 1e-3 * np.where(largest > 0, largest, self.scale)) * free
            slopes = np.where(free[:, None], self.jacobian(points), 0) * widths[:, None]
            rows = np.abs(slopes).max(axis=2, keepdims=True)
            rows[rows == 0] = 1
            slopes, residual = slopes / rows, self.residual(points)[..., None] / rows
            live = ~solved & np.isfinite(rows + residual).all(axis=(1, 2))
            if not live.any():
                break
            step = -widths[live] * _least_squares(slopes[live], residual[live], free[live])
            before, places, free = points[live], places[live], free[live]
            points = np.maximum(before + step, 0.05 * before)
            points[points.max(axis=1) < 1e-14 * self.scale] = 0
            # A point that has stopped short of a zero would stay there for all the steps left.
            moved = (np.abs(points - before) > 1e-14 * before + 1e-25 * largest[live]).any(axis=1)
            live = moved & (points.max(axis=1) <= 1e14 * self.scale)
            points, places, free = points[live], places[live], free[live]
        return found[~np.isnan(found[:, 0])]

    def has_neighbours(self, point: np.ndarray) -> bool:
        """Whether the zero at `point` belongs to a continuum of non-negative zeros."""
        slopes = self.jacobian(point)
        if not np.isfinite(slopes).all():
            return False
        rows = np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
        directions = null_space(slopes / rows, rcond=1e-9).T
        reach = 1e-2 * (point.max() or self.scale)
        for direction in (*directions, *-directions):
            other = self.newton(np.maximum(point + reach * direction, 0))
            if other is not None and 0.2 * reach < np.linalg.norm(other - point) < 5 * reach:
                return True
        return False

    def joined(self, a: np.ndarray, b: np.ndarray) -> bool:
        """Whether a chain of zeros leads from one point to the other."""
        gap = np.linalg.norm(b - a)
        here = a
        for left in range(16, 0, -1):
            step = self.newton(here + (b - here) / left)
            if step is None or np.linalg.norm(step - here) > gap / 2:
                return False
            here = step
        return True


def _least_squares(slopes: np.ndarray, residual: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The shortest best solution of each system, whose columns are zero where not `free`."""
    count, equations, unknowns = slopes.shape
    whole = np.zeros((count, equations + unknowns, unknowns + 1))
    whole[:, :equations] = np.concatenate([slopes, residual], axis=2)
    whole[:, equations:, :-1] = np.eye(unknowns) * ~free[:, None]
    # QR is much quicker than the pseudo-inverse, which only a nearly singular system needs.
    triangle = np.asarray(np.linalg.qr(whole, "r"))[:, :unknowns]
    regular = np.abs(triangle.diagonal(axis1=1, axis2=2)).min(axis=1) > 1e-7
    steps = np.empty((count, unknowns, 1))
    steps[regular] = np.linalg.solve(triangle[regular, :, :-1], triangle[regular, :, -1:])
    if not regular.all():
        steps[~regular] = np.linalg.pinv(slopes[~regular], 1e-13) @ residual[~regular]
    return steps[..., 0]


def same(a: np.ndarray, b: np.ndarray) -> bool:
    # Newton's method finds a double root to only half the usual digits.
    return bool((np.abs(a - b) <= 2e-5 * np.abs(b) + 1e-10 * max(a.max(), b.max())).all())


def search(
    problem: Problem, unknowns: int, faces: Iterable[np.ndarray] = (), starts: int = STARTS
) -> list[np.ndarray]:
    """Distinct zeros from seeded starts: inside, on random faces, and on the given `faces`."""
    rng = np.random.default_rng(0)
    masks = np.array([np.zeros(unknowns, bool), *faces])
    found: list[np.ndarray] = []
    for i in filter(len, np.split(np.arange(starts), [min(_FIRST_ROUND, starts // 2)])):
        shape = len(i), unknowns
        pinned = np.where(i[:, None] % 3, masks[i % len(masks)], rng.random(shape) < 0.3)
        pinned[i == 0] = False
        spread = np.array([0.5, 2, 5])[i // 3 % 3, None]
        # The model's own scale, that of a zero already found, or any scale at all.
        known = rng.choice([problem.scale, *(2 * x.max() for x in found if x.any())], len(i))
        size = np.where(np.isin(i % 5, (0, 2)), 10 ** rng.uniform(-3, 10, len(i)), known) * (i > 0)
        points = size[:, None] * 10 ** (-spread * rng.random(shape)) * ~pinned
        for point in problem.zeros(points, ~pinned):
            if not any(same(point, other) for other in found):
                found.append(point)
    return found
