"""The stability and the type of an equilibrium, from its eigenvalues."""

import numpy as np
from scipy.linalg import eig


def classify(matrix: np.ndarray, scale: float) -> tuple[np.ndarray, bool | None, str]:
    """The eigenvalues (rightmost first), the stability and the type of an equilibrium.

    `scale` is the size of the terms that were added up to give the matrix. It sets how much
    of an eigenvalue could be rounding error.
    """
    if not matrix.size:
        return np.zeros(0), True, "stable node"
    values, left, right = eig(matrix, left=True)
    condition = 1 / np.maximum(np.abs(np.sum(left.conj() * right, axis=0)), 1e-6)
    noise = 2e-14 * scale * condition
    real = np.where(np.abs(values.real) > noise, values.real, 0)
    turning = np.abs(values.imag) > np.maximum(noise, 1e-5 * np.abs(values))
    ordered = np.array(sorted(real + 1j * values.imag * turning, key=lambda z: (-z.real, -z.imag)))
    ordered = ordered if turning.any() else ordered.real
    shape = "focus" if turning.any() else "node"
    if (real < 0).all():
        return ordered, True, f"stable {shape}"
    if (real > 0).any():
        kind = f"unstable {shape}" if real.all() else "non-hyperbolic"
        return ordered, False, "saddle" if (real < 0).any() else kind
    return ordered, None, "centre" if turning.all() and not real.any() else "non-hyperbolic"
