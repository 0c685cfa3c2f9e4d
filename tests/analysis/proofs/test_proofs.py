import random
import re

import numpy as np
import pytest
import sympy as sp

import smokelib as sl
from smokelib.analysis.proofs.coefficients import never_negative
from smokelib.expressions import parse

a, b, p = sp.symbols("a b p")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [(a + b, 1), (-a / (1 + b), -1), (a - b, None), ((a - b) ** 2, None), (a * (1 - p), 1),
     (1 - a, None), (a**2 - a * b + b**2, 1), ((a**2 - b**2) / (a - b), 1), (sp.exp(-a), 1),
     ((a + b) ** 2 - a**2 - 2 * a * b - b**2, 0)],
)  # fmt: skip
def test_signs_are_proved_or_left_open(formula, expected):
    assert sl.sign(formula, fractions=["p"]) == expected


def test_positivity(sis):
    assert (sl.positivity(sis).holds, sl.positivity(sis).evidence) == (True, "exact")
    leaky = sl.positivity(sl.Model("S -> I : b*I\nI -> : I"))
    assert leaky.holds is False and not leaky and leaky.counterexample["I"] > 0
    depends = sl.Model("dx/dt = a - b - x", parameters={"a": 2, "b": 1})
    assert sl.positivity(depends).evidence == "numeric"
    assert sl.positivity(depends.with_values(b=3)).holds is False


def test_population_bound(sis, sir):
    assert sl.population_bound(sis).bound == 1
    assert sl.population_bound(sir).derivative == 0
    unequal = sl.Model(
        "-> S : L\nS -> I : S\nS -> : a*S\nI -> : b*I", parameters={"L": 1, "a": 3, "b": 2}
    )
    assert sl.population_bound(unequal).bound == unequal.expr("L/b")
    assert sl.population_bound(sl.Model("-> S : L\nS -> R : S")).holds is None


def test_castillo_chavez(sis):
    result = sl.castillo_chavez(sis)
    assert result and sp.expand(result.G_hat[0] - sis.expr("beta*I*(1 - S)")) == 0
    # Recruitment that speeds up with prevalence can sustain smoking although R0 < 1.
    peer = sl.Model(sis.text + "\nS -> I : 5*S*I^2", ["I"], sis.parameters).with_values(beta=0.05)
    assert sl.r0(peer) < 1 and len(sl.equilibria(peer)) == 3
    point = sl.castillo_chavez(peer).h2.counterexample
    assert (
        peer.evaluate(sl.castillo_chavez(peer).G_hat[0], **point) < 0 and sum(point.values()) <= 1
    )


def test_lyapunov(sis):
    dying = sis.with_values(beta=0.09)
    result = sl.lyapunov(dying, "I", total=1)
    assert result.searched and result.increases_at is None
    assert sp.expand(result.derivative - sis.equations["I"]) == 0
    # V increases only in the sliver S > 0.1/0.1001.
    result = sl.lyapunov(sis.with_values(beta=0.1001), "I", total=1)
    assert result.increases_at["S"] > 0.999 and result.rate > 0
    assert not sl.lyapunov(sl.Model(sis.text), "I").searched


def test_rounding_is_not_mistaken_for_an_increase(sir):
    assert sl.lyapunov(sir, "S + I - N*gamma/beta*log(S/N)").increases_at is None


def test_a_proof_for_positive_rates_does_not_cover_zero():
    model = sl.Model("-> S : 1\nS -> I : S*I\nS -> : mu*S\nI -> : mu*I", ["I"], {"mu": 0})
    assert not sl.population_bound(model)


def test_h1_in_a_closed_population(sir):
    assert sl.castillo_chavez(sl.Model(sir.text + "\nR -> S : w*R", ["I"])).h1
    assert sl.castillo_chavez(sir).h1.holds is False


def written(text, infected=(), **values):
    return sl.Model(text.replace(";", "\n"), infected, values)


SIS = "-> S : L; S -> : mu*S; I -> : (mu + g)*I; S -> I : "


def test_a_bound_that_needs_a_small_birth_rate_says_so():
    model = written("-> S : mu + b*S; S -> : mu*S", mu=0.02, b=0)
    for births in (0, 0.01):
        found = sl.population_bound(model.with_values(b=births))
        assert found and found.evidence == "numeric" and "b < mu" in found.reason
        end = sl.simulate(model.with_values(b=births, S=0), [0, 3000])["S"].iloc[-1]
        assert model.evaluate(found.bound, b=births) == pytest.approx(end)
    assert sl.population_bound(model.with_values(b=0.03)).holds is None


@pytest.mark.parametrize(
    "text", ["-> S : b*S", "-> S : 1 + b*S^2; S -> : S", "-> S : 1 + b*t; S -> : S"]
)
def test_a_bound_that_needs_a_zero_is_not_general(text):
    found = sl.population_bound(written(text, b=0))
    assert found and found.evidence == "numeric" and "b = 0" in found.reason


