"""A compartmental model: its text, its values and its labels. Immutable."""

import html
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import sympy as sp

from smokelib.arguments import amount, chosen, interval, names_in, pair, table, words
from smokelib.display import Shown
from smokelib.errors import ModelError, listed, unknown, warn
from smokelib.expressions import TIME, as_text, exact, number
from smokelib.flows import Flow
from smokelib.links import Parameters, link, links, unlinked, worked_out
from smokelib.sizes import can_typeset, extent, substitute
from smokelib.spelling import check_parameters
from smokelib.switches import held
from smokelib.system import System, read_formula, read_system

_TABLES = ("parameters", "initial", "labels", "units", "ranges", "positions")
_MAX_WARNINGS = 10


class Model(Shown):
    r"""A system of differential equations, written as flows between compartments.

    Each compartment gains what flows into it and loses what flows out:

    .. math:: \frac{dx}{dt} = \sum_{\text{into } x} \text{rate}
              - \sum_{\text{out of } x} \text{rate}

    Parameters
    ----------
    flows
        The text. Each line is a flow (`S -> I : beta*S*I/N`, with an end left empty for births
        or deaths), an equation (`dS/dt = ...`) or a definition (`N = S + I`). Equations may be
        pasted as a paper prints them, or as LaTeX in a raw string.
    infected
        The compartments that carry the habit.
    parameters
        Values by name: numbers, or arithmetic as text such as `"1/79.8"`. None may be negative.
        They are optional until a number is asked for.
    initial
        The starting value of each compartment, on the same terms.
    title
        A heading for displays and reports.
    time_unit
        A word such as `"year"`, for axes.
    labels
        What each name means.
    units
        The unit of each name. Units are shown, not checked.
    ranges
        The `(low, high)` limits of the slider for each name.
    positions
        Where the diagram puts each compartment, as `(x, y)`.

    Attributes
    ----------
    text
        The flows as they were written. Every other argument is kept under its own name.

    Notes
    -----
    A model cannot be changed; `with_values` gives a copy. In a notebook it shows its diagram,
    equations and values. The text is parsed and never run as code. A delay is refused, and
    other text with two readings, such as `beta(N)`, gives a warning that names both.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.Model("S -> I : beta*S*I\nI -> S : gamma*I", ["I"], {"beta": 0.3})
    >>> model.equations["I"]
    I*S*beta - I*gamma
    """

    text: str
    title: str
    time_unit: str
    infected: tuple[str, ...]
    parameters: Mapping[str, float]
    initial: Mapping[str, float]
    labels: Mapping[str, str]
    units: Mapping[str, str]
    ranges: Mapping[str, tuple[float, float]]
    positions: Mapping[str, tuple[float, float]]
    _system: System

    def __init__(
        self,
        flows: str,
        infected: Iterable[str] = (),
        parameters: Mapping[str, Any] | None = None,
        initial: Mapping[str, Any] | None = None,
        *,
        title: str = "",
        time_unit: str = "",
        labels: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
        ranges: Mapping[str, Any] | None = None,
        positions: Mapping[str, Any] | None = None,
    ) -> None:
        given = table(parameters, "parameters")
        infected = list(infected) if isinstance(infected, Iterator) else infected
        mentioned = names_in(infected, initial, labels, units, ranges, positions)
        system = read_system(words(flows, "flows"), frozenset(given), mentioned)
        check_parameters(system, given)
        compartments = list(system.written)
        settable = [*compartments, *system.lines, *given]
        names = [*settable, *system.definitions]
        tables: dict[str, dict[str, Any]] = {
            "parameters": {k: amount(v, f"parameter {k!r}") for k, v in given.items()},
            "initial": {
                k: amount(v, f"the initial value of {k!r}")
                for k, v in table(initial, "initial", compartments).items()
            },
            "labels": {k: words(v, "a label") for k, v in table(labels, "labels", names).items()},
            "units": {k: words(v, "a unit") for k, v in table(units, "units", names).items()},
            "ranges": {k: interval(v, k) for k, v in table(ranges, "ranges", settable).items()},
            "positions": {
                k: pair(v, f"the position of {k!r}")
                for k, v in table(positions, "positions", compartments).items()
            },
        }
        tables["parameters"] = Parameters(tables["parameters"], flows, system.meanings)
        vars(self).update(
            {key: MappingProxyType(entries) for key, entries in tables.items()},
            text=flows,
            title=words(title, "title"),
            time_unit=words(time_unit, "time_unit"),
            infected=chosen(infected, compartments, "infected compartment"),
            _system=system,
        )
        for doubt in system.doubts[:_MAX_WARNINGS]:
            warn(doubt)
        if (more := len(system.doubts) - _MAX_WARNINGS) > 0:
            warn(f"the text has two readings in {more:,} more places")

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names of the compartments, in order of first appearance."""
        return tuple(self._system.written)

    @property
    def equations(self) -> Mapping[str, sp.Expr]:
        """Each compartment's right-hand side in SymPy, by name, with the definitions put in."""
        return MappingProxyType(self._system.equations)

    @property
    def flows(self) -> tuple[Flow, ...]:
        """Each flow's `source`, `target` and `rate`; worked out if equations were given."""
        system = self._system
        return tuple(Flow(f.source, f.target, system.expand(f.rate)) for f in system.flows)

    def expr(self, text: str, /, **abbreviations: Any) -> sp.Expr:
        """A SymPy formula from text in the model's names, with its definitions put in.

        Parameters
        ----------
        text
            The formula, in the notation of a rate. An unknown name is refused.
        **abbreviations
            Further names and their meanings, as text or SymPy. Each may use earlier ones.

        Returns
        -------
        sympy.Expr
            The formula in compartments, parameters and the time `t`.

        Examples
        --------
        >>> import smokelib as sl
        >>> sl.load("sir_endemic").expr("beta*N/k", k="b + gamma")
        beta*(I + R + S)/(b + gamma)
        """
        meanings: dict[sp.Symbol, sp.Expr] = {}
        for name, value in abbreviations.items():
            if isinstance(value, str):
                value = read_formula(value, self._system, self.parameters, meanings)
            try:
                meanings[sp.Symbol(name)] = sp.sympify(value, strict=True)
            except sp.SympifyError:
                raise ModelError(f"{name!r} must stand for a formula, not {value!r:.60}") from None
        return read_formula(text, self._system, self.parameters, meanings)

    def evaluate(self, formula: str | sp.Expr, /, **state: float) -> float:
        """The value of a formula at the model's parameters, and at a state.

        Parameters
        ----------
        formula
            Text in the model's names, or a SymPy formula.
        **state
            A value for each compartment in the formula, and for `t`. The initial values are
            not used. A parameter that is named here overrides the model's.

        Returns
        -------
        float
            The value. One that is not finite and real is refused.

        Notes
        -----
        The arithmetic is exact, or to 60 digits where exact numbers would be too long.

        Examples
        --------
        >>> import smokelib as sl
        >>> sl.load("sir").evaluate("beta*S/gamma", S=1000)
        2.5
        """
        value = as_expression(self, formula)
        needed = [x.name if type(x) is sp.Symbol else str(x) for x in _symbols(value)]
        state = table(state, "the state", [*self.compartments, *self._system.lines, *needed])
        given = {sp.Symbol(k): exact(number(v, repr(k))) for k, v in state.items()}
        require(self, needed, {**self.parameters, **state})
        values = exact_parameters(self) | given
        try:
            result = substitute(value, values)
        except ModelError:
            result = substitute(value, {x: sp.Float(v, 60) for x, v in values.items()})
        # Even to print a number such as exp(10^300) would take too long.
        if (size := abs(result.evalf())).is_Float and size > 1e308:
            raise ModelError("at these values the formula is too large to be a finite number")
        return number(result, "at these values the formula")

    def with_values(self, /, **values: Any) -> "Model":
        """A copy with other values for some parameters or initial compartments.

        Parameters
        ----------
        **values
            The new values by name: numbers, or arithmetic as text. A value for `t` holds the rates
            for ever as they are at that time.

        Returns
        -------
        Model
            The copy. The original is left as it was.

        Examples
        --------
        >>> import smokelib as sl
        >>> other = sl.load("sir").with_values(gamma="1/4", I=1)
        >>> other.parameters["gamma"], other.initial["I"]
        (0.25, 1.0)
        """
        if TIME.name in values:
            at = number(values.pop(TIME.name), "the time t")
            return _at_time(self.with_values(**values), at)
        parameters = Parameters(self.parameters, self.text, self._system.meanings)
        initial = dict(self.initial)
        values, linked = table(values, "values"), links(self.text)
        for name, value in values.items():
            if name in self._system.written:
                initial[name] = amount(value, f"the initial value of {name!r}")
            elif name in self._system.lines or name in parameters or name in linked:
                parameters[name] = amount(value, f"parameter {name!r}")
            elif name in self._system.definitions:
                raise ModelError(f"{name!r} is a definition; set the values that it is made of")
            else:
                raise unknown("name", name, [*self._system.lines, *self.compartments])
        copy = object.__new__(type(self))
        vars(copy).update(
            vars(self), parameters=MappingProxyType(parameters), initial=MappingProxyType(initial)
        )
        return _relinked(self, copy, values) if linked else copy

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Model cannot be changed; use with_values to get a copy")

    def __getstate__(self) -> dict[str, Any]:
        return arguments_of(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, **state)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self.text, self.infected, frozenset(self.parameters.items())))

    def __repr__(self) -> str:
        rows = [f"d{name}/dt = {_shown(side)}" for name, side in self._system.written.items()]
        rows += [f"{name} = {_shown(value)}" for name, value in self._system.definitions.items()]
        rows += [f"{name} = {value:g}" for name, value in self.parameters.items()]
        rows += [f"{name}(0) = {value:g}" for name, value in self.initial.items()]
        return "\n  ".join([f"Model {self.title}".strip(), *rows])

    def _repr_html_(self) -> str | None:
        formulas = [*self._system.written.values(), *self._system.definitions.values()]
        if all(map(can_typeset, formulas)):
            return super()._repr_html_()
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(repr(self))}</pre>'


