"""Which flows count as new cases."""

import sympy as sp

from smokelib.analysis._numerics.values import autonomous
from smokelib.errors import ModelError, listed
from smokelib.flows import Flow
from smokelib.model import Model, exact_parameters, system_of


def new_cases(model: Model) -> list[Flow]:
    """The flows that enter an infected compartment from outside the infected set."""
    autonomous(model, "R0")
    if not model.infected:
        raise ModelError(
            "name the compartments that carry the habit with infected=[...] or --infected"
        )
    found = [
        flow
        for flow in model.flows
        if flow.target in model.infected
        and flow.source not in model.infected
        and not _is_progression(model, flow)
    ]
    if not found:
        raise ModelError("no flow enters the infected compartments, so there are no new cases")
    _check_invariant(model)
    return found


def _is_progression(model: Model, flow: Flow) -> bool:
    """In bare equations, the loss that feeds a gain a*E can be hidden inside a lumped rate."""
    system = system_of(model)
    inside = flow.rate.free_symbols & set(system.states)
    if system.given_flows or flow.source or len(inside) != 1:
        return False
    origin = inside.pop()
    # The gain a*y is infection after all if it is the first half of a*y*(1 - x).
    saturates = any(f.source == flow.target and f.rate.has(origin) for f in model.flows)
    linear = not flow.rate.diff(origin).has(origin)
    return linear and not saturates and origin.name in set(model.infected) - {flow.target}


def _check_invariant(model: Model) -> None:
    """R0 is a threshold only if a population without the habit stays without it."""
    infected = tuple(map(sp.Symbol, model.infected))
    values = exact_parameters(model)
    for name in model.infected:
        leak = sp.S(model.equations[name].xreplace(dict.fromkeys(infected, sp.S.Zero)))
        if sp.S(leak.xreplace(values)) in (0, sp.nan):
            continue
        fed = {flow.target for flow in model.flows if flow.rate.has(*infected)}
        feeders = [x for x in model.compartments if x in fed and leak.has(sp.Symbol(x))]
        cure = f"add {listed(feeders)} to infected" if feeders else "check that rate"
        raise ModelError(
            f"{name!r} changes at the rate {leak} even when no one is infected, "
            f"so R0 is not a threshold; {cure}"
        )
