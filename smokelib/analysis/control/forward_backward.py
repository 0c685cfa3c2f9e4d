"""The forward-backward sweep: states forwards, adjoints backwards, then better controls."""

import numpy as np

from smokelib.analysis._numerics.integrate import Exhausted
from smokelib.analysis.control.nearby import Nearby
from smokelib.analysis.control.passes import RTOL, ControlProblem, Path, with_midpoints
from smokelib.errors import SolverError
from smokelib.progress import progress

_MAX_HALVINGS, _MEMORY = 6, 6
# With more states than this the adjoints take most of the time, and `Nearby` would only add memory.
_FEW = 30
# Each corner of a control costs the solver steps, so it works roughly while far from the optimum.
_ROUGH, _FAR = 1e-6, 1e-3
_FAIR, _FAIR_ITERATIONS = 3e-8, 40
# For each tolerance, the rise in the cost that may be only the solver's error.
_NOISE = {_ROUGH: 2e-5, _FAIR: 2e-6, RTOL: 2e-7}


def sweep(problem: ControlProblem, limit: int) -> tuple[Path, int]:
    """Iterate until the controls obey their own law, on a grid fine enough not to matter."""
    # Controls that act only together, as in u*v, would both stay at zero if they started there.
    first = np.clip(0, problem.low, problem.high) + problem.coupled * 0.05 * (
        problem.high - problem.low
    )
    grid = problem.grid(0)
    knots = np.tile(np.minimum(first, problem.high), (len(grid.steps) + 1, 1))
    history: list[tuple[np.ndarray, np.ndarray]] = []
    damping, error, nearby = 0.7, np.inf, None
    with np.errstate(all="ignore"), progress("sweep", unit=" iterations") as bar:
        path = problem.run(knots, grid)
        for iteration in range(1, limit + 1):
            best = problem.best(path)
            knots, gap = path.controls[::2], (best - path.controls)[::2]
            widths = np.maximum(np.abs(best).max(axis=0), 1e-9 * (problem.high - problem.low))
            error = np.max(np.abs(gap) / np.where(widths > 0, widths, 1), initial=0)
            regret = problem.regret(path, best)
            bar.set_postfix_str(f"controls off by {error:.0e}", refresh=False)
            bar.update()
            at_knots, between = (
                np.average(regret[k::2], weights=grid.weights[k::2]) for k in (0, 1)
            )
            settled = error < 1e-5 or at_knots < 1e-11
            coarse = between > 2e-6 + 10 * at_knots or _bends_sharply(path) or not path.resolved
            closing = path.rtol > RTOL and iteration <= _FAIR_ITERATIONS
            rtol = RTOL if settled else _ROUGH if at_knots > _FAR else _FAIR if closing else RTOL
            if coarse and grid.halvings < _MAX_HALVINGS:
                knots, grid = path.controls[grid.weights > 0], problem.grid(grid.halvings + 1)
                path, history = problem.run(knots, grid, rtol), []
            elif rtol < path.rtol or (settled and not path.integrated):
                path = problem.run(knots, grid, rtol)
            elif settled and coarse:
                raise SolverError("the solution changes too fast for so long a horizon; shorten it")
            elif settled:
                return path, iteration
            else:
                history = [*history[-_MEMORY:], (knots, gap)]
                if path.integrated:
                    pays = rtol < _ROUGH and 0 < len(problem.priced) <= _FEW
                    nearby = Nearby(problem, path) if pays else None
                path, history, damping = _improve(problem, path, nearby, history, damping, rtol)
    raise SolverError(
        f"the sweep did not converge in {limit} iterations: the controls are still off by "
        f"{error:.1e} of their size. A larger weight on the controls makes the problem easier"
    )


def _improve(
    problem: ControlProblem,
    path: Path,
    nearby: Nearby | None,
    history: list,
    damping: float,
    rtol: float,
) -> tuple[Path, list, float]:
    """A step that does not raise the cost: Anderson's extrapolation, or else a shorter step."""
    while damping > 1e-9:
        knots, gap = history[-1]
        trial = knots + damping * gap
        if len(history) > 1:
            moves, changes = (
                np.diff(np.array(part), axis=0) for part in zip(*history, strict=True)
            )
            columns = changes.reshape(len(changes), -1).T
            weights = np.linalg.lstsq(columns, gap.ravel(), rcond=1e-8)[0]
            trial = trial - np.tensordot(weights, moves + damping * changes, 1)
        try:
            trial = np.clip(trial, problem.low, problem.high)
            better = (nearby and nearby.run(trial, path)) or problem.run(trial, path.grid, rtol)
            if better.cost <= path.cost + _NOISE[rtol] * path.size:
                return better, history, min(1.0, damping * 1.1)
        except Exhausted:
            raise
        except SolverError:
            pass  # The trial went too far, and the solution blew up.
        history, damping = history[-1:], damping if len(history) > 1 else damping / 2.5
    raise SolverError("the sweep stalled: no step towards the control law lowers the cost")


def _bends_sharply(path: Path) -> bool:
    """Whether a state or an adjoint changes too quickly for the grid to follow."""
    curves = np.hstack([path.states, path.adjoints])
    bulges = np.abs(curves - with_midpoints(curves[::2]))
    return bool((bulges > 0.01 * np.abs(curves).max(axis=0) + 1e-12).any())
