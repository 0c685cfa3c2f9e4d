"""The result of a search for global stability, with its theorem or its reason in words."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp

from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.values import shares
from smokelib.analysis.proofs.check import Check
from smokelib.analysis.proofs.ratios import is_rational
from smokelib.analysis.proofs.stability import write_up
from smokelib.analysis.proofs.stability.checker import Certificate
from smokelib.analysis.proofs.stability.formulas import condition, star
from smokelib.analysis.proofs.stability.rivals import Choice, Rest
from smokelib.analysis.proofs.stability.setting import Centred, Setting
from smokelib.analysis.proofs.stability.steps import (
    Maths,
    Step,
    Words,
    as_latex,
    as_text,
    joined,
    listed,
    maths,
    values,
)
from smokelib.analysis.threshold.next_generation import next_generation
from smokelib.errors import ModelError, SolverError
from smokelib.model import Model

Proof = tuple[Centred, Certificate, list]


@dataclass(frozen=True)
class GlobalStability(Check):
    """A check that an equilibrium is stable, and attracts every solution in a region.

    In a notebook it shows the theorem and its proof. `print` gives them as text.

    Attributes
    ----------
    holds
        True if it is proved, False if it is disproved, and None if neither.
    evidence
        `"exact"` if the proof covers all positive parameter values at which there is such an
        equilibrium, and `"numeric"` if the result is for the model's values. Both are checked
        without rounding.
    reason
        What was proved, why it fails, or what was tried.
    counterexample
        If it fails, a second equilibrium, or else the unstable one itself.
    formulas
        If the evidence is exact, `"V"` is the function in symbols, with `S_star` for `S*`, and
        `"condition"` is any inequality that the theorem needs. Otherwise it is empty.
    equilibrium
        The value of each compartment, counters aside, or None if none is in question.
    region
        The starts that the result is about, as text. A compartment that is not named may start
        anywhere.
    function
        If it holds, `V` at the model's values, as a formula in the compartments. Its numbers are
        fractions, and an irrational one is given to 30 digits.
    steps
        The paragraphs that the displays are made from.
    """

    equilibrium: dict[str, float] | None = None
    region: str = ""
    function: sp.Expr | None = None
    steps: tuple[Step, ...] = field(default=(), repr=False)

    def latex(self) -> str:
        """The theorem and its proof, or else the reason, for a document that uses amsmath."""
        return as_latex(self.steps)

    def __str__(self) -> str:
        return as_text(self.steps)


def _name(model: Model, target: Rest) -> str:
    if not model.infected:
        return "the equilibrium"
    smoking = any(target.point[sp.Symbol(name)] for name in model.infected)
    return "the endemic state" if smoking else "the smoking-free state"


def with_proof(
    model: Model, target: Rest, proved: Proof, general: tuple[Proof, Proof] | None, signed: tuple
) -> GlobalStability:
    shown, (system, certificate, _) = general or (proved, proved)
    words: Words = ["For all positive parameter values" if general else "At the model's values"]
    if general and (fractions := shares(model)):
        words += [" with ", *listed(maths(sp.Symbol(p) < 1) for p in fractions)]
    words += [f", {_name(model, target)} is globally asymptotically stable"]
    if starts := write_up.region(*shown[:2], signed):
        words += [" in the region ", *listed(starts)]
    formulas = {}
    if general:
        formulas["V"] = write_up.function(*shown[:2], star)
        words += write_up.existence(shown[0])
    if shown[1].assumed:
        formulas["condition"] = needed = sp.Le(condition(*shown[:2])[1], 1)
        words += [" at which ", maths(needed)]
        if within(1, lambda: _is_r0(model, shown[0], needed.lhs)):
            words += [", that is, ", Maths(r"R_0 \le 1", "R0 ≤ 1")]
    if any(total.rate for total in system.setting.totals):
        words += [". A total that starts elsewhere tends to that level, but is not covered"]
    if counters := [sp.Symbol(x) for x in model.compartments if x not in target.state]:
        words += [". Nothing is claimed of ", *listed(map(maths, counters))]
        words += [", on which no rate depends"]
    reason = joined(*words).plain
    words += [". At the model's values the equilibrium is" if general else ". The equilibrium is"]
    words += [" ", *values(target.state, "_star"), "."]
    words += [] if general else [" Decimals are rounded from the exact numbers that were checked."]
    steps = [Step("Theorem", words)]
    if signed:
        dropped = "No compartment can become negative, so max, min and abs can be left out."
        steps.append(Step("The rates", [dropped]))
    return GlobalStability(
        True,
        "exact" if general else "numeric",
        reason[0].lower() + reason[1:],
        formulas=formulas,
        equilibrium=target.state,
        region=_text(write_up.region(system, certificate, signed)) or "everywhere",
        function=write_up.function(
            system, certificate, lambda x: system.numbers.shown(system.point[x])
        ),
        steps=(*steps, *write_up.proof(*shown)),
    )


def _is_r0(model: Model, system: Centred, ratio: sp.Expr) -> bool:
    """Whether the ratio is R0 or its square, for all values."""
    numbers = system.numbers
    with warnings.catch_warnings(action="ignore"), suppress(ModelError, SolverError):
        r0 = next_generation(model).r0
        known = r0.free_symbols <= set(numbers.field.symbols)
        forms = (form for form in (r0, r0**2) if known and is_rational(form))
        return any(numbers.sign(numbers.of(ratio - form, {})) == 0 for form in forms)
    return False


def undecided(reason: str) -> GlobalStability:
    step = Step("Undecided", [f"{reason[0].upper()}{reason[1:]}."])
    return GlobalStability(None, "numeric", reason, steps=(step,))


def without_proof(model: Model, level: Setting, choice: Choice) -> GlobalStability:
    target, reason, rival, holds = choice
    words: Words = []
    region = []
    if target:
        verdict = "is not globally stable:" if holds is False else "is undecided:"
        reason = f"{_name(model, target)} {verdict} {reason}"
        other = rival or target
        region = [x > 0 if v and other.point[x] else x >= 0 for x, v in target.point.items()]
        region += [sp.Eq(total.form, total.level) for total in level.totals if not total.rate]
        words += [" It is ", *values(target.state), "."]
    if rival and rival is not target:
        words += [" Another is ", *values(rival.state), "."]
    words.insert(0, f"{reason[0].upper()}{reason[1:]}.")
    return GlobalStability(
        holds,
        "numeric",
        reason,
        rival.state if rival else None,
        equilibrium=target.state if target else None,
        region=_text(map(maths, region)),
        steps=(Step("Undecided" if holds is None else "Fails", words),),
    )


def _text(region: Iterable[Maths]) -> str:
    return ", ".join(part.plain for part in region)
