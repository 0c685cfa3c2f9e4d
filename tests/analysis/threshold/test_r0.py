import numpy as np
import pytest
import sympy as sp
from scipy.special import lambertw

import smokelib as sl


def deaths(names):
    return "".join(f"\n{name} -> : mu*{name}" for name in names.split())


VALUES = {"beta": 0.6, "gamma": 0.2, "mu": 0.03, "k": 0.4, "p": 0.3, "L": 2, "w": 0.05, "c": 0.7}

# Each formula is the textbook one for its model.
CASES = {
    "closed": ("N = S + I + R\nS -> I : beta*S*I/N\nI -> R : gamma*I", "I", "beta/gamma"),
    "closed, with vaccination": (
        "N = S + V + I\nS -> V : p*S\nV -> S : w*V\nS -> I : beta*S*I/N\nI -> S : gamma*I",
        "I", "beta/gamma*w/(p + w)",
    ),
    "latent class": (
        "-> S : L\nS -> E : beta*S*I\nE -> I : k*E\nI -> : gamma*I" + deaths("S E I"),
        "E I", "beta*L/mu*k/((k + mu)*(gamma + mu))",
    ),
    "relapse": (
        "-> S : mu\nS -> I : beta*S*I\nI -> Q : gamma*I\nQ -> I : k*Q" + deaths("S I Q"),
        "I Q", "beta*(k + mu)/(mu*(gamma + k + mu))",
    ),
    "force of infection, split": (
        "lambda = beta*(I + c*A)\n-> S : mu\nS -> I : p*lambda*S\nS -> A : (1 - p)*lambda*S\n"
        "I -> : gamma*I" + deaths("S I A"),
        "I A", "beta*(p/(gamma + mu) + c*(1 - p)/mu)",
    ),
    "leaky vaccine": (
        "-> S : mu\nS -> V : p*S\nS -> I : beta*S*I\nV -> I : c*beta*V*I" + deaths("S V I"),
        "I", "beta/mu*(mu + c*p)/(mu + p)",
    ),
    "host and vector": (
        "-> S : mu\nS -> I : beta*S*Y\n-> X : L\nX -> Y : c*X*I\nX -> : k*X\nY -> : k*Y"
        + deaths("S I"),
        "I Y", "sqrt(beta*c*L/(mu*k^2))",
    ),
    "logistic births": (
        "-> S : k*S*(1 - S/L)\nS -> I : beta*S*I" + deaths("S I"), "I", "beta*L*(1 - mu/k)/mu",
    ),
    "two strains": (
        "-> S : mu\nS -> I : beta*S*I\nS -> J : c*S*J" + deaths("S I J"),
        "I J", "max(beta/mu, c/mu)",
    ),
    "equations with a lumped rate": (
        "dS/dt = mu - beta*S*I - mu*S\ndE/dt = beta*S*I - c*E\ndI/dt = k*E - gamma*I",
        "E I", "beta*k/(c*gamma)",
    ),
    "equations with reinfection": (
        "dS/dt = mu - beta*S*I - mu*S\ndE/dt = beta*S*I - c*E - p*E*I\n"
        "dI/dt = k*E + p*E*I - gamma*I", "E I", "beta*k/(c*gamma)",
    ),
    "equations for prevalence alone": (
        "dx/dt = beta*y*(1 - x) - gamma*x\ndy/dt = c*x*(1 - y) - mu*y",
        "x y", "sqrt(beta*c/(gamma*mu))",
    ),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*may be progression")
@pytest.mark.parametrize("case", CASES)
def test_textbook_formulas(case):
    flows, infected, formula = CASES[case]
    model = sl.Model(flows, infected.split(), VALUES)
    expected = model.expr(formula)
    sl.Ledger("textbook").formula(case, "R0", expected, sl.next_generation(model).r0)
    assert sl.r0(model) == pytest.approx(model.evaluate(expected), rel=1e-12)
    symbolic = sl.sensitivity(model, symbolic=True)
    for name, index in sl.sensitivity(model).items():
        p = sp.Symbol(name)
        wanted = model.evaluate(p * expected.diff(p) / expected)
        assert (index, model.evaluate(symbolic[name])) == pytest.approx((wanted, wanted), abs=1e-8)


def test_symbolic_results_need_no_values():
    model = sl.Model(CASES["relapse"][0], ["I", "Q"])
    result = sl.next_generation(model)
    assert result.free_state == {"S": 1, "I": 0, "Q": 0}
    assert result.V[0, 1] == -sp.Symbol("k")
    with pytest.raises(sl.ModelError, match="no value for 'beta', 'gamma', 'k', 'mu'"):
        sl.r0(model)


def test_a_closed_population_takes_its_size_from_the_initial_state():
    model = sl.Model("S -> I : beta*S*I\nI -> R : gamma*I", ["I"], {"beta": 0.01, "gamma": 0.5})
    with pytest.raises(sl.ModelError, match="no initial value"):
        sl.r0(model)
    model = model.with_values(S=90, I=4, R=6)
    assert sl.next_generation(model).free_state == {"S": 100, "I": 0, "R": 0}
    assert sl.r0(model) == pytest.approx(2)
    assert sl.r0(model, free_state={"S": 40, "R": 60}) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("flows", "values", "initial"),
    [
        ("S -> I : S*I/2\nV -> I : V*I/20\nI -> S : I/4", {}, (0.99, 0.01, 0)),
        ("S -> I : S*I/2\nI -> R : I/4\nR -> I : R*I/9", {}, (0.99, 0.01, 0)),
        ("S -> I : S*I/2\nI -> : I/4\nS -> V : n*S\nV -> I : V*I/20", {"n": 0}, (0.9, 0.1, 0)),
        ("S -> I : S*I/2\nI -> R : I/4", {"N": 1}, (0.9, 0.1, 0)),
        ("S -> I : S*I^p/2\nI -> R : I/4", {"p": 1}, (0.9, 0.1, 0)),
        ("S -> I : S*I/9\nX -> J : X*J\nI -> R : I\nJ -> R : J", {}, (9, 0, 1, 1, 0)),
        ("-> S : (S + I)/70\nS -> I : S*I/35\nS -> : m*S\nI -> : m*I", {"m": "1/70"}, (1, 0)),
    ],
)
def test_who_is_at_risk_in_a_closed_population(flows, values, initial):
    names = sl.Model(flows).compartments
    infected = [name for name in names if name in "IJ"]
    model = sl.Model(flows, infected, values, dict(zip(names, initial, strict=True)))
    assert sl.r0(model) == pytest.approx(2)


