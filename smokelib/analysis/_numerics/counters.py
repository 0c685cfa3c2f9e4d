"""Compartments that only keep a tally, such as of cases or deaths, and models without them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType

import sympy as sp

from smokelib.analysis._numerics.conservation import conserved
from smokelib.flows import Flow
from smokelib.model import Model, system_of
from smokelib.system import System


def with_system(model: Model, system: System) -> Model:
    """The model's values on another system. It keeps the old text, so it is for inner use."""
    initial = {name: value for name, value in model.initial.items() if name in system.written}
    copy = object.__new__(Model)
    vars(copy).update(vars(model), _system=system, initial=MappingProxyType(initial))
    return copy


def rewritten(
    system: System, change: Callable[[sp.Expr], sp.Expr], without: Collection[str] = ()
) -> System:
    """A system with `change` applied to every rate, and `without` some compartments."""

    def end(name: str | None) -> str | None:
        return None if name in without else name

    flows = [Flow(end(f.source), end(f.target), f.rate) for f in system.given_flows]
    return replace(
        system,
        written={x: change(side) for x, side in system.equations.items() if x not in without},
        given_flows=tuple(
            replace(f, rate=change(system.expand(f.rate))) for f in flows if f.source or f.target
        ),
    )


def sinks(model: Model) -> tuple[str, ...]:
    """The uninfected compartments that affect no rate, apart from those of other sinks."""
    return _sinks(system_of(model), model.infected)


@lru_cache(maxsize=256)
def _sinks(system: System, infected: tuple[str, ...]) -> tuple[str, ...]:
    uses = {x: {s.name for s in side.free_symbols} for x, side in system.equations.items()}
    while idle := uses.keys() - set(infected).union(*uses.values()):
        uses = {x: used for x, used in uses.items() if x not in idle}
    return tuple(x for x in system.written if x not in uses) if uses else ()


def without_counters(model: Model) -> Model:
    """The model without the sinks that can grow for ever while all else is steady.

    A sink that a conserved total ties to the rest, as it does R in the closed SIR model, stays.
    """
    idle = sinks(model)
    return with_system(model, _without_counters(system_of(model), idle)) if idle else model


@lru_cache(maxsize=256)
def _without_counters(system: System, idle: tuple[str, ...]) -> System:
    rest = [name for name in system.written if name not in idle]
    # The basis is in echelon form, so a total with one sink alone in it appears as a row.
    totals = conserved([system.equations[name] for name in (*idle, *rest)], system.states)
    held = [[name for name, weight in zip(idle, row, strict=False) if weight] for row in totals]
    counters = [name for name in idle if [name] not in held]
    return rewritten(system, lambda rate: rate, counters) if counters else system
