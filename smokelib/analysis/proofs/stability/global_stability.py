"""Does one equilibrium attract every solution?"""

from collections.abc import Iterator

from smokelib.analysis._numerics.budget import within
from smokelib.analysis._numerics.conservation import populations
from smokelib.analysis._numerics.counters import without_counters
from smokelib.analysis._numerics.guards import unguarded
from smokelib.analysis._numerics.values import autonomous, exact_values, shares
from smokelib.analysis.proofs.positivity import positivity
from smokelib.analysis.proofs.ratios import is_rational
from smokelib.analysis.proofs.stability import search
from smokelib.analysis.proofs.stability.checker import Certificate, Rejected, check
from smokelib.analysis.proofs.stability.formulas import generalised, in_symbols, star
from smokelib.analysis.proofs.stability.rivals import Choice, Rest, choose, rests
from smokelib.analysis.proofs.stability.setting import Centred, Setting, setting_of, totals_of
from smokelib.analysis.proofs.stability.verdict import (
    GlobalStability,
    Proof,
    undecided,
    with_proof,
    without_proof,
)
from smokelib.errors import ModelError
from smokelib.expressions import exact, number
from smokelib.model import Model, require, system_of
from smokelib.sizes import terms

_MAX_COMPARTMENTS, _MAX_TERMS = 14, 200
_LIMIT = ". It stopped at its limit, and may get further with a larger value of work"
_SQUARES = ("quadratic", "square")


def global_stability(model: Model, *, work: float = 10) -> GlobalStability:
    r"""Prove that one equilibrium attracts every solution, or show that none does.

    It looks for weights :math:`c_i, w_k \ge 0` and linear forms :math:`\ell_k` such that

    .. math:: V = \sum_i c_i \Bigl(x_i - x_i^* - x_i^* \ln\frac{x_i}{x_i^*}\Bigr)
              + \sum_k w_k\, \ell_k(x - x^*)^2

    is a Lyapunov function, with :math:`-dV/dt` a sum of AM-GM brackets, squares and products.
    Where :math:`x_i^* = 0`, the bracket in `V` is just :math:`x_i`.

    Parameters
    ----------
    model
        A model with a value for every parameter, whose rates do not depend on time. If it
        conserves a total, it needs an initial state too.
    work
        The limit on the algebra in each of three stages: the equilibria, the search, and the
        formulas for all values. It counts steps and not time, but a unit is roughly a second.

    Returns
    -------
    GlobalStability
        A check with the `equilibrium`, the `region` and the `function`. It displays as a proof.

    Notes
    -----
    The equilibrium is the one that is not unstable: as a rule the smoking-free state if R0 is at
    most 1, and the endemic state otherwise. Floating point only suggests terms. The equilibrium,
    the weights, LaSalle's step and every reason for False are worked out exactly, with each
    parameter read as the fraction that it stands for.

    The rates must be polynomials, or ratios of them, in up to 14 compartments. Read the
    `region`: a total that is conserved is held at its initial value, and one that only tends to a
    level may be held at that level. None is no evidence against the theorem.

    Examples
    --------
    >>> import smokelib as sl
    >>> proof = sl.global_stability(sl.load("sir_fatal"))
    >>> proof.holds, proof.evidence, proof.region
    (True, 'exact', 'S > 0, I > 0')
    >>> proof.function.has(sl.load("sir_fatal").expr("R"))
    False
    >>> sl.global_stability(sl.load("sir")).holds
    False
    """
    autonomous(model, "global stability")
    if (work := number(work, "work")) <= 0:
        raise ModelError("work must be above 0")
    whole, model = model, without_counters(model)
    system, numbers = system_of(model), exact_values(model)
    if len(system.states) > _MAX_COMPARTMENTS or max(map(terms, system.field)) > _MAX_TERMS:
        return undecided(
            f"nothing was tried, since the search takes up to {_MAX_COMPARTMENTS} compartments, "
            f"with up to {_MAX_TERMS} terms in each equation"
        )
    given = {x: system.equations[x.name].xreplace(numbers) for x in system.states}
    equations = {x: unguarded(side) for x, side in given.items()}
    guarded = equations != given
    if not all(map(is_rational, equations.values())) or (guarded and not positivity(model)):
        return undecided(
            "nothing was tried, since the rates are not ratios of polynomials with rational "
            "coefficients; a function of your own can still be tested with sl.lyapunov"
        )
    prepared = within(work, lambda: _equilibria(model, equations))
    if not prepared:
        limit = _LIMIT if prepared is None else ""
        return undecided(f"nothing was tried, as the equilibria were not found exactly{limit}")
    level, choice = prepared
    if choice.objection or not (target := choice.target):
        return without_proof(model, level, choice)

    failures: list[str] = []
    proved = within(work, lambda: next(_proofs(model, level, target, failures), ()))
    if not proved:
        reason = (
            "no proof was found, nor a second equilibrium or an instability. The search tries "
            "logarithmic bowls, then bowls with squares of totals, then bowls with any quadratic "
            "form, as far as their size allows"
        )
        reason += f". The last candidate failed because {failures[-1]}" if failures else ""
        reason += _LIMIT if proved is None else ""
        return without_proof(model, level, Choice(target, reason, holds=None))
    general = None if guarded else within(work, lambda: _in_general(model, *proved[:2]))
    return with_proof(whole, target, proved, general, system.states if guarded else ())