def test_a_zero_that_the_proof_does_not_need_leaves_it_exact():
    model = written(SIS + "b*S*I", ["I"], L=1, mu=0.1, b=1, g=0)
    both = sl.castillo_chavez(model)
    for check in (sl.population_bound(model), sl.positivity(model), both.h1, both.h2):
        assert check and check.evidence == "exact"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-> S : L; S -> : mu*exp(-t)*S", {"L": 1, "mu": 1}),
        ("-> S : L; S -> : (1 - p)*mu*S", {"L": 1, "mu": 1, "p": 1}),
        ("-> S : L; S -> : mu*min(S, 1e9)", {"L": 1, "mu": 1e-10}),
    ],
)
def test_a_population_that_grows_for_ever_gets_no_bound(text, values):
    assert not sl.population_bound(written(text, **values))


def test_a_bound_is_constant_in_time_and_names_what_it_assumes():
    found = sl.population_bound(written("-> S : L; S -> : mu*(1 + t)*S"))
    assert str(found.bound) == "L/mu" and "t = 0" in found.reason
    leaky = written("-> S : L; S -> : mu*S; I -> S : k; I -> : (mu + d)*I")
    assert "no compartment is negative" in sl.population_bound(leaky).reason


def test_a_high_power_is_not_multiplied_out():
    deaths = "".join(f"{x} -> : mu*{x};" for x in "ABCDEF")
    model = written(f"N = A + B + C + D + E + F; -> A : L; {deaths} F -> : F*N^40")
    found = sl.population_bound(model)
    assert (found.bound, found.evidence) == (model.expr("L/mu"), "exact")
    assert sl.sign(model.expr("N^100 + mu")) == 1 and sl.sign(model.expr("N^100 - mu")) is None


def test_positivity_at_the_models_own_zeros():
    model = written("S -> I : k*S/(K + S)", k=1, K=1)
    assert sl.positivity(model).evidence == "exact"
    assert sl.positivity(model.with_values(K=0)).holds is False


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("S -> I : max(0, I - 1e12)", False),
        ("S -> I : max(0, 1e-6 - abs(t - 3))", False),
        ("-> S : max(0, a - I); I -> : I", True),
        ("-> S : I - min(I, a); I -> : I", True),
        ("-> S : a*(1 + cos(t))", True),
        ("-> S : a*(0.999 + cos(t))", False),
        ("S -> I : sqrt(S)", True),
        ("S -> I : sqrt(abs(S))", None),
    ],
)
def test_positivity_with_guards_and_seasons(text, holds):
    assert sl.positivity(written(text)).holds is holds


def test_h1_states_its_conditions():
    model = written(SIS + "b*S*I; -> S : r*S", ["I"], L=1, mu=0.1, b=1, g=1, r=0)
    h1 = sl.castillo_chavez(model).h1
    assert h1 and h1.evidence == "numeric" and "r = 0" in h1.reason
    shared = written(SIS + "b*S*I; -> V : L; V -> : (1 - p)*V", ["I"])
    assert "p at most 1" in sl.castillo_chavez(shared).h1.reason


def test_a_share_in_a_counter_is_not_forgotten_after_a_proof_that_drops_the_counter():
    model = written(SIS + "b*S*I; -> C : (1 - p)*b*S*I", ["I"])
    assert sl.castillo_chavez(model)
    check = sl.positivity(model)
    assert check and "p at most 1" in check.reason


def test_a_guard_does_not_halve_the_linear_part():
    plain, guarded = (written(SIS + rate, ["I"]) for rate in ("b*S*I", "b*S*max(I, 0)"))
    result = sl.castillo_chavez(guarded)
    assert result and result.A == sl.castillo_chavez(plain).A


def test_h2_at_a_state_known_only_in_numbers_is_numeric():
    model = written(SIS + "b*S*I; S -> : S*tanh(S)", ["I"], L=1, mu=0.1, b=1, g=1)
    h2 = sl.castillo_chavez(model).h2
    assert h2 and h2.evidence == "numeric"


def test_a_proved_sign_is_never_contradicted():
    rng = random.Random(0)
    shapes = ["@ + @", "@ - @", "@*@", "@/@", "exp(-@)", "tanh(@)", "max(@, @)", "min(@, @)",
              "@^2", "cos(@)", "log(1 + @^2)"]  # fmt: skip

    def text(depth):
        if not depth:
            return rng.choice(["a", "b", "p", "2", "(1 - p)"])
        return "(" + re.sub("@", lambda _: text(rng.randrange(depth)), rng.choice(shapes)) + ")"

    draws = np.random.default_rng(0).random((3, 500)) * [[4], [4], [1]]
    proved = 0
    for _ in range(30):
        formula = parse(text(3) + " + a*p")
        heights = np.vectorize(sp.lambdify([a, b, p], formula, "math"), [float])(*draws)
        if answer := sl.sign(formula, ["p"]):
            assert np.all(answer * heights > 0), formula
        if never_negative(formula, ["p"]):
            proved += 1
            assert np.all(heights > -1e-12), formula
    assert 8 < proved < 30


def test_lyapunov_says_where_it_could_not_look(sis):
    with pytest.warns(UserWarning, match="undefined in"):
        sl.lyapunov(sis.with_values(beta=0.09), "sqrt(I - 0.2)", total=1)
    bare = sl.Model("S -> : S")
    assert sl.lyapunov(bare, "S*exp(t)").derivative == 0
