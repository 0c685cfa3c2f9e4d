"""What an explorer shows, apart from how it is drawn."""

from dataclasses import dataclass

import numpy as np

from smokelib.model import Model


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


def value_of(model: Model, name: str) -> float:
    return model.initial[name] if name in model.initial else model.parameters[name]


def slider_for(name: str, models: list[Model]) -> Slider:
    """A slider wide enough for the model's own value and for every preset."""
    model = models[0]
    values = [value_of(each, name) for each in models]
    low, high = model.ranges.get(name, (0.0, 2 * values[0] or 1.0))
    title = f"{name}(0)" if name in model.compartments else name
    return Slider(name, title, model.labels.get(name, ""), min(low, *values), max(high, *values))
