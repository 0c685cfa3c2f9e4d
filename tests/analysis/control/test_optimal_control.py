import casadi
import numpy as np
import pytest
import sympy as sp

import smokelib as sl

STEER = sl.Model("dx/dt = -u", initial={"x": 1})
SIR = sl.Model(
    "S -> I : (1 - u)*beta*S*I\nI -> R : (gamma + v)*I\nR -> S : w*R",
    ["I"],
    {"beta": 0.6, "gamma": 0.1, "w": 0.02, "u": 0, "v": 0.05, "A": 2},
    {"S": 0.95, "I": 0.05, "R": 0},
)


def collocation(model, cost, controls, horizon, intervals=250):
    """The least cost by direct Hermite-Simpson collocation, which uses no adjoints."""
    n, names = len(model.compartments), [*model.compartments, *controls]
    fixed = {k: v for k, v in model.parameters.items() if k not in controls}
    formulas = [f.subs(fixed) for f in (*model.equations.values(), model.expr(cost))]
    z = casadi.SX.sym("z", len(names))
    rates = sp.lambdify(sp.symbols(names), formulas, [{"exp": casadi.exp}])(*casadi.vertsplit(z))
    f = casadi.Function("f", [z], [casadi.vertcat(*rates)])
    start = [model.initial[name] for name in model.compartments]

    opti, h = casadi.Opti(), horizon / intervals
    ends, middles = opti.variable(len(names), intervals + 1), opti.variable(len(names), intervals)
    at_ends, at_middles = f.map(intervals + 1)(ends), f.map(intervals)(middles)
    gains = h / 6 * (at_ends[:, :-1] + 4 * at_middles + at_ends[:, 1:])
    bulge = h / 8 * (at_ends[:n, :-1] - at_ends[:n, 1:])
    opti.subject_to(casadi.vec(ends[:n, 1:] - ends[:n, :-1] - gains[:n, :]) == 0)
    opti.subject_to(casadi.vec(middles[:n, :] - (ends[:n, 1:] + ends[:n, :-1]) / 2 - bulge) == 0)
    opti.subject_to(ends[:n, 0] == start)
    modest = model.with_values(**dict.fromkeys(controls, 0.1))  # The first guess.
    for points in (ends, middles):
        times = np.linspace(0, horizon, points.shape[1])
        opti.set_initial(points[:n, :], sl.simulate(modest, times).to_numpy().T)
        opti.set_initial(points[n:, :], 0.1)
        opti.subject_to(casadi.vec(points[:n, :]) >= -1e-3)
        for row, (low, high) in enumerate(controls.values(), n):
            opti.subject_to(opti.bounded(low, points[row, :], high))
    opti.minimize(casadi.sum2(gains[n, :]))
    options = {"print_level": 0, "sb": "yes", "tol": 1e-10, "mumps_pivot_order": 0}
    opti.solver("ipopt", {"print_time": False, "detect_simple_bounds": True}, options)
    return opti.solve().value(opti.f)


def test_a_linear_quadratic_problem():
    result = sl.optimal_control(STEER, "x^2 + u^2", {"u": (-5, 5)}, horizon=2)
    t = result.states.index.to_numpy()
    assert result.cost == pytest.approx(np.tanh(2), rel=1e-6)
    np.testing.assert_allclose(result.states["x"], np.cosh(2 - t) / np.cosh(2), atol=1e-4)
    np.testing.assert_allclose(result.controls["u"], np.sinh(2 - t) / np.cosh(2), atol=1e-4)
    np.testing.assert_allclose(result.adjoints["x"], 2 * result.controls["u"], atol=1e-4)
    assert result.adjoint_equations == {"x": STEER.expr("-2*x")}
    assert result.control_laws == {"u": sp.Symbol("lambda_x") / 2}
    assert "0.964028" in result._repr_html_()


def test_a_bound_that_binds():
    # The adjoint is 3 - t, so u = min(1, (3 - t)/2).
    with pytest.warns(UserWarning, match="'x' goes negative"):
        result = sl.optimal_control(STEER, "x + u^2", {"u": (0, 1)}, horizon=3)
    assert result.cost == pytest.approx(3 - 1.5 - 2 / 3, rel=1e-5)


def test_a_terminal_cost():
    result = sl.optimal_control(STEER, "u^2", {"u": (0, 5)}, horizon=3, terminal="x^2")
    assert result.cost == pytest.approx(1 / 4, rel=1e-6)


@pytest.mark.parametrize(
    ("cost", "controls"),
    [
        ("A*I + u^2", {"u": (0, 1)}),
        ("I + u^2/2 + v^2", {"u": (0, 0.9), "v": (0, 0.3)}),
        ("I + u^2 + v^2 + u*v", {"u": (0.1, 1), "v": (0, 1)}),
        ("I + u^4 + exp(v)", {"u": (0, 1), "v": (0, 1)}),
        ("500*I + u^2", {"u": (0, 0.95)}),
    ],
)
def test_against_direct_collocation(cost, controls):
    result = sl.optimal_control(SIR, cost, controls, horizon=40)
    assert result.cost == pytest.approx(collocation(SIR, cost, controls, 40), rel=1e-4)


