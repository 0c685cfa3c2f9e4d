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
    """Solve the model and draw the compartments in `show` (all by default) against time.

    Other keywords go to Matplotlib's `plot`. Curves that share a label share a legend entry.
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
