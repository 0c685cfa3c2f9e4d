"""Models as papers print them. Each expected R0 is the textbook formula, worked by hand."""

import warnings

import pytest
import sympy as sp

import smokelib as sl

pytestmark = pytest.mark.filterwarnings("error")

VALUES = {"b": 0.5, "g": 0.2, "mu": 0.02, "u": 0.1, "p": 0.3, "k": 0.4, "c": 0.7, "w": 0.05, "M": 9}
BIRTHS = "-> S : mu; S -> : mu*S; I -> : mu*I; "


def model_of(text, infected="I", initial=None, **values):
    text = text.replace("; ", "\n")
    used = sl.Model(text).equations.values()
    names = {x.name for side in used for x in side.free_symbols}
    given = {name: value for name, value in (VALUES | values).items() if name in names}
    return sl.Model(text, infected.split(), given, initial)


SURE = {
    "S eliminated": (
        "dI/dt = b*(1 - I - R)*I - (g + mu)*I; dR/dt = p*mu + g*I - mu*R",
        "I",
        "b*(1 - p)/(g + mu)",
    ),
    "S eliminated, in numbers": (
        "dI/dt = 0.5*(1 - I - R)*I - 0.2*I; dR/dt = 0.01 + 0.1*I - 0.1*R",
        "I",
        "2.25",
    ),
    "S eliminated, of M people": ("dI/dt = b*(M - I - R)*I/M - g*I; dR/dt = g*I", "I", "b/g"),
    "S eliminated, with a latent class": (
        "dE/dt = b*(1 - E - I - V)*I + u*b*V*I - (k + mu)*E; dI/dt = k*E - (g + mu)*I; "
        "dV/dt = p*mu - mu*V",
        "E I",
        "b*(1 - p + u*p)*k/((k + mu)*(g + mu))",
    ),
    "S eliminated, and saturating": (
        "dI/dt = b*I*(1 - I - R)/(1 + k*I) - g*I; dR/dt = w*(1 - I - R) - mu*R",
        "I",
        "b/g*mu/(w + mu)",
    ),
    "S eliminated, with a control": (
        "dI/dt = (b - u)*I*(1 - I) - (1 - p)*g*I",
        "I",
        "(b - u)/((1 - p)*g)",
    ),
    "quitters eliminated": (
        "dP/dt = mu - b*P*I - mu*P; dI/dt = b*P*I - (g + mu)*I + k*I*(1 - P - I)",
        "I",
        "b/(g + mu)",
    ),
    "a control on contact": (
        "dS/dt = 1 - (b - u)*S*I - mu*S; dI/dt = (b - u)*S*I - (mu + g)*I",
        "I",
        "(b - u)/(mu*(mu + g))",
    ),
    "a net rate": (BIRTHS + "S -> I : b*S*I - g*I", "I", "b/(g + mu)"),
    "a net rate, backwards": (BIRTHS + "I -> S : g*I - b*S*I", "I", "b/(g + mu)"),
    "split reactions": (
        "-> S : mu; S -> : mu*S; S -> : b*S*I; -> E : b*S*I; E -> : k*E; -> I : k*E; I -> : g*I",
        "E I",
        "b/g",
    ),
    "split reactions, with a share": (
        "-> S : mu; S -> : mu*S; S -> E : b*S*I; E -> : (k + mu)*E; -> I : p*k*E; I -> : g*I",
        "E I",
        "b*p*k/((k + mu)*g)",
    ),
    "a guard": (BIRTHS + "S -> I : b*S*max(I, 0); I -> S : g*I", "I", "b/(g + mu)"),
    "abs": (BIRTHS + "S -> I : b*abs(S)*abs(I); I -> S : g*abs(I)", "I", "b/(g + mu)"),
    "a guard round a share": (
        BIRTHS + "S -> I : max(0, (1 - p)*b*S*I); I -> S : g*I",
        "I",
        "b*(1 - p)/(g + mu)",
    ),
    "a cap on treatment": (
        BIRTHS + "S -> I : S*min(1, b*I); I -> S : min(g*I, c)",
        "I",
        "b/(g + mu)",
    ),
    "a guarded total": (BIRTHS + "S -> I : b*S*I/max(S + I, 1e-9)", "I", "b/mu"),
    "a guarded pool": (
        "dI/dt = b*I*max(0, 1 - I - R) - g*I; dR/dt = p*mu + g*I - mu*R",
        "I",
        "b*(1 - p)/g",
    ),
    "guarded births": (
        "-> S : max(0, k*S*(1 - S/M)); S -> : mu*S; S -> I : b*S*I; I -> : g*I",
        "I",
        "b*M*(1 - mu/k)/g",
    ),
    "a growing population": (
        "N = S + I; -> S : w*N; S -> I : b*S*I/N; I -> S : g*I; S -> : mu*S; I -> : mu*I",
        "I",
        "b/(g + mu)",
    ),
    "a growing population, vaccinated": (
        "N = S + I + V; -> S : w*N; S -> I : b*S*I/N; S -> V : p*S; I -> V : g*I; "
        "S -> : mu*S; I -> : mu*I; V -> : mu*V",
        "I",
        "b*w/((w + p)*(g + mu))",
    ),
    "campaigns that fade": (
        BIRTHS + "S -> I : b*S*I; -> A : k*I; A -> B : c*A; B -> : w*B; S -> : u*S*B",
        "I",
        "b/mu",
    ),
    "a counter of all deaths": (BIRTHS + "S -> I : b*S*I; -> D : mu*(S + I)", "I", "b/mu"),
    "crowding": (
        "N = S + I; -> S : w*N; S -> I : b*S*I; S -> : k*N*S; I -> : (g + k*N)*I",
        "I",
        "b*w/k/(g + w)",
    ),
    "a chance of escape, S eliminated": (
        "dI/dt = (1 - I - R)*(1 - exp(-b*I)) - g*I; dR/dt = p*mu + g*I - mu*R",
        "I",
        "b*(1 - p)/g",
    ),
    "a cap on contact": (
        BIRTHS + "S -> I : min(b*S*I, S); I -> S : g*min(I, M)",
        "I",
        "b/(g + mu)",
    ),
    "split reactions, in numbers": (
        "-> S : 1; S -> : S; S -> E : S*I; E -> : 0.5*E; -> I : 0.4*E; -> R : 0.1*E; I -> : 0.1*I",
        "E I",
        "8",
    ),
    "all who are not susceptible": (BIRTHS + "S -> I : b*S*(1 - S/(S + I))", "I", "b/mu"),
    "a chance of escape": (BIRTHS + "S -> I : S*(1 - exp(-b*I))", "I", "b/mu"),
    "media that lower contact": (
        BIRTHS + "S -> I : (b - u*A/(1 + A))*S*I; -> A : k; A -> : k*A",
        "I",
        "(b - u/2)/mu",
    ),
    "a control on recovery": (
        BIRTHS + "S -> I : b*S*I; I -> R : (1 - u)*g*I; R -> : mu*R",
        "I",
        "b/((1 - u)*g + mu)",
    ),
    "a lowered recovery": (
        BIRTHS + "S -> I : b*S*I; I -> R : (g - u)*I; R -> : mu*R",
        "I",
        "b/(g - u + mu)",
    ),
    "infected births": (BIRTHS + "S -> I : b*S*I; -> I : w*I; I -> : g*I", "I", "(b + w)/(g + mu)"),
    "treatment by contact": (
        BIRTHS + "S -> I : b*S*(I + T); I -> T : k*I*S; T -> : g*T",
        "I T",
        "b/(k + mu)*(1 + k/g)",
    ),
    "a common denominator": (
        "dS/dt = I*(g*S + g*I - b*S)/(S + I); dI/dt = I*(b*S - g*S - g*I)/(S + I)",
        "I",
        "b/g",
    ),
}


