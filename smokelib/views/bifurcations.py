"""Bifurcation diagrams."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from smokelib.analysis._numerics.values import parameter_vector
from smokelib.analysis.equilibria.continuation import Continuation
from smokelib.analysis.threshold.linearisation import Choices, Linearisation
from smokelib.arguments import chosen
from smokelib.errors import ModelError
from smokelib.model import Model
from smokelib.views.style import axes_or_new, axis_label, colours

_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D"}


def bifurcation_diagram(
    result: Continuation,
    show: str | None = None,
    ax: Axes | None = None,
    *,
    against_r0: bool = False,
) -> Axes:
    r"""Draw one compartment along the branches of equilibria from `sl.continuation`.

    A branch is a curve of states :math:`x^*(p)` on which nothing changes, as a parameter
    :math:`p` varies:

    .. math:: f(x^*(p), p) = 0

    Parameters
    ----------
    result
        What `sl.continuation` returned.
    show
        The compartment on the vertical axis. The default is the first infected one.
    ax
        The axes to draw on. The default is a new figure.
    against_r0
        Whether the horizontal axis shows the R0 that the parameter gives, in place of its value.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Notes
    -----
    A branch is solid where it is stable and dashed where it is not. A circle marks a
    transcritical point, a square a fold, and a diamond a Hopf point.

    Examples
    --------
    >>> import smokelib as sl
    >>> flows = "S -> I : beta*S*I\nI -> S : I"
    >>> model = sl.Model(flows, ["I"], {"beta": 2}, {"S": 0.9, "I": 0.1})
    >>> ax = sl.bifurcation_diagram(sl.continuation(model, "beta", (0.5, 2)))
    >>> [entry.get_text() for entry in ax.get_legend().get_texts()]
    ['stable', 'unstable', 'transcritical']
    """
    if not isinstance(result, Continuation):
        raise ModelError("expected the result of sl.continuation(model, parameter, (low, high))")
    model, parameter = result.model, result.parameter
    followed = [name for name in model.compartments if name in result.branches]
    (name,) = chosen([show or (model.infected or followed)[0]], followed, "compartment")
    colour = colours(model)[name]

    place: Callable[[float], float] = float
    if against_r0 and len(values := result.branches[parameter]):
        place, highest = _r0_along(model, parameter, values.min(), values.max())
        highest.warn()

    ax = axes_or_new(ax)
    legend = {}
    for stable, points in stretches(result, name):
        x = [place(value) for value in points[:, 0]]
        (line,) = ax.plot(x, points[:, 1], "-" if stable else "--", color=colour)
        legend["stable" if stable else "unstable"] = line
    entries: dict[str, Line2D] = dict(sorted(legend.items()))
    for point in result.points:
        label = "Hopf" if point.kind == "hopf" else point.kind
        (entries[label],) = ax.plot(
            place(point.value), point.state[name], _MARKERS[point.kind],
            color="black", markerfacecolor="white", markersize=6,
        )  # fmt: skip
    ax.set(
        xlabel="$R_0$" if against_r0 else axis_label(model, parameter),
        ylabel=axis_label(model, name),
    )
    ax.margins(x=0)
    if entries:
        ax.legend(entries.values(), entries.keys())
    return ax


def stretches(result: Continuation, name: str) -> Iterator[tuple[bool, np.ndarray]]:
    """Each stable or unstable stretch of a branch, as rows of the parameter and a compartment."""
    for _, branch in result.branches.groupby("branch"):
        points, stable = branch[[result.parameter, name]].to_numpy(), branch["stable"].to_numpy()
        for solid, run in groupby(enumerate(stable[:-1] | stable[1:]), lambda step: step[1]):
            steps = [i for i, _ in run]
            yield bool(solid), points[steps[0] : steps[-1] + 2]


def _r0_along(
    model: Model, parameter: str, low: float, high: float
) -> tuple[Callable[[float], float], Linearisation]:
    """R0 as a function of the parameter, and the linearisation at its highest value."""

    @cache
    def linearised(value: float) -> Linearisation:
        return Linearisation(model.with_values(**{parameter: value}), Choices())

    first, last = linearised(low), linearised(high)
    if not (first.general and last.general and (first.F, first.V) == (last.F, last.V)):
        return lambda value: linearised(value).value(), last
    r0 = last.function()
    return lambda value: r0(parameter_vector(model.with_values(**{parameter: value}))), last
