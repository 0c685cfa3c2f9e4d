"""The outcome of an attempt at a proof."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp

from smokelib.display import Shown

_STRENGTH = {"sampled": 0, "numeric": 1, "exact": 2}
_PATIENCE = 2


@dataclass(frozen=True)
class Check(Shown):
    """Whether a property holds, how that is known, and on what conditions.

    A check is truthy only if it holds. A ledger takes one as a claim, with its evidence.

    Attributes
    ----------
    holds
        True, False, or None if we cannot tell.
    evidence
        `"exact"` for algebra that covers all positive parameter values, `"numeric"` for a
        result that rests on some particular value, if only a zero, and `"sampled"` where a
        search found no counterexample, which is not a proof.
    reason
        Why, in words, with every condition. A parameter that the model uses as `1 - p` is taken
        to be at most 1, unless its value is above that, and the reason says so.
    counterexample
        Values by name at which the property fails, if some were found.
    formulas
        The formulas that the check rests on, each under its label in LaTeX.
    """

    holds: bool | None
    evidence: str
    reason: str
    counterexample: dict[str, float] | None = None
    formulas: dict[str, sp.Basic] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return self.holds is True


def all_of(checks: Iterable[Check]) -> Check:
    """The weakest of several checks that must all hold.

    It stops at one that fails, or after a few that cannot tell, since those take longest.
    """
    seen = []
    for check in checks:
        seen.append(check)
        if check.holds is False:
            return check
        if sum(each.holds is None for each in seen) > _PATIENCE:
            break
    return min(seen, key=lambda check: (bool(check), _STRENGTH.get(check.evidence, 0)))
