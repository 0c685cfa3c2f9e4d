"""Turn a model's formulas into fast functions of floats."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from smokelib.analysis._numerics.values import parameter_vector
from smokelib.expressions import TIME
from smokelib.model import Model, system_of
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
