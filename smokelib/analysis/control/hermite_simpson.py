"""The Hermite-Simpson rule on a whole grid at once. It is of fourth order, and suits stiffness.

Even rows are knots and odd rows are midpoints. `h` is a column of the intervals' lengths.
"""

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs


def gaps(values: np.ndarray, rates: np.ndarray, h: np.ndarray) -> np.ndarray:
    """How far a curve misses the rule: at each midpoint, and over each whole interval."""
    left, right = values[:-1:2], values[2::2]
    middle = values[1::2] - (left + right) / 2 - h / 8 * (rates[:-1:2] - rates[2::2])
    return np.array([middle, right - left - areas(rates, h)])


def areas(rates: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The integral over each interval."""
    return h / 6 * (rates[:-1:2] + 4 * rates[1::2] + rates[2::2])


class Linear:
    """The rule for y' = B y, with a matrix B at each row, as one banded system."""

    def __init__(self, B: np.ndarray, h: np.ndarray) -> None:
        n, h, B = B.shape[1], h[:, :, None], np.ascontiguousarray(B)  # for quick products
        eye, left, right = np.eye(n), h * B[:-1:2], h * B[2::2]
        self.from_left, self.from_right = eye / 2 + left / 8, eye / 2 - right / 8
        self.middle = 2 / 3 * h * B[1::2]
        own = eye + left / 6 + self.middle @ self.from_left
        following = right / 6 + self.middle @ self.from_right - eye
        # Each knot follows from the next, so no pivot mixes values of very different sizes.
        self.widths, diagonal = (n - 1, 2 * n - 1), 3 * n - 2
        band = np.zeros((len(h) + 1, n, diagonal + n))
        band[-1, :, diagonal] = 1
        for j in range(n):  # LAPACK stores each column one place higher than the one before.
            band[:-1, j, diagonal - j : diagonal - j + n] = own[:, :, j]
            band[1:, j, diagonal - j - n : diagonal - j] = following[:, :, j]
        self.band, self.pivots, _ = dgbtrf(
            band.reshape(-1, diagonal + n).T, *self.widths, overwrite_ab=True
        )

    def solve(self, wanted: np.ndarray, last: np.ndarray) -> np.ndarray:
        """The curve that has the `wanted` gaps, and the given `last` row."""
        side = np.append(-wanted[1] - _times(self.middle, wanted[0]), last)
        y = np.empty((2 * wanted.shape[1] + 1, len(last)))
        y[::2] = dgbtrs(self.band, *self.widths, side, self.pivots)[0].reshape(-1, len(last))
        y[1::2] = wanted[0] + _times(self.from_left, y[:-1:2]) + _times(self.from_right, y[2::2])
        return y


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kj->ki", matrices, vectors)
