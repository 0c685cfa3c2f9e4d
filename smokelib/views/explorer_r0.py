"""An explorer's R0: as formulas for the browser, or else as Python's answer."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import sympy as sp

from smokelib.analysis._numerics.conservation import populations
from smokelib.analysis._numerics.counters import rewritten, with_system
from smokelib.analysis.threshold.linearisation import Choices, Linearisation
from smokelib.analysis.threshold.new_cases import NoNewCases
from smokelib.analysis.threshold.r0 import r0
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model, system_of
from smokelib.views.explorer_dates import dates_in, periods, stepwise
from smokelib.views.sliders import Explorer

# Each way of setting the switches costs its own algebra.
_MAX_PATTERNS, _MAX_COMPARTMENTS = 6, 10


def _by_period(model: Model) -> bool:
    """Whether the model has an R0 for each period, and is small enough for a slider to ask."""
    small = len(model.compartments) <= _MAX_COMPARTMENTS
    return stepwise(model) and (small or not dates_in(model))


def r0_spec(explorer: Explorer, tree: Callable[[sp.Expr], Any]) -> dict[str, Any] | None:
    """A formula for each pattern of the model's switches; None if one of them has no formula."""
    model = explorer.model
    if not model.infected or not _by_period(model):
        return None
    settings = [model, *explorer.presets.values()]
    for slider in explorer.sliders if dates_in(model) else ():
        for end in (slider.low, slider.high):
            with contextlib.suppress(ModelError):
                settings.append(model.with_values(**{slider.name: end}))
    try:
        spans = [span for each in settings for span in periods(each, *explorer.times[[0, -1]])]
        patterns = [*dict.fromkeys(pattern for *_, pattern in spans)][:_MAX_PATTERNS]
        formulas = {pattern: _formula(explorer, pattern, tree) for pattern in patterns}
    except ModelError:
        return None
    if not any(formulas.values()):
        return None
    switched_off = {"size": 1, "entries": [0, 1], "unless": []}
    return {pattern: formula or switched_off for pattern, formula in formulas.items()}


def _formula(
    explorer: Explorer, pattern: str, tree: Callable[[sp.Expr], Any]
) -> dict[str, Any] | None:
    """F and V in parameters and initial values; None if there are no new cases."""
    model, system = explorer.model, system_of(explorer.model)
    known = {*system.states, *map(sp.Symbol, model.parameters)}
    steps = dict(zip(dates_in(model), map(sp.Integer, pattern), strict=True))
    fixed = rewritten(system, lambda rate: sp.S(rate.xreplace(steps))) if steps else None

    def linearised(each: Model, choices: Choices, numeric: bool = True) -> Linearisation:
        return Linearisation(with_system(each, fixed) if fixed else each, choices, numeric=numeric)

    # With no rate switched off and no initial state, the formulas are the general ones.
    values = {k: v or 0.5 for k, v in model.parameters.items()}
    # The labels keep the spelling of the names, which pasted text leaves to the caller.
    names = dict.fromkeys([*model.compartments, *system.lines], "")
    general = Model(model.text, model.infected, values, labels=names)
    try:
        result = linearised(general, Choices(), numeric=False)
    except NoNewCases:
        return None
    if not result.general:
        raise ModelError("no formula holds at every setting")
    # The size of a closed population is the sum of its initial values.
    sizes, stand_ins = {}, sp.Tuple(*result.free.state.values()).free_symbols - known
    for members in populations(model):
        own = tuple(f"{name}_0" for name in members)
        if unknowns := [x for x in stand_ins if x.name.startswith(own)]:
            # The others cancel, unless it matters how the people were shared out at first.
            first, *others = sp.ordered(unknowns)
            sizes[first] = sum(map(sp.Symbol, members)) - sum(others)
    entries = result.F.col_join(result.V).xreplace(sizes)
    if entries.free_symbols - known:
        raise ModelError("no formula holds at every setting")

    def misleads(name: str) -> bool:
        """Whether setting a rate to zero changes the smoking-free state by a jump."""
        try:
            there = model.with_values(**{name: 0})
            state = {x: v.xreplace(sizes) for x, v in result.free.state.items()}
            at = {x: there.evaluate(v, **there.initial) for x, v in state.items()}
            limit = linearised(there, Choices(at)).value()
            exact = linearised(there, Choices()).value()
        except ModelError:
            return True
        return abs(exact - limit) > 1e-9 * exact

    # Only the zeros that a slider or a preset can give are tried. Any other is not trusted.
    tried = {s.name for s in explorer.sliders if s.low == 0}
    for each in (model, *explorer.presets.values()):
        tried |= {name for name, value in each.parameters.items() if value == 0}
    rates = [*system.lines, *(x for x in model.compartments if x in tried)]
    unless = [name for name in rates if name not in tried or misleads(name)]
    return {"size": result.F.rows, "entries": [tree(e) for e in entries], "unless": unless}


def r0_answer(explorer: Explorer, model: Model, formulas: dict[str, Any] | None) -> dict[str, Any]:
    """R0 from each date on, and any note; nothing if the browser can work it out."""
    values = {**model.parameters, **model.initial}
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as doubts:
        try:
            spans = periods(model, *explorer.times[[0, -1]])
            needed = [(formulas or {}).get(pattern) for *_, pattern in spans]
            if all(each and all(values[x] for x in each["unless"]) for each in needed):
                return {}
            dated = system_of(model).depends_on_time and _by_period(model)
            found = [[start, r0(model, at=t if dated else None)] for start, t, _ in spans]
        except (ModelError, SolverError) as error:
            return {"r0": None, "note": f"No R₀: {error}."}
    notes = dict.fromkeys(f"Note: {doubt.message}." for doubt in doubts)
    return {"r0": found[0][1], "later": found[1:], "note": " ".join(notes)}
