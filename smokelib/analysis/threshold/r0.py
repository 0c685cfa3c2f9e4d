"""The value of R0, which needs no closed form."""

from collections.abc import Iterable, Mapping
from typing import Any

from smokelib.analysis._numerics.values import parameter_vector
from smokelib.analysis.threshold.linearisation import Choices, Linearisation
from smokelib.model import Model


def r0(
    model: Model,
    free_state: Mapping[str, Any] | None = None,
    *,
    new_cases: Iterable[str] | None = None,
) -> float:
    r"""The basic reproduction number at the model's values.

    It counts the new cases that one case causes in a smoking-free population:

    .. math:: R_0 = \rho(F V^{-1}).

    A few cases die out if it is below 1, and spread if it is above.

    Parameters
    ----------
    model
        A model with `infected` compartments and a value for every parameter. A closed population
        also needs its initial state, if R0 depends on its size.
    free_state, new_cases
        The caller's own choices, as for `next_generation`.

    Returns
    -------
    float
        R0. `next_generation`, with the same arguments, shows the new cases and the state behind it.

    Notes
    -----
    It needs no closed form, and warns where two readings give different values. It raises
    `ModelError` if R0 is not a threshold: when the habit starts with no one infected, when some
    never leave the infected compartments, or when a rate depends on time.

    R0 says nothing of larger outbreaks. After a backward `bifurcation`, smoking can persist with
    R0 below 1.

    Examples
    --------
    >>> import smokelib as sl
    >>> model = sl.load("habte2022")
    >>> round(sl.r0(model), 4), round(sl.r0(model.with_values(beta=0.02)), 4)
    (4.6226, 0.1321)
    """
    parameter_vector(model)
    found = Linearisation(model, Choices(free_state, new_cases))
    value = found.value()
    found.warn()
    return value