def _shown(formula: sp.Expr) -> str:
    return as_text(formula, ordered=can_typeset(formula))


def system_of(model: Model) -> System:
    """The structure behind a model, after checking that it is one."""
    if not isinstance(model, Model):
        raise ModelError(f"expected a Model, not {model!r:.60}; sl.load and sl.Model make one")
    return model._system


def exact_parameters(model: Model) -> dict[sp.Symbol, sp.Rational]:
    """Each parameter that has a value, as a fraction, for algebra without rounding.

    A long number in an exponent stays a decimal, since SymPy would work out 2^(10^9) in full.
    """
    values = {sp.Symbol(name): exact(value) for name, value in model.parameters.items()}
    long = [p for p in model._system.exponents & values.keys() if extent(values[p]).bits > 9]
    return values | {p: sp.Float(values[p], 40) for p in long}


def arguments_of(model: Model) -> dict[str, Any]:
    """Plain values from which `Model(**arguments)` makes the same model."""
    system_of(model)
    head = {"title": model.title, "time_unit": model.time_unit, "infected": list(model.infected)}
    return head | {"flows": model.text} | {key: dict(getattr(model, key)) for key in _TABLES}


def as_expression(model: Model, formula: Any) -> sp.Expr:
    """A SymPy expression from text in the model's names, a number, or an expression."""
    if isinstance(formula, sp.Expr):
        # A symbol with assumptions, such as positive=True, still means the model's name.
        names = {x: sp.Symbol(x.name) for x in _symbols(formula) if type(x) is sp.Symbol}
        formula = formula.xreplace({x: plain for x, plain in names.items() if x != plain})
        system = system_of(model)
        return system.expand(formula) if system.meanings.keys() & names.values() else formula
    return model.expr(formula) if isinstance(formula, str) else exact(number(formula, "a formula"))


