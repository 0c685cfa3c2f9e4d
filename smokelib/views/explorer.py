"""Sliders for a model."""

import html
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
import numpy as np
from IPython.display import HTML

from smokelib.analysis.numeric import initial_vector, parameter_vector
from smokelib.analysis.reproduction import r0
from smokelib.analysis.simulation import time_grid
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, chosen, system_of, table
from smokelib.progress import STATIC
from smokelib.views.markup import text
from smokelib.views.plots import plot
from smokelib.views.style import image_of, rendered


@dataclass(frozen=True)
class Slider:
    name: str
    title: str
    label: str
    low: float
    high: float

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= 1000 * self.low


@dataclass(frozen=True, eq=False)
class Explorer:
    """What an explorer shows, whichever way it is drawn."""

    model: Model
    times: np.ndarray
    sliders: tuple[Slider, ...]
    show: tuple[str, ...]
    presets: dict[str, Model]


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
        tuple(_slider(name, [model, *scenarios.values()]) for name in names),
        chosen(model.compartments if show is None else show, model.compartments, "compartment"),
        scenarios,
    )
    if len(explorer.times) < 2:
        raise ModelError("an explorer needs at least two times")
    return _still(explorer) if os.environ.get(STATIC) else _live(explorer)


def value_of(model: Model, name: str) -> float:
    return model.initial[name] if name in model.initial else model.parameters[name]


def _slider(name: str, models: list[Model]) -> Slider:
    """A slider wide enough for the model's own value and for every preset."""
    model = models[0]
    values = [value_of(each, name) for each in models]
    low, high = model.ranges.get(name, (0.0, 2 * values[0] or 1.0))
    title = f"{name}(0)" if name in model.compartments else name
    return Slider(name, title, model.labels.get(name, ""), min(low, *values), max(high, *values))


def _still(explorer: Explorer) -> HTML:
    source = image_of(lambda ax: plot(explorer.model, explorer.times, explorer.show, ax))
    alt = html.escape(f"{', '.join(explorer.show)} against time")
    return HTML(f'<img alt="{alt}" src="{source}"><p>Run this notebook to get the sliders.</p>')


def _live(explorer: Explorer) -> widgets.VBox:
    controls = {slider.name: _control(slider, explorer.model) for slider in explorer.sliders}
    picture = widgets.Image(format="png", layout={"max_width": "100%", "width": "720px"})
    readout = widgets.HTML()
    base: Model | None = explorer.model

    def redraw(_: object = None) -> None:
        if base is None:
            return
        model = base.with_values(**{name: control.value for name, control in controls.items()})
        try:
            picture.value = rendered(
                lambda ax: plot(model, explorer.times, explorer.show, ax), "png"
            )
        except SolverError as error:
            picture.layout.visibility = "hidden"
            readout.value = f"No plot: {text(error)}."
            return
        picture.layout.visibility = "visible"
        try:
            readout.value = f"R<sub>0</sub> = <b>{r0(model):.4g}</b>" if model.infected else ""
        except ModelError as error:
            readout.value = f"No R<sub>0</sub>: {text(error)}."

    def button(title: str, model: Model) -> widgets.Button:
        def choose(_: object) -> None:
            nonlocal base
            base = None  # Draw once, not once for each slider that moves.
            for name, control in controls.items():
                control.value = value_of(model, name)
            base = model
            redraw()

        made = widgets.Button(description=title, layout={"width": "auto"})
        made.on_click(choose)
        return made

    for control in controls.values():
        control.observe(redraw, "value")
    redraw()
    buttons = [button(*item) for item in (*explorer.presets.items(), ("Reset", explorer.model))]
    rows = [
        widgets.HBox(row, layout={"flex_flow": "row wrap"})
        for row in (list(controls.values()), buttons)
    ]
    return widgets.VBox([*rows, readout, picture])


def _control(slider: Slider, model: Model) -> widgets.ValueWidget:
    kind, low, high = widgets.FloatSlider, slider.low, slider.high
    if slider.logarithmic:
        kind, low, high = widgets.FloatLogSlider, math.log10(low), math.log10(high)
    return kind(
        value=value_of(model, slider.name), min=low, max=high, step=(high - low) / 200,
        description=slider.title, tooltip=slider.label, readout_format=".4g",
    )  # fmt: skip
