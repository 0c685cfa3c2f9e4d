"""The non-negative zeros of any system, by Newton's method from many starts."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

STARTS = 180

Function = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Problem:
    """Solve `residual` = 0. `size` gives the size of the terms that cancel in each equation."""

    residual: Function
    jacobian: Function
    size: Function
    scale: float

    def solves(self, point: np.ndarray) -> bool:
        return bool((np.abs(self.residual(point)) <= 1e-11 * self.size(point)).all())

    def newton(self, start: np.ndarray, pinned: np.ndarray | None = None) -> np.ndarray | None:
        """A non-negative zero reached from `start`, with the `pinned` coordinates left alone."""
        point = start.astype(float)
        free = np.ones(len(point), bool) if pinned is None else ~pinned
        for _ in range(80):
            if self.solves(tidy := np.where(point > 1e-13 * point.max(), point, 0)):
                return tidy
            widths = np.maximum(point, 1e-3 * (point.max() or self.scale))[free]
            residual, slopes = self.residual(point), self.jacobian(point)[:, free] * widths
            if not (np.isfinite(residual).all() and np.isfinite(slopes).all() and free.any()):
                return None
            rows = np.abs(slopes).max(axis=1)
            rows[rows == 0] = 1
            step = (
                widths * np.linalg.lstsq(slopes / rows[:, None], -residual / rows, rcond=1e-13)[0]
            )
            point[free] = np.maximum(point[free] + step, 0.05 * point[free])
            if point.max() < 1e-14 * self.scale:
                point[:] = 0
            if point.max() > 1e14 * self.scale:
                return None
        return None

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


def same(a: np.ndarray, b: np.ndarray) -> bool:
    # Newton's method finds a double root to only half the usual digits.
    return bool(np.allclose(a, b, rtol=2e-5, atol=1e-10 * max(a.max(), b.max())))


def search(
    problem: Problem, unknowns: int, faces: Iterable[np.ndarray] = (), starts: int = STARTS
) -> list[np.ndarray]:
    """Distinct zeros from seeded starts: inside, on random faces, and on the given `faces`."""
    rng = np.random.default_rng(0)
    masks = [np.zeros(unknowns, bool), *faces]
    found: list[np.ndarray] = []
    for i in range(starts):
        pinned = masks[i % len(masks)] if i % 3 else rng.random(unknowns) < 0.3
        spread = (0.5, 2, 5)[i // 3 % 3]
        # The model's own scale, that of a zero already found, or any scale at all.
        sizes = [problem.scale, *(2 * x.max() for x in found if x.any())]
        size = 10 ** rng.uniform(-3, 10) if i % 5 in (0, 2) else sizes[rng.integers(len(sizes))]
        start = size * 10 ** rng.uniform(-spread, 0, unknowns) * ~pinned
        with np.errstate(all="ignore"):
            point = problem.newton(start, pinned) if i else problem.newton(0 * start)
        if point is not None and not any(same(point, other) for other in found):
            found.append(point)
    return found
