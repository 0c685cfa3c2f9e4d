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
    """Sliders that re-solve the model and update its curves and R0.

    `sliders` names parameters or compartments (for their initial values); the default is
    every parameter. Their limits come from the model's ranges. `show` names the curves, and
    `presets` maps the name of a scenario to its values. `times` defaults to 0 to 100.
    In a notebook the result is made of ipywidgets; on a built page it runs in the browser.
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