def multiplied_out(model):
    text = "\n".join(f"d{x}/dt = {sp.expand(side)}" for x, side in model.equations.items())
    text = text.replace("Max", "max").replace("Min", "min")
    return sl.Model(text, model.infected, model.parameters, model.initial)


@pytest.mark.parametrize("case", SURE)
def test_a_model_as_printed(case):
    text, infected, formula = SURE[case]
    model = model_of(text, infected)
    expected = model.evaluate(formula)
    result = sl.next_generation(model)
    assert (sl.r0(model), model.evaluate(result.r0)) == pytest.approx((expected, expected))
    assert sl.r0(model, new_cases=result.new_cases) == pytest.approx(expected)
    if "numbers" not in case:
        assert sl.r0(multiplied_out(model)) == pytest.approx(expected)


def test_the_index_of_contact_is_one_with_s_eliminated():
    model = model_of(SURE["S eliminated"][0], b=1.7, g=0.1, mu=0.01, p=0.5)
    assert sl.r0(model) == pytest.approx(7.727, abs=5e-4)
    assert sl.sensitivity(model)["b"] == pytest.approx(1)


def test_a_long_total_stays_whole():
    groups = range(6)
    lines = ["N = " + " + ".join(f"S{i} + I{i}" for i in groups)]
    for i in groups:
        lines += [f"-> S{i} : k", f"S{i} -> : mu*S{i}", f"I{i} -> : g*I{i}"]
        lines.append(f"S{i} -> I{i} : b*S{i}*({' + '.join(f'I{j}' for j in groups)})/N")
    model = model_of("; ".join(lines), " ".join(f"I{i}" for i in groups))
    assert sl.r0(model) == pytest.approx(2.5)
    assert sl.next_generation(model).new_cases == tuple(f"S{i} -> I{i}" for i in groups)