@lru_cache(maxsize=256)
def _symbols(formula: sp.Expr) -> frozenset[sp.Symbol]:
    """The free symbols, for which SymPy would search the whole formula each time."""
    return frozenset(formula.free_symbols)


def require(model: Model, needed: Iterable[object], values: Mapping[str, float]) -> None:
    """Raise an error that names whichever of the `needed` values are lacking."""
    if lacking := sorted(name for name in map(str, needed) if name not in values):
        what = "initial value" if set(lacking) <= set(model.compartments) else "value"
        raise ModelError(
            f"no {what} for {listed(lacking)}; "
            f"give one in the model, or with model.with_values({lacking[0]}=...)"
        )


def set_free(model: Model, names: Collection[str]) -> Model:
    """The model with those `names` that SBML works out made ordinary parameters, to be varied."""
    system_of(model)
    linked = links(model.text)
    own = [name for name in linked if linked[name] == name and name in names]
    return model.with_values(**{name: model.parameters[name] for name in own}) if own else model


def following_starts(model: Model, varied: Iterable[str]) -> dict[str, sp.Expr]:
    """The formula for each initial value that SBML works out from the `varied` parameters."""
    varied = set(map(sp.Symbol, varied))
    starts = {k: model._system.expand(sp.Symbol(v)) for k, v in links(model.text).items()}
    return {
        name: formula
        for name, formula in starts.items()
        if name in model.initial and sp.Symbol(name) not in varied and formula.free_symbols & varied
    }


