"""The outcome of an attempt at a proof."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp

from smokelib.display import Shown


@dataclass(frozen=True)
class Check(Shown):
    """Whether a property `holds` (None if we cannot tell), and why.

    `evidence` is "exact" for algebra, "numeric" for a calculation at particular values, and
    "sampled" where a search found no counterexample, which is not a proof. A check is
    truthy only if it holds.
    """

    holds: bool | None
    evidence: str
    reason: str
    counterexample: dict[str, float] | None = None
    formulas: dict[str, sp.Basic] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.holds is True


def all_of(checks: Iterable[Check]) -> Check:
    """The weakest of several checks that must all hold."""
    order = [False, None, True]
    return min(checks, key=lambda check: (order.index(check.holds), check.evidence == "exact"))