def test_a_guard_leaves_the_free_state_a_saddle():
    model = model_of(SURE["a guard round a share"][0])
    assert sl.equilibria(model)[0].kind == "saddle"
    assert model.evaluate(sl.jacobian(model, {"S": 1, "I": 0})[1, 1]) == pytest.approx(0.13)
    critical = 0.22 / 0.7
    assert sl.bifurcation(model, "b").critical == pytest.approx(critical)
    assert [p.value for p in sl.continuation(model, "b", (0, 1)).points] == pytest.approx(
        [critical]
    )


def test_a_corner_that_has_no_one_slope_is_refused():
    with pytest.raises(sl.ModelError, match="no derivative"):
        sl.r0(model_of(BIRTHS + "S -> E : b*S*min(E, I); E -> I : k*E", "E I"))


def test_a_guard_that_changes_branch_is_followed():
    model = model_of(BIRTHS + "S -> I : min(b*S, c)*I; I -> S : g*I", b=0.9)
    assert sl.r0(model) == pytest.approx(0.7 / 0.22)
    assert sl.bifurcation(model, "b").critical == pytest.approx(0.22)


def one_warning(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    (warning,) = caught
    assert warning.filename == __file__
    return result, str(warning.message)


CHOLERA = BIRTHS + "S -> I : b*S*W; I -> : g*I; -> W : k*I; W -> : c*W"
SHED = 0.5 * 0.4 / (0.22 * 0.7)


@pytest.mark.parametrize(
    ("model", "ours", "other", "request_"),
    [
        (model_of(CHOLERA, "I W"), SHED**0.5, SHED, {"new_cases": ["S -> I"]}),
        (
            multiplied_out(model_of(CHOLERA, "I W")),
            SHED,
            SHED**0.5,
            {"new_cases": ["S -> I", "-> W"]},
        ),
        (
            model_of(BIRTHS + "S -> I : b*S*I; I -> S : u*S*I"),
            20,
            0.5 / 0.12,
            {"new_cases": ["S -> I"]},
        ),
        (
            model_of(BIRTHS + "S -> I : b*S*I; I -> S : c*S*I"),
            0,
            0.5 / 0.72,
            {"new_cases": ["S -> I"]},
        ),
        (
            model_of(BIRTHS + "S -> I : b*S*I; -> I : p*mu*I"),
            25.3,
            0.5 / 0.014,
            {"new_cases": ["S -> I"]},
        ),
        (
            model_of(
                "S -> I : b*S*I/M; I -> R : g*I; S -> V : w*S; V -> I : u*b*V*I/M",
                "I",
                {"S": 8, "I": 1, "R": 0, "V": 0},
            ),
            0.25,
            2.5,
            {"free_state": {"S": 9}},
        ),
        (
            model_of(
                "dI/dt = b*I*(1 - I - R - V) + u*b*V*I - g*I; dR/dt = g*I; "
                "dV/dt = w*(1 - I - R - V) - u*b*V*I",
                "I",
                {"I": 0.1, "R": 0, "V": 0},
            ),
            0.25,
            2.5,
            {"free_state": {}},
        ),
        (
            model_of("dS/dt = -b*S*I/N; dI/dt = b*S*I/N - g*I", "I", {"S": 7, "I": 1}, N=10),
            2.5,
            2,
            {"free_state": {"S": 8}},
        ),
        (
            model_of(
                "S -> I : b*S*I; V -> I : u*b*V*I; I -> S : g*I", "I", {"S": 0.7, "I": 0, "V": 0.3}
            ),
            1.825,
            0.25,
            {"free_state": {"V": 1}},
        ),
        (
            model_of(
                "dS/dt = -b*S*I; dI/dt = b*S*I - g*I; dC/dt = g*I; dR/dt = g*I",
                "I",
                {"S": 0.7, "I": 0.1, "R": 0.2, "C": 0},
            ),
            2.5,
            2,
            {"free_state": {"S": 0.8}},
        ),
    ],
)
def test_two_readings_give_one_warning_with_the_other(model, ours, other, request_):
    value, words = one_warning(lambda: sl.r0(model))
    assert value == pytest.approx(ours)
    ((key, choice),) = request_.items()
    assert f"{other:.6g} with {key}={choice!r}" in words
    assert sl.r0(model, **request_) == pytest.approx(other)
    assert one_warning(lambda: sl.next_generation(model))[0].notes[0] == words


def test_shedding_beside_direct_contact_is_not_a_square_root():
    model = model_of(CHOLERA + "; S -> I : u*S*I", "I W")
    direct = 0.1 / 0.22
    indices, _ = one_warning(lambda: sl.sensitivity(model))
    assert indices.attrs == {"new_cases": ("S -> I", "-> W"), "free_state": "S=1"}
    assert one_warning(lambda: sl.r0(model))[0] == pytest.approx(
        (direct + (direct**2 + 4 * SHED) ** 0.5) / 2
    )
    assert sl.r0(model, new_cases="S -> I") == pytest.approx(direct + SHED)
    assert sl.sensitivity(model, new_cases=["S -> I"])["b"] == pytest.approx(SHED / (direct + SHED))


@pytest.mark.parametrize("order", [[0, 1, 2, 3], [1, 2, 3, 0], [3, 0, 2, 1]])
def test_a_counter_holds_no_people(order):
    lines = ["dC/dt = b*S*I", "dS/dt = -b*S*I", "dI/dt = b*S*I - g*I", "dR/dt = g*I"]
    start = {"S": 700, "I": 200, "R": 100, "C": 300}
    model = model_of("; ".join(lines[i] for i in order), "I", start, b=0.0005)
    assert sl.r0(model) == pytest.approx(2.5)
    assert ("S", "I") in {(flow.source, flow.target) for flow in model.flows}


@pytest.mark.parametrize(
    "text",
    [
        "P -> S : b*P*S; Q -> S : u*Q*S; S -> Q : g*S",
        "dS/dt = b*(1 - S - Q)*S + u*Q*S - g*S; dQ/dt = g*S - u*Q*S",
        "dP/dt = -b*P*S; dS/dt = b*P*S + u*(1 - P - S)*S - g*S",
        "P -> : b*P*S; -> S : b*P*S + u*Q*S; Q -> : u*Q*S; S -> : g*S; -> Q : g*S",
    ],
)
def test_former_smokers_go_back_to_those_who_never_smoked(text):
    start = {
        name: {"P": 0.5, "S": 0.2, "Q": 0.3}[name] for name in model_of(text, "S").compartments
    }
    assert sl.r0(model_of(text, "S", start)) == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ([], "one or more"),
        (["S to I"], "such as 'S -> I'"),
        (["S -> X"], "unknown compartment 'X'"),
        (["I -> S"], "'S' is not infected"),
        (["-> I"], "unknown flow"),
        (["S -> I : zeta"], "unknown name"),
    ],
)
def test_a_mistaken_choice_of_new_cases(sis, choice, cause):
    with pytest.raises(sl.ModelError, match=cause):
        sl.r0(sis, new_cases=choice)


def test_results_show_what_they_used():
    model = model_of(SURE["a net rate"][0])
    result = sl.next_generation(model)
    assert result.new_cases == ("S -> I : I*S*b",)
    assert sl.r0(model, new_cases=["S -> I"]) == pytest.approx(0.3 / 0.02)
    for shown in (result._repr_html_(), sl.latex(model)):
        assert r"S \to I \text{ at } b S I" in shown and "S = 1" in shown


def test_numbers_that_were_added_up_are_not_taken_on_trust():
    summed = "dI/dt = 0.5*I - 0.5*I^2 - 0.2*I"
    with pytest.raises(sl.ModelError, match="contact less recovery"):
        sl.r0(model_of(summed))
    assert "contact less recovery" in one_warning(lambda: sl.r0(model_of(summed + " - mu*I")))[1]
    assert sl.r0(model_of(summed), new_cases=["-> I : 0.5*I"]) == pytest.approx(2.5)
