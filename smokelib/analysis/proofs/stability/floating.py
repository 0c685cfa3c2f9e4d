"""The floating-point half of the search. What it suggests is solved again exactly."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import prod
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from smokelib.analysis.proofs.stability.checker import Piece
from smokelib.analysis.proofs.stability.setting import Centred, support
from smokelib.errors import SolverError

_STEPS = 2000
# HiGHS can get stuck where it counts no steps. That is an error, so no answer rests on the clock.
_STUCK = 120


def _sizes(system: Centred) -> np.ndarray:
    """A typical size for each compartment: its equilibrium value, or else the largest."""
    point = np.array([float(system.numbers.near(system.point[x])) for x in system.setting.core])
    return np.where(point > 0, point, point.max() or 1.0)


class Program:
    """Columns that must add up to zero, as a well scaled matrix."""

    def __init__(self, system: Centred, columns: Mapping[Piece, Mapping]) -> None:
        self.system, self.columns, self.pieces = system, columns, list(columns)
        self.sizes = _sizes(system)

    def _matrix(self, columns: Iterable[Mapping]) -> Any:
        """The columns, with each empty compartment measured in its typical size."""
        near, rows, entries = cache(self.system.numbers.near), dict[Any, int](), []
        for j, column in enumerate(columns):
            for row, c in column.items():
                power = row if isinstance(row[0], int) else row[0]
                unit = prod(self.sizes[i] ** power[i] for i in self.system.empty)
                value = c if isinstance(c, int) else float(near(c))
                entries.append((rows.setdefault(row, len(rows)), j, value * unit))
        i, places, values = zip(*entries or [(0, 0, 0.0)], strict=True)
        return sparse.csc_array((values, (i, places)), shape=(len(rows) or 1, j + 1))

    def vertices(self) -> Iterator[tuple[list[Piece], dict[Piece, float]]]:
        """Few pieces that balance, and floors for those that a proof cannot do without."""
        matrix = self._matrix(self.columns.values())
        # Powers of two, so that the floors are short fractions.
        scales = 2.0 ** -np.round(np.log2(_largest(matrix, 0)))
        matrix = matrix * scales
        matrix = (matrix / _largest(matrix, 1)[:, None]).tocsc()

        def solve(cost: np.ndarray, rows: Any, bounds: list) -> np.ndarray | None:
            zero, effort = np.zeros(rows.shape[0]), {"maxiter": _STEPS, "time_limit": _STUCK}
            found = linprog(cost, None, None, rows, zero, bounds, "highs-ds", options=effort)
            if "time limit" in found.message.lower():
                raise SolverError("a linear program got stuck; try slightly different values")
            return found.x if found.success else None

        # Solutions form a cone, so whatever can be positive can be at least 1, all at once.
        count = len(self.pieces)
        wanted = [j for j, piece in enumerate(self.pieces) if self._direction(piece).any()]
        cost = np.r_[np.zeros(count), -np.ones(len(wanted))]
        bounds = [(0, None)] * count + [(0, 1)] * len(wanted)
        widest = solve(cost, sparse.hstack([matrix, matrix[:, wanted]]), bounds)
        # That program is never infeasible, but may be too ill-conditioned to solve.
        possible = [j for k, j in enumerate(wanted) if widest is None or widest[count + k] > 0.5]
        of_v = [j for j in possible if self.pieces[j].kind in ("bowl", "quadratic")]
        needed, whole = self._spanning(of_v)
        strict, _ = self._spanning([j for j in possible if j not in of_v])
        tries = [needed] if widest is None else [needed, needed + strict]
        for floors in tries if whole else ():
            x = solve(np.ones(count), matrix, [(int(j in floors), None) for j in range(count)])
            if x is not None:
                used = [self.pieces[j] for j in np.flatnonzero(x > 0)]
                yield used, {self.pieces[j]: scales[j] for j in floors}

    def _direction(self, piece: Piece) -> np.ndarray:
        """The direction in which a piece pins the state near the equilibrium, if it does."""
        kind, power, data = piece
        axes, empty = np.eye(len(power)), support(power) & self.system.empty
        if kind == "bowl" or (kind == "product" and len(empty) == 1):
            return axes[data if kind == "bowl" else min(empty)]
        if kind in ("quadratic", "square") and not empty:
            form = np.array(data, float) * self.sizes
            return form / np.abs(form).max()
        return np.subtract(data, power) if kind == "pair" and not empty else 0 * axes[0]

    def _spanning(self, among: list[int]) -> tuple[list[int], bool]:
        """The first pieces that each pin a new direction, and whether they pin all."""
        core = self.system.setting.core
        forms = (np.array([t.form.coeff(x) for x in core], float) for t in self.system.totals)
        rows, chosen = [form * self.sizes / np.abs(form * self.sizes).max() for form in forms], []
        for j in among:
            if len(rows) == len(core):
                break
            if np.linalg.matrix_rank([*rows, row := self._direction(self.pieces[j])]) > len(rows):
                rows.append(row)
                chosen.append(j)
        return chosen, len(rows) == len(core)

    def semidefinite(self, blocks: list[list], free: list[int]) -> list[np.ndarray]:
        """Semidefinite matrices, of the greatest rank, with which the columns can balance.

        A block has a column for each entry of an upper triangle. The first block is part of V.
        """
        import clarabel

        pieces = [piece for piece in self.pieces if piece.kind != "minus"]
        j, i = np.tril_indices(len(free))
        sizes, twice = self.sizes[free], np.where(i == j, 1, np.sqrt(2))
        matrix = self._matrix([self.columns[piece] for piece in pieces] + sum(blocks, []))
        scales = np.r_[1 / _largest(matrix, 0)[: len(pieces)], [0] * len(blocks) * len(i)]
        scales[len(pieces) :] = np.tile(twice / sizes[i] / sizes[j], len(blocks))
        matrix = matrix * scales
        for start in range(len(pieces), matrix.shape[1], len(i)):
            part = np.ones(matrix.shape[1])
            part[start : start + len(i)] = 1 / _largest(matrix, 0)[start : start + len(i)].max()
            matrix = matrix * part
        matrix = matrix / _largest(matrix, 1)[:, None]

        rows, count = matrix.shape
        trace = np.r_[[piece.kind == "bowl" for piece in pieces], i == j, [0] * count][:count]
        signed = [k for k, piece in enumerate(pieces) if piece.kind != "total"]
        held = -sparse.eye_array(count, format="csr")[[*signed, *range(len(pieces), count)]]
        constraints = sparse.csc_matrix(sparse.vstack([trace[None], matrix, held]))
        cones = [clarabel.ZeroConeT(1 + rows), clarabel.NonnegativeConeT(len(signed))]
        cones += [clarabel.PSDTriangleConeT(len(free)) for _ in blocks]
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_iter = False, 60
        target, no_cost = np.eye(1, constraints.shape[0])[0], sparse.csc_matrix((count, count))
        found = clarabel.DefaultSolver(
            no_cost, np.zeros(count), constraints, target, cones, settings
        ).solve()
        if "Infeasible" in str(found.status) or not np.isfinite(found.x).all():
            return []
        matrices = np.zeros((len(blocks), len(free), len(free)))
        entries = np.reshape(found.x[len(pieces) :], (len(blocks), -1)) / twice
        matrices[:, i, j] = matrices[:, j, i] = entries
        return list(matrices)


def _largest(matrix: Any, axis: int) -> np.ndarray:
    largest = abs(matrix).max(axis=axis).toarray().ravel()
    return np.where(largest > 0, largest, 1)


def square_roots(
    system: Centred, matrix: np.ndarray, free: list[int], cut: float, digits: int
) -> list[tuple]:
    """Forms with short coefficients, whose squares add up to any matrix that is near this one.

    The matrix is often singular, so its range is rounded first, to simple fractions.
    """
    sizes, rest, rows, pivots = _sizes(system)[free], matrix.copy(), [], []
    while rest.diagonal().max() > cut * max(matrix.max(), 1e-2):
        pivots.append(k := int(rest.diagonal().argmax()))
        rows.append(rest[k] / np.sqrt(rest[k, k]))
        rest -= np.outer(rows[-1], rows[-1])
    if not rows:
        return []
    roots = np.array(rows)[:, pivots]
    span = np.linalg.solve(roots, rows)
    span = np.where(np.abs(span) > 10.0**-digits, span, 0) * sizes[pivots, None] / sizes
    basis = np.zeros((len(rows), len(system.places)), object)
    basis[:, free] = [[_simple(x, digits) for x in row] for row in span]
    forms = []
    for root in [*roots, *(a + s * b for a, b in combinations(roots, 2) for s in (1, -1))]:
        root = np.where(np.abs(root) > 10.0 ** -(digits + 1) * np.abs(root).max(), root, 0)
        lead = (root / sizes[pivots])[np.abs(root).argmax()]
        forms.append(tuple([_rounded(x, digits) for x in root / sizes[pivots] / lead] @ basis))
    return list(dict.fromkeys(forms))


def _rounded(x: float, digits: int) -> Fraction:
    return Fraction(f"{x:.{digits}e}")


def _simple(x: float, digits: int) -> Fraction:
    near = Fraction(x).limit_denominator(4)
    return near if abs(near - x) <= 0.02 * abs(x) else _rounded(x, digits)
