"""The values for which a proof about a model is tried, and the words that state them."""

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from smokelib.analysis._numerics.values import shares
from smokelib.errors import ModelError
from smokelib.model import Model, exact_parameters, system_of
from smokelib.sizes import substitute
from smokelib.system import System

UNDEFINED = (sp.nan, sp.zoo, sp.oo, -sp.oo)


@dataclass(frozen=True)
class Conditions:
    """A general proof takes parameters to be positive, and `shares` to lie between 0 and 1.

    `edges` holds those of the model's `values` that it misses: zeros, and shares that are 1.
    """

    values: dict[sp.Symbol, sp.Rational]
    edges: dict[sp.Symbol, sp.Rational]
    shares: list[str]
    lacking: list[str]
    timed: bool

    def in_general(self, *, at_edges: bool = False) -> str:
        """The scope of a proof for all values, or for all but those that are at an edge."""
        if at_edges and self.edges:
            free = [name for name in self.shares if sp.Symbol(name) not in self.edges]
            return f"where {self._edges()}, for all positive values of the rest{self._limits(free)}"
        return f"for all positive parameter values{self._limits(self.shares)}"

    def at_values(self) -> str:
        """The scope of a proof at the model's values."""
        where = f", where {self._edges()}" if self.edges else ""
        others = f", and any positive {', '.join(self.lacking)}" if self.lacking else ""
        free = [name for name in self.shares if name in self.lacking]
        return f"at the model's parameter values{where}{others}{self._limits(free)}"

    def _edges(self) -> str:
        return " and ".join(f"{name} = {value}" for name, value in self.edges.items())

    def _limits(self, names: list[str]) -> str:
        limits = f", with {', '.join(names)} at most 1" if names else ""
        return limits + (", from t = 0 on" if self.timed else "")


def conditions(model: Model) -> Conditions:
    # A copy without its counters is equal to the model, so the system is part of the key.
    return _conditions(model, system_of(model))


@lru_cache(maxsize=16)
def _conditions(model: Model, system: System) -> Conditions:
    values, fractions = exact_parameters(model), shares(model)
    edges = {
        p: value
        for p, value in values.items()
        if p.name in system.lines and (value == 0 or (value == 1 and p.name in fractions))
    }
    lacking = [name for name in system.lines if name not in model.parameters]
    return Conditions(values, edges, fractions, lacking, system.depends_on_time)


def put(formula: sp.Expr, values: dict) -> sp.Expr:
    """A formula with values put in; NaN if it is then undefined, or too large for algebra."""
    try:
        result = substitute(formula, values) if values else formula
    except (ModelError, TypeError, ValueError):
        return sp.nan
    return sp.nan if result.has(*UNDEFINED) else result
