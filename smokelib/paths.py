"""Keep every released module path importing, and load a module only when it is asked for."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

_ANALYSIS = "smokelib.analysis."

# Each path under smokelib.analysis that has moved, and the modules that now hold its contents.
MOVED = {
    "arclength": "_numerics.arclength",
    "branches": "equilibria.continuation",
    "budget": "_numerics.budget",
    "castillo_chavez": "proofs.castillo_chavez",
    "centre_manifold": "equilibria.bifurcation",
    "conservation": "_numerics.conservation",
    "ensembles": "dynamics.ensemble",
    "equilibrium": "equilibria.equilibria",
    "fitting": "inference.fit",
    "free_state": "threshold.free_state",
    "gillespie": "dynamics.stochastic",
    "identity": "proofs.identical",
    "invariance": "proofs.positivity proofs.population_bound",
    "least_squares": "_numerics.least_squares",
    "lyapunov": "proofs.lyapunov",
    "new_cases": "threshold.new_cases",
    "numeric": "_numerics.compiled _numerics.algebra _numerics.values",
    "reproduction": "threshold.next_generation threshold.r0",
    "roots_exact": "_numerics.roots_exact",
    "roots_search": "_numerics.roots_search",
    "sampling": "inference.latin_hypercube inference.prcc inference.sobol",
    "sensitivity": "threshold.sensitivity",
    "signs": "proofs.check proofs.sign",
    "simulation": "dynamics.simulate _numerics.integrate",
    "stability": "equilibria.jacobian equilibria.hurwitz equilibria.classify",
    "sweep": "control.forward_backward",
}


class _Forwarder:
    """Finds and loads the paths in `MOVED`."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        moved = name.startswith(_ANALYSIS) and name.removeprefix(_ANALYSIS) in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED[module.__name__.removeprefix(_ANALYSIS)].split():
            contents = vars(import_module(_ANALYSIS + home))
            vars(module).update({k: v for k, v in contents.items() if not k.startswith("_")})


sys.meta_path.append(_Forwarder())


def modules_of(package: str) -> Callable[[str], ModuleType]:
    """A `__getattr__` for a package, so that `smokelib.views.style` needs no import of its own."""

    def attribute(name: str) -> ModuleType:
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{package}.{name}"):
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return attribute
