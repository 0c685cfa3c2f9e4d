"""Bifurcation diagrams."""

from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from smokelib.analysis.equilibria.continuation import Continuation
from smokelib.analysis.threshold.r0 import r0
from smokelib.arguments import chosen
from smokelib.errors import ModelError
from smokelib.views.style import axes_or_new, axis_label, colours

_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D"}


def bifurcation_diagram(
    result: Continuation,
    show: str | None = None,
    ax: Axes | None = None,
    *,
    against_r0: bool = False,
) -> Axes:
    """Draw one compartment along the branches from `sl.continuation`: solid where stable.

    `show` defaults to the first infected compartment. The horizontal axis is the parameter,
    or with `against_r0` the value of R0 that it gives.
    """
    if not isinstance(result, Continuation):
        raise ModelError("expected the result of sl.continuation(model, parameter, (low, high))")
    model, parameter = result.model, result.parameter
    (name,) = chosen(
        [show or (model.infected or model.compartments)[0]], model.compartments, "compartment"
    )
    colour = colours(model)[name]

    def place(value: float) -> float:
        return r0(model.with_values(**{parameter: value})) if against_r0 else value

    ax = axes_or_new(ax)
    legend = {}
    for _, branch in result.branches.groupby("branch"):
        x, y, stable = [place(v) for v in branch[parameter]], [*branch[name]], [*branch["stable"]]
        for solid, run in groupby(range(len(x) - 1), lambda i: stable[i] or stable[i + 1]):  # noqa: B023
            steps = list(run)
            part = slice(steps[0], steps[-1] + 2)
            (line,) = ax.plot(x[part], y[part], "-" if solid else "--", color=colour)
            legend["stable" if solid else "unstable"] = line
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
