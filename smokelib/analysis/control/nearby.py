"""The forward pass after a small change in the controls, by correcting the last solution.

An adaptive solver must creep round the corner that a control has at every knot. Newton's method
treats all times at once. It seeks the curve that misses the Hermite-Simpson rule by just as much as
an integrated solution did, so that the rule's error touches only the change.
"""

from dataclasses import replace

import numpy as np

from smokelib.analysis.control.hermite_simpson import Linear, areas, gaps
from smokelib.analysis.control.passes import ControlProblem, Path, with_midpoints

# The corrections end when the last was this small, as a share of each value.
_TOLERANCE, _MOST_CORRECTIONS = 1e-6, 10


class Nearby:
    """Paths near an integrated one. States that cannot affect the cost are left as they were."""

    def __init__(self, problem: ControlProblem, anchor: Path) -> None:
        self.problem, self.grid = problem, anchor.grid
        # Time runs backwards here, since it is the last row that `Linear` is given.
        self.h = -self.grid.steps[::-1, None]
        self.gaps, cost = self._measure(anchor.states, anchor.controls)
        self.missed = anchor.cost - cost
        slopes = problem.jacobians(anchor.states, anchor.controls, self.grid)
        self.linear = Linear(slopes[::-1, :-1], self.h)

    def run(self, knots: np.ndarray, last: Path) -> Path | None:
        """Both passes, starting from the `last` path. None if the controls have moved too far."""
        problem, priced = self.problem, self.problem.priced
        controls, states = with_midpoints(knots), last.states.copy()
        floor, error = 1e-12 * (np.abs(problem.start).max() or 1), np.inf
        for _ in range(_MOST_CORRECTIONS):
            problem.spend(len(states) // 10)  # A row takes a tenth of the time of a lone point.
            found, cost = self._measure(states, controls)
            if error < 1:
                adjoints, size = problem.backward(states, controls, self.grid)
                return replace(
                    last, controls=controls, states=states, adjoints=adjoints,
                    cost=cost + self.missed, size=size, integrated=False,
                )  # fmt: skip
            step = self.linear.solve(self.gaps - found, np.zeros(len(priced)))[::-1]
            states[:, priced] = moved = states[:, priced] + step
            before, error = error, np.max(np.abs(step) / (_TOLERANCE * np.abs(moved) + floor))
            if not error < before / 2:
                break
        return None

    def _measure(self, states: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, float]:
        """The gaps of the states that affect the cost, and the cost by the rule."""
        problem = self.problem
        rates = problem.rates(states, controls, self.grid)[::-1]
        cost = problem.terminal(states)[0] - areas(rates[:, -1:], self.h).sum()
        return gaps(states[::-1, problem.priced], rates[:, problem.priced], self.h), float(cost)