def _equilibria(model: Model, equations: dict) -> tuple[Setting, Choice] | tuple[()]:
    """The model with every total at its level, and the equilibrium in question."""
    totals = totals_of(model, equations)
    for k, total in enumerate(totals):
        if not total.rate:
            require(model, total.form.free_symbols, model.initial)
            start = {x: exact(model.initial[x.name]) for x in total.form.free_symbols}
            totals[k] = total._replace(level=total.form.xreplace(start))
    level = setting_of(model, exact_values(model), totals)
    found = rests(equations, level) if all(map(is_rational, level.equations.values())) else None
    return () if found is None else (level, choose(found, model))


def _proofs(model: Model, level: Setting, target: Rest, failures: list[str]) -> Iterator[Proof]:
    """The candidates that pass the checker, simplest first. It notes the others' `failures`."""
    # A total that only tends to its level is left free at first, unless a rate divides by it.
    settings = [level]
    if any(total.rate for total in level.totals):
        free = setting_of(model, exact_values(model), [t for t in level.totals if not t.rate])
        polynomial = [all(e.is_polynomial() for e in s.equations.values()) for s in (free, level)]
        settings = [level] if polynomial == [False, True] else [free, level]
    for setting in settings:
        system = Centred(setting, target.numbers, target.point)
        infected, *groups = (
            {i for i, x in enumerate(setting.core) if x.name in names}
            for names in (model.infected or model.compartments, *populations(model))
        )
        for stage in (
            search.with_bowls(system),
            search.with_totals(system, infected, groups),
            search.with_any_squares(system),
        ):
            for certificate in stage:
                try:
                    yield system, certificate, check(system, certificate)
                except Rejected as failure:
                    failures.append(str(failure))


def _in_general(model: Model, example: Centred, found: Certificate) -> tuple[Proof, Proof] | None:
    """The proof for all positive values, and its case at the model's, if there is one."""
    system, given, fractions = system_of(model), exact_values(model), shares(model)
    equations = {x: system.equations[x.name] for x in system.states}
    if not all(map(is_rational, equations.values())):
        return None
    if any(given[p] == 0 or (given[p] == 1 and p.name in fractions) for p in system.parameters):
        return None
    squares = (p.data for p in (*found.function, *found.decline) if p.kind in _SQUARES)
    if not {0, 1}.issuperset(weight for form in squares for weight in form):
        return None  # These squares were fitted to the model's values.
    levels = {total.form: total.level for total in example.setting.totals}
    totals = [total for total in totals_of(model, equations) if total.form in levels]
    setting = setting_of(model, {}, totals)
    if [t.form for t in totals] != list(levels) or setting.core != example.setting.core:
        return None
    if (general := in_symbols(setting, example.empty, fractions)) is None:
        return None
    numbers = example.numbers
    given |= {total.level: levels[total.form] for total in totals if not total.rate}
    here = {p: numbers.of(value, {}) for p, value in given.items()}
    here |= {star(x): value for x, value in example.point.items()}
    try:
        certificate = generalised(general, found)
        steps = check(general, certificate)
        function, decline = (
            {piece: numbers.of(weight.as_expr(), here) for piece, weight in part.items()}
            for part in certificate[:2]
        )
        # The two divisors may differ by a constant factor.
        times = example.divisor.LC / numbers.of(general.divisor.LC.as_expr(), here)
        case = Certificate(function, {piece: w * times for piece, w in decline.items() if w})
        return (general, certificate, steps), (example, case, check(example, case))
    except (Rejected, ZeroDivisionError):
        return None
