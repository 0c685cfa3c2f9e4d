"""Every non-negative branch of equilibria as one parameter varies, and its special points."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from smokelib.analysis._numerics.counters import without_counters
from smokelib.analysis._numerics.holding import settled
from smokelib.analysis._numerics.roots_exact import is_small
from smokelib.analysis._numerics.values import autonomous, require_smooth
from smokelib.analysis.equilibria.equilibria import conserved_totals, equilibria
from smokelib.analysis.equilibria.tracer import Tracer
from smokelib.arguments import chosen, interval
from smokelib.display import Shown
from smokelib.errors import ModelError
from smokelib.model import Model, following_starts, set_free, system_of

# Shares of the range at which to look for branches; irregular, to miss round special values.
_SAMPLES = (0.503, 0.997, 0.003, 0.251, 0.749, 0.127, 0.373, 0.629, 0.877)


@dataclass(frozen=True)
class SpecialPoint:
    """A point on a branch at which an eigenvalue crosses the imaginary axis.

    Attributes
    ----------
    kind
        "transcritical", "fold" or "hopf".
    value
        The value of the parameter there.
    state
        The value of each compartment, counters aside.
    """

    kind: str
    value: float
    state: dict[str, float]


@dataclass(frozen=True, eq=False)
class Continuation(Shown):
    """The branches of equilibria, from `continuation`.

    Attributes
    ----------
    model, parameter
        What was followed.
    branches
        A row for each equilibrium, in order along each branch. The columns are "branch", the
        parameter, the compartments (counters aside) and "stable".
    points
        The special points. They are rows of `branches` too, and do not count as stable.
    """

    model: Model
    parameter: str
    branches: pd.DataFrame
    points: tuple[SpecialPoint, ...]


def continuation(model: Model, parameter: str, limits: Sequence[float]) -> Continuation:
    r"""Every non-negative branch of equilibria as one parameter varies, and its special points.

    Each branch is a curve of solutions of

    .. math:: f(x, p) = 0,

    followed by pseudo-arclength steps, so that it can turn back on itself at a fold.

    Parameters
    ----------
    model
        A model as for `equilibria`.
    parameter
        The parameter to vary.
    limits
        Its lowest and highest values.

    Returns
    -------
    Continuation
        The branches and their transcritical, fold and Hopf points, for `bifurcation_diagram`.

    Notes
    -----
    Special points are found by bisection, to 1e-6 or better. Branches start from the equilibria at
    nine values and from each transcritical point. So the method can miss a closed loop that lies
    between two of those values, or two crossings that undo each other within one step (at most 1%
    of the range); narrow the range to look closer. It does not follow cycles, and it calls any
    crossing of two branches transcritical, a pitchfork included. Counters are set aside.

    The code is smokelib's own, because a general library would not keep to non-negative states,
    which is where compartmental branches meet and end.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.Model("dI/dt = beta*I*(1 - I) - I/4", ["I"])
    >>> [(p.kind, round(p.value, 6)) for p in sl.continuation(model, "beta", (0, 1)).points]
    [('transcritical', 0.25)]
    """
    model = set_free(model, [parameter])
    system = autonomous(model, "continuation")
    (parameter,) = chosen([parameter], system.lines, "parameter")
    require_smooth(model, parameter, "continuation")
    given, whole = model, settled(model)
    model = without_counters(whole)
    low, high = interval(limits, parameter)
    if taken := {"branch", "stable"} & {parameter, *model.compartments}:
        raise ModelError(
            f"the result needs the column name {taken.pop()!r}; rename it in the model"
        )
    if following_starts(whole, [parameter]) and conserved_totals(model):
        raise ModelError(
            f"{parameter!r} also sets the size of a closed population; to hold that still, "
            "give the initial values with with_values"
        )
    seeds = []
    quick = is_small(tuple(system_of(model).field), system_of(model).states)
    for i, share in enumerate(_SAMPLES):
        value = low + share * (high - low)
        method = "auto" if quick or i == 0 else "search"
        found = equilibria(whole.with_values(**{parameter: value}), method)
        if any(each.kind == "continuum" for each in found):
            raise ModelError("the equilibria form a continuum, so there are no branches to follow")
        seeds += [np.array([*each.state.values(), value]) for each in found]
    with np.errstate(all="ignore"):
        tracer = Tracer(
            without_counters(whole.with_values(**{parameter: seeds[0][-1] if seeds else high})),
            parameter,
            (low, high),
            seeds,
        )
        tracer.run()

    rows = [
        (number, y[-1], *y[:-1], tracer.is_stable(y))
        for number, (_, path) in enumerate(tracer.paths)
        for y in path
    ]
    table = pd.DataFrame(rows, columns=["branch", parameter, *model.compartments, "stable"])
    points = [
        SpecialPoint(
            kind, float(y[-1]), dict(zip(model.compartments, y[:-1].tolist(), strict=True))
        )
        for kind, y in sorted(tracer.points, key=lambda point: point[1][-1])
    ]
    return Continuation(given, parameter, table, tuple(points))
