"""The explorer in a running notebook: the site's element, as a widget that shares its values."""

import json
import warnings
from typing import Any

import traitlets
from anywidget import AnyWidget

from smokelib.analysis.threshold.r0 import r0
from smokelib.arguments import table
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model
from smokelib.views.explorer_element import ASSETS, SCRIPTS, STYLESHEET, as_spec
from smokelib.views.sliders import Explorer, values_of


class ExplorerWidget(AnyWidget):
    """An explorer whose `values` are the current parameters and initial state."""

    _esm = "".join((ASSETS / name).read_text("utf-8") for name in (*SCRIPTS, "smoke-widget.js"))
    _css = (ASSETS / STYLESHEET).read_text("utf-8")
    _spec = traitlets.Unicode().tag(sync=True)
    _answer = traitlets.Dict().tag(sync=True)
    values = traitlets.Dict().tag(sync=True)

    def __init__(self, explorer: Explorer) -> None:
        spec = as_spec(explorer)
        self._explorer, self._formula = explorer, spec["r0"]
        super().__init__(_spec=json.dumps(spec), values=spec["values"])

    def __repr__(self) -> str:
        return f"An explorer of {', '.join(self._explorer.show)}; run this cell to see it."

    @traitlets.validate("values")
    def _complete(self, proposal: Any) -> dict[str, float]:
        """Names that are left out go back to the model's own values."""
        first = self._explorer.model
        model = first.with_values(**table(proposal["value"], "values", values_of(first)))
        self._explorer.admit(model)
        return values_of(model)

    @traitlets.observe("values")
    def _find_r0(self, _: object) -> None:
        """Work out R0 here wherever the browser has no formula for it."""
        formula, model = self._formula, self._explorer.model
        if model.infected and (not formula or any(self.values[x] == 0 for x in formula["unless"])):
            self._answer = {"values": self.values, **_r0_or_why(model.with_values(**self.values))}


def _r0_or_why(model: Model) -> dict[str, Any]:
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
        try:
            value = r0(model)
        except (ModelError, SolverError) as error:
            return {"r0": None, "note": f"No R₀: {error}."}
    return {"r0": value, "note": " ".join(f"Note: {doubt.message}." for doubt in doubts)}