def _at_time(model: Model, at: float) -> Model:
    """The model written out again, with a number in place of the time."""
    system, targets = model._system, {name: x for x, name in links(model.text).items()}
    flows = [(f"{f.source or ''} -> {f.target or ''} :", f.rate) for f in system.given_flows]
    rows = [(f"{name} =", formula) for name, formula in system.definitions.items()]
    rows += flows or [(f"d{name}/dt =", side) for name, side in system.written.items()]
    if not any(formula.has(TIME) for _, formula in rows):
        return model
    lines, names = [], {*system.written, *system.definitions, *model.parameters}
    for head, formula in rows:
        formula = held(formula, {TIME: exact(at)})
        names |= {x.name for x in formula.free_symbols}
        line, target = f"{head} {as_text(formula)}", targets.get(head.removesuffix(" ="))
        lines.append(link(line, target) if target else line)
    arguments = arguments_of(model) | {"flows": "\n".join(lines)}
    for key in ("labels", "units", "ranges"):
        arguments[key] = {name: x for name, x in arguments[key].items() if name in names}
    return Model(**arguments)


def _relinked(before: Model, after: Model, given: Mapping[str, Any]) -> Model:
    """A copy being made, with the `given` names unlinked and the starts that they feed moved."""
    if (text := unlinked(after.text, given)) != after.text:
        after = Model(**arguments_of(after) | {"flows": text})
    changed = {k for k, v in after.parameters.items() if before.parameters.get(k) != v}
    initial = dict(after.initial)
    for name, definition in links(text).items():
        formula = after._system.expand(sp.Symbol(definition))
        if name in initial and changed & {x.name for x in formula.free_symbols}:
            require(after, formula.free_symbols, after.parameters)
            what = f"the initial value of {name!r}"
            initial[name] = amount(worked_out(formula, after.parameters, what), what)
    vars(after)["initial"] = MappingProxyType(initial)
    return after