def test_births_and_deaths_switched_off(sis):
    assert sl.r0(sis.with_values(mu=0)) == pytest.approx(0.3 / 0.08)


def test_three_groups_have_a_value_but_no_closed_form():
    contact = np.array([[3, 1, 0.5], [0.2, 2, 1], [1, 0.3, 4]])
    values = {f"b{i}{j}": contact[i, j] for i in range(3) for j in range(3)}
    flows = "\n".join(
        f"-> S{i} : 1\nS{i} -> : S{i}\nI{i} -> : I{i}\n"
        f"S{i} -> I{i} : S{i}*(b{i}0*I0 + b{i}1*I1 + b{i}2*I2)"
        for i in range(3)
    )
    model = sl.Model(flows, ["I0", "I1", "I2"], values)
    assert sl.r0(model) == pytest.approx(np.abs(np.linalg.eigvals(contact)).max())
    assert sl.sensitivity(model).sum() == pytest.approx(1)
    with pytest.raises(sl.SolverError, match="no closed form"):
        _ = sl.next_generation(model).r0


def test_a_free_state_without_a_closed_form():
    model = sl.Model("-> S : L*exp(-S)\nS -> I : S*I\nS -> : S\nI -> : I", ["I"], {"L": 5})
    size = lambertw(5).real
    assert sl.r0(model) == pytest.approx(size, rel=1e-9)
    assert sl.sensitivity(model)["L"] == pytest.approx(1 / (1 + size), rel=1e-6)
    with pytest.raises(sl.SolverError, match="no closed form"):
        sl.sensitivity(model, symbolic=True)


@pytest.mark.parametrize(
    ("flows", "infected", "cause"),
    [
        (CASES["relapse"][0], ["I"], "add 'Q' to infected"),
        (CASES["relapse"][0], [], "infected="),
        ("-> S : mu\nS -> : mu*S\nS -> I : beta*S*I", ["I"], "never leave"),
        ("S -> I : beta*S*I" + deaths("S I"), ["I"], "dies out"),
        ("-> S : L\nS -> I : beta*S*I\nI -> : mu*I", ["I"], "grows without limit"),
        ("S -> I : sin(t)*S*I", ["I"], "depend on the time"),
        ("I -> R : gamma*I", ["I"], "no new cases"),
        ("S -> I : beta*S*I\nI -> S : gamma", ["I"], "check that rate"),
        ("S -> E : beta*S*I\nE -> I : k*E\nI -> S : I", ["I"], "add 'E' to infected"),
    ],
)
def test_where_there_is_no_r0(flows, infected, cause):
    with pytest.raises(sl.ModelError, match=cause):
        sl.r0(sl.Model(flows, infected, VALUES))
