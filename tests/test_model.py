import pickle

import pytest
import sympy as sp

import smokelib as sl

SI = "S -> I : beta*S*I\nI -> S : gamma*I"


def test_flows_become_equations(sir):
    assert sir.compartments == ("S", "I", "R")
    S, I, R, beta, gamma = sp.symbols("S I R beta gamma")
    assert sir.equations["I"] == beta * S * I / (S + I + R) - gamma * I


def test_equations_become_flows():
    model = sl.Model(
        """
        N = S + E + I + A
        dS/dt = mu*N - (1 - u)*beta*S*I/N - mu*S
        dE/dt = (1 - u)*beta*S*I/N - (k + mu)*E
        dI/dt = p*k*E - mu*I
        dA/dt = (1 - p)*k*E - mu*A
        """
    )
    expected = {
        (None, "S"): "mu*N",
        ("S", "E"): "(1 - u)*beta*S*I/N",
        ("E", "I"): "p*k*E",
        ("E", "A"): "(1 - p)*k*E",
    } | {(x, None): f"mu*{x}" for x in "SEIA"}
    found = {(flow.source, flow.target): flow.rate for flow in model.flows}
    assert found.keys() == expected.keys()
    assert all(sp.simplify(found[ends] - model.expr(rate)) == 0 for ends, rate in expected.items())


def test_with_values_leaves_the_original_alone(sir):
    other = sir.with_values(beta="3/10", S=5)
    assert (other.parameters["beta"], other.initial["S"]) == (0.3, 5)
    assert (sir.parameters["beta"], sir.initial["S"]) == (0.5, 990)
    with pytest.raises(AttributeError):
        sir.title = "x"
    with pytest.raises(TypeError):
        sir.parameters["beta"] = 1


def test_a_model_survives_pickling():
    model = sl.load("habte2022").with_values(beta=0.1)
    assert pickle.loads(pickle.dumps(model)) == model != sl.load("habte2022")


def test_abbreviations_and_evaluation(sir):
    assert sir.evaluate(sir.expr("beta/k", k="2*gamma")) == 1
    assert sir.evaluate("I/N", S=1, I=1, R=2) == 0.25
    with pytest.raises(sl.ModelError, match="'k' must stand for a formula"):
        sir.expr("beta/k", k=None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"flows": "\nS -> I : b*S\nI -> : g*\n"}, "line 2: the formula ends too soon"),
        ({"flows": "S -> I beta"}, "line 1: expected a flow"),
        ({"flows": "S -> S : a"}, "two different ends"),
        ({"flows": "S -> t : a"}, "'t' is time"),
        ({"flows": "S -> I : a\ndR/dt = a"}, "line 2: .* not a mix"),
        ({"flows": "dS/dt = a\ndS/dt = b"}, "line 2: 'S' is already"),
        ({"flows": "a = b\nb = a\nS -> : a"}, "circle"),
        ({"flows": "# nothing"}, "no flows"),
        ({"flows": None}, "must be text"),
        (
            {"flows": SI.replace("gamma", "gama"), "parameters": {"beta": 1, "gamma": 1}},
            "line 2: unknown name 'gama'; did you mean 'gamma'",
        ),
        (
            {"flows": SI + "\nI -> : gama*I", "parameters": {"beta": 1, "gamma": 1}},
            "line 3: unknown name 'gama'; did you mean 'gamma'",
        ),
        ({"flows": SI, "infected": ["i"]}, "did you mean 'I'"),
        ({"flows": SI, "initial": {"X": 1}}, "choose from 'S', 'I'"),
        ({"flows": SI, "parameters": {"S": 1}}, "is a compartment"),
        ({"flows": SI, "parameters": {"beta": -1}}, "'beta' is negative"),
        ({"flows": SI, "parameters": {"beta": float("nan")}}, "finite"),
        ({"flows": SI, "parameters": {"beta": True}}, "finite"),
        ({"flows": SI, "initial": {"S": float("inf")}}, "finite"),
        ({"flows": SI, "parameters": {"beta": "1.3×10−5"}}, "lost its exponent"),
        ({"flows": SI, "parameters": {"beta": "0.5 (0.1)"}}, "give one number"),
        ({"flows": SI, "parameters": {"beta": "0,5"}}, "decimal point"),
        ({"flows": "".join(f"k{i + 1} = exp(k{i})\n" for i in range(400)) + SI}, "too deep"),
        ({"flows": SI, "ranges": {"beta": [2, 1]}}, "low < high"),
    ],
)
def test_bad_models_name_the_cause(arguments, cause):
    with pytest.raises(sl.ModelError, match=cause):
        sl.Model(**arguments)


def test_a_similar_name_without_a_value_is_not_a_typo():
    model = sl.Model("S -> : beta_1*S + beta_2*S + zeta*S", parameters={"beta_1": 1})
    with pytest.raises(sl.ModelError, match="no value for 'beta_2', 'zeta'"):
        sl.simulate(model, [0, 1])


def test_unknown_names_elsewhere(sir):
    with pytest.raises(sl.ModelError, match="did you mean 'beta'"):
        sir.with_values(betta=1)
    with pytest.raises(sl.ModelError, match="did you mean 'gamma'"):
        sir.expr("gama*I")
    with pytest.raises(sl.ModelError, match="expected a Model"):
        sl.r0("habte2022")
