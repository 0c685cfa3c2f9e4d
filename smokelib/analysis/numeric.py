"""Turn a model's formulas into fast functions of floats."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from smokelib.errors import ModelError
from smokelib.expressions import TIME, exact
from smokelib.model import Model, require, system_of
from smokelib.system import System


def compiled(
    system: System, formulas: tuple[sp.Expr, ...], module: str = "math"
) -> Callable[..., list]:
    """`formulas` as one function of (state, parameters, time) that returns a list.

    The `math` module is quickest for single points; `numpy` takes arrays of them.
    """
    return lambdified((system.states, system.parameters, TIME), formulas, module)


@lru_cache(maxsize=1024)
def lambdified(arguments: tuple, formulas: tuple[sp.Expr, ...], module: str) -> Callable[..., list]:
    """A function of `arguments`, each of which is a symbol or a tuple of them."""
    # Generated code sees only these stand-ins, never a name that a user chose.
    names = {x: sp.Symbol(f"x{i}") for i, x in enumerate(sp.flatten(arguments))}
    body = [sp.S(formula).xreplace(names) for formula in formulas]
    renamed = [[names[x] for x in a] if isinstance(a, tuple) else names[a] for a in arguments]
    return sp.lambdify(renamed, body, [{"DiracDelta": lambda *_: 0}, module], docstring_limit=0)


@lru_cache(maxsize=256)
def derivatives(formulas: tuple[sp.Expr, ...], by: tuple[sp.Symbol, ...]) -> sp.ImmutableMatrix:
    """The Jacobian of `formulas`, quick where most entries are zero."""
    rows = [(formula, formula.free_symbols) for formula in formulas]
    entries = [_diff(formula, x) if x in used else 0 for formula, used in rows for x in by]
    return sp.ImmutableMatrix(len(formulas), len(by), entries)


def _diff(formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
    # SymPy writes the derivative of I^p as p I^p / I, which cannot be evaluated at I = 0.
    powers = any(not power.exp.is_number for power in formula.atoms(sp.Pow))
    return sp.powsimp(formula.diff(x), deep=True) if powers else formula.diff(x)


def at_zero(model: Model, formula: Any, state: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """A formula at a state with empty compartments, where I^p needs the value of p."""
    powers = [power for power in formula.atoms(sp.Pow) if state.get(power.base) == 0]
    exponents = set().union(*(power.exp.free_symbols for power in powers))
    values = {p: exact(model.parameters[p.name]) for p in exponents if p.name in model.parameters}
    return formula.xreplace(values).xreplace(state)


def switched_off(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The parameters that are zero, which a proof for positive values does not cover."""
    return {sp.Symbol(name): sp.S.Zero for name, value in model.parameters.items() if value == 0}


def parameter_vector(model: Model) -> list[float]:
    system = system_of(model)
    require(model, system.lines, model.parameters)
    return [model.parameters[name] for name in system.lines]


def initial_vector(model: Model) -> list[float]:
    require(model, model.compartments, model.initial)
    return [model.initial[name] for name in model.compartments]


def exact_values(model: Model) -> dict[sp.Symbol, sp.Rational]:
    """Every parameter as a fraction, for algebra without rounding."""
    return dict(zip(system_of(model).parameters, map(exact, parameter_vector(model)), strict=True))


def function_of_state(
    model: Model, formulas: Any
) -> Callable[[Sequence[float] | np.ndarray], np.ndarray]:
    """A matrix or sequence of formulas as a function of the state. NaN where undefined."""
    shape = formulas.shape if isinstance(formulas, sp.MatrixBase) else (len(formulas),)
    function = compiled(system_of(model), tuple(formulas))
    parameters = parameter_vector(model)

    def at(state: Sequence[float] | np.ndarray) -> np.ndarray:
        try:
            values = function(np.asarray(state, float).tolist(), parameters, 0.0)
            return np.array(values, float).reshape(shape)
        except (ArithmeticError, ValueError, TypeError):
            return np.full(shape, np.nan)

    return at


def autonomous(model: Model, purpose: str) -> System:
    """The model's system, provided that its rates do not depend on time."""
    system = system_of(model)
    if system.depends_on_time:
        raise ModelError(f"{purpose} needs rates that do not depend on the time t")
    return system


def magnitude(formula: sp.Expr) -> sp.Expr:
    """The formula with every term made positive: the size of what cancels in it."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(magnitude, formula.args))
    # Python's abs, since SymPy's would rewrite its argument as a complex number.
    return abs(formula) if formula.is_number else sp.Function("abs")(formula)


def at_random(formula: Any) -> Any:
    """A formula or matrix with every symbol set to an unremarkable fraction near one half."""
    symbols = sorted(formula.free_symbols, key=sp.default_sort_key)
    return formula.xreplace(
        {x: sp.Rational(50 + i, sp.prime(26 + i)) for i, x in enumerate(symbols)}
    )


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ModelError(f"seed must be a whole number from 0 up, or None, not {seed!r}") from None
