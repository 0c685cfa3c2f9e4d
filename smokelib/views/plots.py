"""Plots of solutions."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from smokelib.analysis.dynamics.simulate import simulate
from smokelib.arguments import chosen
from smokelib.errors import ModelError
from smokelib.model import Model
from smokelib.views.style import amount_label, axes_or_new, caption, colours, literal, time_label


def plot(
    model: Model,
    times: Any,
    show: str | Iterable[str] | None = None,
    ax: Axes | None = None,
    **line: Any,
) -> Axes:
    r"""Solve the model, and draw its compartments against time.

    The curves are those of `sl.simulate`, which starts at the first of the times and solves

    .. math:: \frac{dx}{dt} = f(x, t)

    Parameters
    ----------
    model
        A model with every parameter value and an initial state.
    times
        The times at which the solution is drawn.
    show
        A compartment, or several. The default is all of them.
    ax
        The axes to draw on. The default is a new figure.
    **line
        Keywords for Matplotlib's `plot`, such as `linestyle` or `label`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Notes
    -----
    Each compartment has its colour from `sl.colours`. Curves that share a label share an entry in
    the legend. A keyword changes the line and never the model: for another value of a parameter,
    plot `model.with_values(...)`.

    Examples
    --------
    >>> import smokelib as sl
    >>> ax = sl.plot(sl.load("habte2022"), range(400), show="S")
    >>> round(float(ax.lines[0].get_ydata()[-1]), 2)
    0.1
    """
    solution = simulate(model, times)
    for key in line:
        if key in model.parameters and key not in ("alpha", "c"):
            raise ModelError(f"to change {key!r}, plot model.with_values({key}=...)")
    names = chosen(model.compartments if show is None else show, model.compartments, "compartment")
    ax = axes_or_new(ax)
    for name in names:
        look = {} if "c" in line else {"color": colours(model)[name]}
        ax.plot(solution.index, solution[name], **look | {"label": caption(model, name)} | line)
    ax.set(xlabel=literal(time_label(model)), ylabel=literal(amount_label(model, names)))
    ax.margins(x=0)
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        ax.legend(entries.values(), entries.keys())
    return ax
