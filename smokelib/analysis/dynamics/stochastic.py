"""Exact stochastic simulation: each flow moves one person at a time, at random."""

from typing import Any

import numpy as np

from smokelib.analysis._numerics.compiled import compiled
from smokelib.analysis._numerics.values import autonomous, initial_vector, parameter_vector
from smokelib.arguments import generator, time_grid
from smokelib.errors import ModelError, SolverError
from smokelib.expressions import number, whole
from smokelib.model import Model
from smokelib.progress import progress


def stochastic(
    model: Model,
    times: Any,
    runs: int = 1,
    *,
    size: float = 1,
    seed: int | None = 0,
    max_events: int = 1_000_000,
) -> np.ndarray:
    """Head counts as an array [run, time, compartment], by Gillespie's direct method.

    `size` is the number of people that one unit of the model stands for: 400 turns a model
    of proportions into a community of 400. The initial state must then be whole people.
    """
    system = autonomous(model, "stochastic simulation")
    grid, runs = time_grid(times), whole(runs, "runs")
    if (size := number(size, "size")) <= 0:
        raise ModelError(f"size must be positive, not {size:g}")
    start = size * np.array(initial_vector(model))
    for name, count in zip(model.compartments, start, strict=True):
        if abs(count - round(count)) > 1e-6:
            raise ModelError(
                f"{name!r} starts with {count:g} people; make that a whole number, "
                "through size= or the initial state"
            )
    flows, parameters = model.flows, parameter_vector(model)
    rates = compiled(system, tuple(flow.rate for flow in flows), "numpy")
    changes = np.array(
        [[(x == f.target) - (x == f.source) for x in model.compartments] for f in flows]
    )
    rng = generator(seed)

    if runs * len(grid) * len(start) > 10**9:
        raise ModelError("that is over a billion counts; ask for fewer runs or times")

    # All runs advance together, each on its own clock, and drop out as they finish.
    result = np.empty((runs, len(grid), len(start)), dtype=np.int64)
    live, filled = np.arange(runs), np.zeros(runs, int)
    state, clock = np.tile(np.rint(start).astype(np.int64), (runs, 1)), np.full(runs, grid[0])
    with progress("stochastic", runs * len(grid), " points") as bar, np.errstate(all="ignore"):
        for _ in range(whole(max_events, "max_events")):
            speeds = size * np.array(
                [r + 0 * clock for r in rates(state.T / size, parameters, 0.0)]
            )
            speeds = speeds.reshape(len(flows), len(live))
            # S*I/N is 0/0 once a group has emptied, and then nobody is left to move.
            speeds[np.isnan(speeds) & ((changes < 0) @ (state == 0).T)] = 0
            if not (valid := np.isfinite(speeds) & (speeds >= -1e-12)).all():
                flow = flows[np.argwhere(~valid)[0, 0]]
                raise SolverError(
                    f"the rate {flow.rate} became negative or undefined; split a two-way flow"
                )
            ladder = np.vstack([0 * clock, np.maximum(speeds, 0)]).cumsum(axis=0)
            clock = clock + rng.exponential(size=len(live)) / ladder[-1]
            reached = np.searchsorted(grid, clock)
            if (counts := reached - filled).any():
                rows = np.repeat(np.arange(len(live)), counts)
                columns = np.arange(len(rows)) - (counts.cumsum() - reached)[rows]
                result[live[rows], columns] = state[rows]
                bar.update(len(rows))
            going = reached < len(grid)
            if not going.any():
                return result
            live, filled, state, clock = live[going], reached[going], state[going], clock[going]
            ladder = ladder[1:, going]
            events = (ladder <= rng.random(len(live)) * ladder[-1]).sum(axis=0)
            state += changes[events]
            if state.min() < 0:
                flow = flows[events[state.min(axis=1).argmin()]]
                raise ModelError(f"the flow {flow.rate} goes on when {flow.source!r} is empty")
    raise SolverError(
        f"a run reached only t = {clock.min():.4g} in {max_events:,} events; "
        "use a smaller population or a shorter time, or raise max_events"
    )
