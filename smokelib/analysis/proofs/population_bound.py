"""Does the population stay bounded?"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from smokelib.analysis.proofs.check import Check
from smokelib.analysis.proofs.coefficients import FEW_TERMS, QUICK, attempt, proved_sign, unwieldy
from smokelib.analysis.proofs.conditions import conditions, put
from smokelib.analysis.proofs.positivity import positivity
from smokelib.analysis.proofs.sign import non_negative
from smokelib.arguments import chosen
from smokelib.expressions import TIME
from smokelib.model import Model, system_of
from smokelib.sizes import extent, terms

_CANDIDATES = 3
_START = sp.Symbol("N_0")


@dataclass(frozen=True)
class Bound(Check):
    """A check that a total `N` never exceeds the larger of `N(0)` and `bound`.

    Attributes
    ----------
    holds
        True if a bound was proved, and None if none was found.
    evidence
        `"exact"` if it holds for all positive parameter values, and `"numeric"` if it was
        proved only at the model's.
    reason
        Why it holds, with every condition.
    counterexample
        Always None, since failing to find a bound does not show that there is none.
    formulas
        The derivative and the bound, each under its label in LaTeX.
    derivative
        `dN/dt`, in symbols.
    bound
        A formula in the parameters, the symbol `N_0` if the total cannot grow, or None.
    """

    derivative: sp.Expr = sp.S.Zero
    bound: sp.Expr | None = None


def population_bound(model: Model, compartments: Iterable[str] | None = None) -> Bound:
    r"""A bound on the total of some compartments.

    It looks for constants `A` and `m > 0` such that the total `N` obeys

    .. math:: \frac{dN}{dt} \le A - mN, \quad \text{and so} \quad N \le \max(N(0), A/m)

    Parameters
    ----------
    model
        The model. It needs no values.
    compartments
        The names to add up; all of them by default.

    Returns
    -------
    Bound
        A check with the `derivative` of the total and its `bound`. A total that cannot grow has
        the bound `N(0)`, written `N_0`.

    Notes
    -----
    `A` is the inflow to an empty population, and `m` the least rate of loss from it. So a bound
    that comes from crowding alone, as in logistic growth, is not found, nor one whose inflow
    varies in time. If `m` is positive only for some values, or the proof needs a parameter to
    be zero, the evidence is numeric and the reason gives the condition. It also says if the
    proof needs compartments to stay non-negative, and `positivity` has not shown that they do.

    Examples
    --------
    >>> import smokelib as sl
    >>> sl.population_bound(sl.load("sir_fatal")).bound
    B/d
    >>> births = sl.Model("-> S : A + b*S\nS -> : mu*S", [], {"A": 1, "b": 0.1, "mu": 0.2})
    >>> sl.population_bound(births).reason
    "the total falls when above the bound, provided that b < mu, at the model's parameter values"
    """
    system = system_of(model)
    names = chosen(compartments or model.compartments, model.compartments, "compartment")
    members = list(map(sp.Symbol, names))
    total = _multiplied_out(sp.Add(*(system.equations[name] for name in names)), system.states)

    def result(check: Check, bound: sp.Expr | None, slack: sp.Expr = sp.S.Zero) -> Bound:
        reason = check.reason
        if slack.has(*system.states) and proved_sign(slack) != 0:
            stays = positivity(model)
            if not stays or stays.evidence not in ("exact", check.evidence):
                reason += ", for as long as no compartment is negative"
        formulas = {r"\frac{dN}{dt}": total} | ({} if bound is None else {r"N_{\max}": bound})
        return Bound(check.holds, check.evidence, reason, None, formulas, total, bound)

    if total == 0:
        return result(Check(True, "exact", "the total is constant"), _START)
    found = []
    for inflow, rate in _candidates(model, total, members):
        slack = inflow - rate * sp.Add(*members) - total
        if check := _falls(model, rate, slack):
            found.append((check, inflow / rate, slack))
            if check.evidence == "exact":
                return result(*found[-1])
    if check := non_negative(model, -total):
        check = replace(check, reason=f"the total never rises, {check.reason}")
        found.insert(0 if check.evidence == "exact" else len(found), (check, _START, total))
    if found:
        return result(*found[0])
    return result(Check(None, "exact", "no bound of the form dN/dt ≤ A − mN was found"), None)


def _multiplied_out(total: sp.Expr, states: Sequence[sp.Symbol]) -> sp.Expr:
    """The total as a sum of simple terms, with any that would be too many left whole."""
    small: list[sp.Expr] = []
    large: list[sp.Expr] = []
    for term in sp.Add.make_args(total):
        (small if terms(term) <= 4 * FEW_TERMS and not unwieldy(term) else large).append(term)
    rest = sp.Add(*small)
    expand = sp.expand if rest.is_polynomial(*states) else sp.expand_mul
    opened = attempt(QUICK, lambda: expand(rest))
    total = sp.Add(rest if opened is None else opened, *large)
    return sp.S.Zero if proved_sign(total) == 0 else total


def _candidates(
    model: Model, total: sp.Expr, members: Sequence[sp.Symbol]
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Pairs (A, m) to try, with the least m first. Neither depends on the state or on time."""
    given = conditions(model)
    empty = dict.fromkeys(system_of(model).states, sp.S.Zero)

    def order(rate: sp.Expr) -> tuple[float, int]:
        value = put(rate, given.values)
        return float(value) if value.is_comparable else float("inf"), extent(rate).nodes

    def rates_of(form: sp.Expr) -> list[sp.Expr]:
        parts = [(term, term.free_symbols) for term in sp.Add.make_args(form)]
        slopes = [sp.Add(*(term.diff(x) for term, used in parts if x in used)) for x in members]
        rates = dict.fromkeys(put(-slope, empty | {TIME: sp.S.Zero}) for slope in slopes)
        return sorted((rate for rate in rates if rate not in (0, sp.nan)), key=order)

    for form in dict.fromkeys([total, put(total, given.edges)]):
        inflow = put(form, empty)
        if inflow not in (0, sp.nan) and not inflow.has(TIME):
            rates = attempt(QUICK, lambda form=form: rates_of(form))  # type: ignore[misc]
            yield from ((inflow, rate) for rate in (rates or [])[:_CANDIDATES])


def _falls(model: Model, rate: sp.Expr, slack: sp.Expr) -> Check | None:
    """The proof that `rate` is positive and `slack` is not negative, if there is one."""
    given = conditions(model)
    always = proved_sign(rate, given.shares) == 1
    general = always and proved_sign(put(rate, given.edges), given.shares) == 1
    if not general and proved_sign(put(rate, given.values), given.shares) != 1:
        return None
    check = non_negative(model, slack, general=general)
    gains = sp.Add(
        *(term for term in sp.Add.make_args(-rate) if not term.could_extract_minus_sign())
    )
    proviso = "" if always else f"provided that {gains} < {rate + gains}, "
    return replace(check, reason=f"the total falls when above the bound, {proviso}{check.reason}")
