"""The explorer on a static page: a <smoke-explorer> element that carries the model as data."""

import html
import json
import re
from importlib.resources import files
from typing import Any

import sympy as sp

from smokelib.analysis._numerics.algebra import derivatives
from smokelib.analysis._numerics.conservation import populations
from smokelib.analysis.threshold.linearisation import Choices, Linearisation
from smokelib.errors import ModelError
from smokelib.expressions import GREEK, TIME
from smokelib.model import Model, system_of
from smokelib.views.plots import plot
from smokelib.views.sliders import Explorer
from smokelib.views.style import amount_label, colours, image_of, time_label

# A page that holds the element needs these, in this order.
ASSETS = files("smokelib.views") / "assets"
SCRIPTS = ("smoke-solver.js", "smoke-explorer.js")
STYLESHEET = "smoke-explorer.css"

_OPERATIONS = {
    sp.Add: "+", sp.Mul: "*", sp.Pow: "pow", sp.exp: "exp", sp.log: "log", sp.sin: "sin",
    sp.cos: "cos", sp.tanh: "tanh", sp.Min: "min", sp.Max: "max",
}  # fmt: skip
_LETTERS = {word: letter for letter, word in GREEK.items()}
_LETTERS |= {word.title(): letter.upper() for word, letter in _LETTERS.items()}


def as_element(explorer: Explorer) -> str:
    """The element, with a still picture inside for print and for browsers without scripts."""
    model, system = explorer.model, system_of(explorer.model)
    # The solver treats time as one more compartment, which grows at the rate 1.
    states, field = (*system.states, TIME), (*system.field, sp.S.One)
    places: dict[sp.Symbol, list] = {x: ["x", i] for i, x in enumerate(states)}
    places |= {p: ["p", i] for i, p in enumerate(system.parameters)}
    description = f"{', '.join(explorer.show)} against time"
    spec = {
        "flows": model.text,
        "infected": model.infected,
        "compartments": model.compartments,
        "parameters": list(system.lines),
        "values": {**model.parameters, **model.initial},
        "presets": [[k, {**m.parameters, **m.initial}] for k, m in explorer.presets.items()],
        "times": explorer.times.tolist(),
        "field": [_tree(side, places) for side in field],
        "jacobian": [_tree(entry, places) for entry in derivatives(field, states)],
        "r0": _r0_spec(explorer, places),
        "sliders": [
            vars(slider)
            | {"logarithmic": slider.logarithmic}
            | {"symbol": [*_symbol(slider.name), slider.title.removeprefix(slider.name)]}
            for slider in explorer.sliders
        ],
        "curves": [
            {
                "index": model.compartments.index(name),
                "symbol": _symbol(name),
                "label": model.labels.get(name, ""),
                "colour": colours(model)[name],
            }
            for name in explorer.show
        ],
        "axes": [time_label(model), amount_label(model, explorer.show)],
        "description": description,
    }
    data = html.escape(json.dumps(spec, separators=(",", ":")))
    still = image_of(lambda ax: plot(model, explorer.times, explorer.show, ax))
    return (
        f'<smoke-explorer class="tex2jax_ignore mathjax_ignore" data-spec="{data}">'
        f'<img alt="{html.escape(description)}" src="{still}"></smoke-explorer>'
    )


def _tree(formula: sp.Expr, places: dict[sp.Symbol, list]) -> Any:
    """A formula as nested lists, each an operation followed by its arguments."""
    if formula.is_number:
        return float(formula)
    if formula.is_Symbol:
        return places[formula]
    if isinstance(formula, sp.Heaviside):
        return ["step", _tree(formula.args[0], places)]
    return [_OPERATIONS[formula.func], *(_tree(part, places) for part in formula.args)]


def _symbol(name: str) -> list[str]:
    head, _, below = re.sub(r"(?<=[^\W\d_])(\d+)$", r"_\1", name).partition("_")
    return [_LETTERS.get(head, head), _LETTERS.get(below, below)]


def _r0_spec(explorer: Explorer, places: dict[sp.Symbol, list]) -> dict[str, Any] | None:
    """F and V in parameters and initial values; None if no formula holds for every setting."""
    model = explorer.model
    # With no rate switched off and no initial state, the formulas are the general ones.
    general = Model(model.text, model.infected, {k: v or 0.5 for k, v in model.parameters.items()})
    try:
        result = Linearisation(general, Choices(), numeric=False)
    except ModelError:
        return None
    if not result.general:
        return None
    # The size of a closed population is the sum of its initial values.
    sizes = {}
    for members in populations(model):
        unknowns = set().union(*(result.free.state[x].free_symbols for x in members)) - {*places}
        if len(unknowns) == 1:
            sizes[unknowns.pop()] = sum(map(sp.Symbol, members))
    entries = result.F.col_join(result.V).xreplace(sizes)
    if entries.free_symbols - {*places}:
        return None

    def misleads(name: str) -> bool:
        """Whether setting a rate to zero changes the smoking-free state by a jump."""
        try:
            there = model.with_values(**{name: 0})
            exact = Linearisation(there, Choices()).value()
            state = {x: v.xreplace(sizes) for x, v in result.free.state.items()}
            at = {x: there.evaluate(v, **there.initial) for x, v in state.items()}
            limit = Linearisation(there, Choices(at)).value()
        except ModelError:
            return True
        return abs(exact - limit) > 1e-9 * exact

    unless = [s.name for s in explorer.sliders if s.low == 0 and misleads(s.name)]
    return {"size": result.F.rows, "entries": [_tree(e, places) for e in entries], "unless": unless}