def test_controls_left_out_keep_their_values():
    times = np.linspace(0, 40, 401)
    result = sl.optimal_control(SIR, "I", {}, horizon=40)
    solution = sl.simulate(SIR, times)
    np.testing.assert_allclose(result.states.iloc[-1], solution.iloc[-1], rtol=1e-6)
    assert result.cost == pytest.approx(np.trapezoid(solution["I"], times), rel=1e-5)


def test_an_unconverged_answer_is_not_returned():
    with pytest.raises(sl.SolverError, match="did not converge in 2 iterations"):
        sl.optimal_control(SIR, "I + u^2", {"u": (0, 1)}, 40, max_iterations=2)


@pytest.mark.parametrize(
    ("cost", "controls", "horizon", "cause"),
    [
        ("I + u", {"u": (0, 1)}, 9, "enters linearly"),
        ("I - u^2", {"u": (0, 1)}, 9, "not convex"),
        ("I + abs(u)", {"u": (0, 1)}, 9, "smoothness"),
        ("I + u^2", {"uu": (0, 1)}, 9, "did you mean 'u'"),
        ("I + u^2", {"u": (1, 0)}, 9, "low <= high"),
        ("I + u^2", {"u": (0, 1)}, 0, "positive"),
        ("I + B*u^2", {"u": (0, 1)}, 9, "unknown name 'B'"),
    ],
)
def test_what_it_does_not_solve(cost, controls, horizon, cause):
    with pytest.raises(sl.ModelError, match=cause):
        sl.optimal_control(SIR, cost, controls, horizon)


def controlled_gishene(natural_deaths):
    """System (4.4) of Gishene (2025), which as printed has no natural deaths from p."""
    model = sl.load("gishene2025")
    flows = [
        *(f"{f.source or ''} -> {f.target or ''} : {f.rate}" for f in model.flows),
        "l -> p : u_1*beta*p*h",  # the share u_1 of the uptake is prevented
        "p -> q_p : u_1*p",
        "l -> q_p : u_2*l",
        "h -> q_p : u_3*h",
    ]
    if not natural_deaths:
        flows.remove("p ->  : mu*p")
    values = model.parameters | {"u_1": 0, "u_2": 0, "u_3": 0}
    return sl.Model("\n".join(flows), model.infected, values, model.initial)


@pytest.mark.parametrize(
    ("natural_deaths", "counted"), [(False, "p + l + h"), (True, "p + l + h"), (True, "l + h")]
)
def test_the_gishene_problem_against_direct_collocation(natural_deaths, counted):
    model = controlled_gishene(natural_deaths)
    controls = dict.fromkeys(["u_1", "u_2", "u_3"], (0, 1))
    cost = f"{counted} + (u_1^2 + u_2^2 + u_3^2)/2"
    result = sl.optimal_control(model, cost, controls, horizon=200)
    # Light smokers turn over within a year, so collocation needs half-year steps.
    assert result.cost == pytest.approx(collocation(model, cost, controls, 200, 400), rel=1e-4)


def test_a_cost_that_no_state_affects():
    result = sl.optimal_control(STEER, "(u - t/10)^2", {"u": (0, 1)}, horizon=2)
    np.testing.assert_allclose(result.controls["u"], result.controls.index / 10, atol=1e-5)
    assert not result.adjoints["x"].any()


def test_the_result_is_integrated_afresh():
    # K affects nothing, so the corrections of the late sweeps pass it over.
    model = sl.Model("dx/dt = -u\ndK/dt = u", initial={"x": 1, "K": 0})
    result = sl.optimal_control(model, "x^2 + u^2", {"u": (0, 5)}, horizon=2)
    np.testing.assert_allclose(result.states.sum(axis=1), 1, rtol=1e-10)


def test_controls_that_only_work_together():
    model = sl.Model("dx/dt = -u*v*x", initial={"x": 1})
    arguments = ("x + u^2/100 + v^2/100", {"u": (0, 1), "v": (0, 1)}, 5)
    always_on = 1 - np.exp(-5) + 0.1
    assert sl.optimal_control(model, *arguments).cost < always_on


@pytest.mark.parametrize(
    ("weight", "least"),
    [("1000*max(0, 1 - 1000*abs(t - 1.0012))", 1 - 1.0012 / 8),
     ("exp(900*(t - 1))/(1 + exp(900*(t - 1)))", 1 - 4 / 3 / 8),
     ("sqrt(1 - t/2)", 4 / 3 - 8 / 9 / 8)],
)  # fmt: skip
def test_a_pulse_a_switch_and_an_end(weight, least):
    # With W(t) the integral of the weight from t on, u = W/4 and the cost is W(0) - ∫ W²/8 dt.
    result = sl.optimal_control(STEER, f"2*u^2 + x*{weight}", {"u": (0, 5)}, 2)
    assert result.cost == pytest.approx(least, rel=1e-4)


def test_the_work_of_a_sweep_is_limited(monkeypatch):
    monkeypatch.setattr("smokelib.analysis.control.passes._MAX_EVALUATIONS", 1000)
    with pytest.raises(sl.SolverError, match="in the work allowed"):
        sl.optimal_control(SIR, "I + u^2", {"u": (0, 1)}, 40)
