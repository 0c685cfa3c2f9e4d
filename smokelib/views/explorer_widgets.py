"""The explorer in a running notebook, made of ipywidgets."""

import math

import ipywidgets as widgets

from smokelib.analysis.threshold.r0 import r0
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model
from smokelib.views.markup import text
from smokelib.views.plots import plot
from smokelib.views.sliders import Explorer, Slider, value_of
from smokelib.views.style import rendered


def as_widgets(explorer: Explorer) -> widgets.VBox:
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
