import pytest
import sympy as sp

import smokelib as sl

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
