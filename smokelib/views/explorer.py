"""Sliders for a model."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from IPython.display import HTML

from smokelib.analysis._numerics.values import initial_vector, parameter_vector
from smokelib.arguments import chosen, table, time_grid
from smokelib.errors import ModelError
from smokelib.model import Model, system_of
from smokelib.progress import STATIC
from smokelib.views.explorer_element import as_element
from smokelib.views.explorer_widgets import as_widgets
from smokelib.views.sliders import Explorer, slider_for


def explore(
    model: Model,
    times: Any = None,
    *,
    sliders: Iterable[str] | None = None,
    show: Iterable[str] | None = None,
    presets: Mapping[str, Mapping[str, float]] | None = None,
) -> Any:
    r"""Sliders that solve the model again, and update its curves and R0, as they move.

    The sliders set the parameters :math:`p` and the initial state :math:`x_0` of

    .. math:: \frac{dx}{dt} = f(x, p, t), \qquad x(t_0) = x_0

    Parameters
    ----------
    model
        A model with every parameter value and an initial state.
    times
        The times to plot, at least two. The default is 0 to 100.
    sliders
        Names of parameters, or of compartments for their initial values. The default is every
        parameter.
    show
        The compartments to plot. The default is all of them.
    presets
        A mapping from the name of a scenario to its values. Each becomes a button.

    Returns
    -------
    ipywidgets.VBox or IPython.display.HTML
        Widgets in a notebook. On a page of the built book, an element that runs in the browser.

    Notes
    -----
    A slider's limits come from the model's `ranges`, or else run from zero to twice the value.
    They are widened to take in every preset. A slider whose limits are positive, and a factor of
    1,000 or more apart, is logarithmic. Where the model cannot be solved, a message takes the
    place of the plot.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.load("habte2022")
    >>> explorer = sl.explore(model, sliders=["beta"], presets={"Less contact": {"beta": 0.1}})
    """
    system = system_of(model)
    parameter_vector(model), initial_vector(model)
    scenarios = {
        name: model.with_values(**table(values, "a preset"))
        for name, values in table(presets, "presets", spelling=str).items()
    }
    settable = [*system.lines, *model.compartments]
    names = chosen(system.lines if sliders is None else sliders, settable, "slider")
    explorer = Explorer(
        model,
        time_grid(np.linspace(0, 100, 401) if times is None else times),
        tuple(slider_for(name, [model, *scenarios.values()]) for name in names),
        chosen(model.compartments if show is None else show, model.compartments, "compartment"),
        scenarios,
    )
    if len(explorer.times) < 2:
        raise ModelError("an explorer needs at least two times")
    return HTML(as_element(explorer)) if os.environ.get(STATIC) else as_widgets(explorer)
