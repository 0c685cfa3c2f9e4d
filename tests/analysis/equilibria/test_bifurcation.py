"""Systems whose folds, Hopf points and centre manifolds are known in closed form."""

import numpy as np
import pytest
from scipy.special import lambertw

import smokelib as sl

# Treatment saturates. The endemic branch is beta = (1 + r/(1 + k I))/(1 - I), with S = 1 - I.
TREATED = sl.Model(
    "-> S : 1\nS -> I : beta*S*I\nI -> S : r*I/(1 + k*I)\nS -> : S\nI -> : I",
    ["I"],
    {"beta": 4, "r": 4, "k": 10},
)


def special(model, parameter, limits):
    return [(point.kind, point.value) for point in sl.continuation(model, parameter, limits).points]


def near(*points):
    return [(kind, pytest.approx(value, rel=1e-7)) for kind, value in points]


def test_a_forward_bifurcation(sis):
    result = sl.bifurcation(sis, "beta")
    assert (result.critical, result.a, result.b) == pytest.approx((0.1, -0.2, 1))
    assert (result.direction, result.w) == ("forward", pytest.approx({"S": -1, "I": 1}))
    assert "forward" in result._repr_html_()


def test_the_direction_is_the_same_for_a_parameter_that_lowers_r0(sis):
    result = sl.bifurcation(sis, "gamma")
    assert (result.critical, result.b, result.direction) == (pytest.approx(0.28), -1, "forward")


@pytest.mark.parametrize(("k", "direction"), [(1.24, "forward"), (1.26, "backward")])
def test_saturating_treatment_turns_it_backward(k, direction):
    result = sl.bifurcation(TREATED.with_values(k=k), "beta")
    assert (result.a, result.direction) == (pytest.approx(2 * (4 * k - 5)), direction)


def test_a_parameter_that_moves_the_free_state():
    model = sl.Model("-> S : L\nS -> I : S*I/4\nS -> : 2*S\nI -> : I", ["I"], {"L": 1})
    result = sl.bifurcation(model, "L")
    assert (result.critical, result.b) == pytest.approx((8, 1 / 8))


def test_a_and_b_give_the_slope_of_the_endemic_branch():
    model = sl.load("habte2022")
    result = sl.bifurcation(model, "beta")
    state = sl.equilibria(model.with_values(beta=result.critical + 1e-7))[1].state
    assert state["S"] + state["Q_T"] == pytest.approx(-2 * result.b / result.a * 1e-7, rel=1e-4)


@pytest.mark.parametrize(("own", "critical"), [(0.1, 1), (2.4, 1), (2.6, 4), (50, 4)])
def test_the_nearest_of_two_thresholds_is_taken(own, critical):
    model = sl.Model("dI/dt = 5*p*I*(1 - I) - (4 + p^2)*I", ["I"], {"p": own})
    assert sl.bifurcation(model, "p").critical == pytest.approx(critical)


def test_where_there_is_no_bifurcation(sir):
    with pytest.raises(sl.ModelError, match="'kappa' alone cannot bring R0 to 1.* at least 4.08"):
        sl.bifurcation(sl.load("habte2022"), "kappa")
    with pytest.raises(sl.ModelError, match="does not depend on 'k'"):
        sl.bifurcation(TREATED, "k")
    with pytest.raises(sl.ModelError, match="nothing replaces"):
        sl.bifurcation(sir, "beta")
    with pytest.raises(sl.SolverError, match="a is zero"):
        sl.bifurcation(TREATED.with_values(k=1.25), "beta")
    with pytest.raises(sl.ModelError, match="did you mean 'beta'"):
        sl.continuation(TREATED, "betta", (1, 2))
    with pytest.raises(sl.ModelError, match="low < high"):
        sl.continuation(TREATED, "beta", (2, 1))
    with pytest.raises(sl.ModelError, match="continuum"):
        sl.continuation(sir, "beta", (0.1, 1))


@pytest.mark.parametrize("limits", [(0, 8), (2.5, 5.01), (0, 5000)])
def test_a_backward_branch_is_followed_round_its_fold(limits):
    result = sl.continuation(TREATED, "beta", limits)
    u = np.sqrt(4**2 + 4 * 11) - 4  # 1 + kI at the fold
    fold = (1 + 4 / u) / (1 - (u - 1) / 10)
    assert [(p.kind, p.value) for p in result.points] == near(("fold", fold), ("transcritical", 5))
    assert result.branches["branch"].nunique() == 2
    endemic = result.branches.query("I > 0")
    np.testing.assert_allclose(endemic["beta"], (1 + 4 / (1 + 10 * endemic["I"])) / endemic["S"])
    assert (endemic["stable"] == (endemic["I"] > (u - 1) / 10 + 1e-7)).all()
    assert endemic["beta"].max() == limits[1]


def test_hopf_points():
    brusselator = sl.Model("dx/dt = a - (b + 1)*x + x^2*y\ndy/dt = b*x - x^2*y", [], {"a": 1.5})
    assert special(brusselator, "b", (0, 5)) == near(("hopf", 1 + 1.5**2))
    predator = sl.Model("dx/dt = x*(1 - x/K) - x*y/(1 + x)\ndy/dt = x*y/(1 + x) - y/3")
    assert special(predator, "K", (0.1, 4)) == near(("transcritical", 0.5), ("hopf", 2))


def test_a_neutral_saddle_is_not_a_hopf_point():
    assert special(sl.Model("dx/dt = p*(x - 1)\ndy/dt = 1 - y"), "p", (0.5, 2)) == []


def test_a_closed_loop():
    result = sl.continuation(sl.Model("dx/dt = 1 - (x - 2)^2 - (p - 3)^2"), "p", (0, 6))
    assert [(p.kind, p.value) for p in result.points] == near(("fold", 2), ("fold", 4))
    assert result.branches["branch"].nunique() == 1


def test_a_fold_with_an_exponential_rate():
    result = sl.continuation(sl.Model("dx/dt = p*exp(x) - x"), "p", (0.05, 1))
    assert [(p.kind, p.value) for p in result.points] == near(("fold", np.exp(-1)))
    stable = result.branches.query("stable")
    np.testing.assert_allclose(stable["x"], -lambertw(-stable["p"].to_numpy()).real, rtol=1e-7)


def test_two_positive_branches_that_cross():
    assert special(sl.Model("dx/dt = (x - 1)*(p - x)"), "p", (0.2, 2)) == near(("transcritical", 1))


def test_a_rate_with_a_corner():
    capped = sl.Model("dI/dt = beta*I*(1 - I) - I - min(2*I, 1/5)", ["I"])
    # The branch beta = 3/(1 - I) meets the cap at I = 0.1, and turns back there.
    expected = near(("fold", 1.4 + np.sqrt(0.96)), ("transcritical", 3), ("fold", 10 / 3))
    assert special(capped, "beta", (0.5, 6)) == expected


def test_a_closed_population():
    model = sl.Model("S -> I : beta*S*I\nI -> S : I", ["I"], {"beta": 1}, {"S": 999, "I": 1})
    assert special(model, "beta", (0, 0.01)) == near(("transcritical", 0.001))
    assert sl.bifurcation(model, "beta").direction == "forward"


@pytest.mark.parametrize(
    ("name", "parameter", "limits"),
    [("habte2022", "beta", (0, 1)), ("habte2022", "xi", (0, 1)), ("habte2022", "mu", (0, 1)),
     ("nyamai2021", "beta", (0, 38_000))],
)  # fmt: skip
def test_the_two_methods_agree_on_the_threshold(name, parameter, limits):
    critical = sl.bifurcation(sl.load(name), parameter).critical
    assert special(sl.load(name), parameter, limits) == near(("transcritical", critical))


def test_the_diagram_is_solid_where_stable():
    ax = sl.bifurcation_diagram(sl.continuation(TREATED, "beta", (1, 8)), against_r0=True)
    on_axis = [line for line in ax.lines if len(line.get_xdata()) > 1 and not any(line.get_ydata())]
    spans = {
        line.get_linestyle(): (min(line.get_xdata()), max(line.get_xdata())) for line in on_axis
    }
    assert spans == {"-": pytest.approx((0.2, 1)), "--": pytest.approx((1, 1.6))}


def test_a_phase_plane_draws_the_flow_only_where_it_is_defined(sir, sis):
    assert sl.phase_plane(sir, "S", "I").collections
    assert not sl.phase_plane(sl.load("habte2022"), "P_N", "S").collections
    *_, path, _, endemic = sl.phase_plane(sis, "S", "I", times=np.linspace(0, 500, 99)).lines
    np.testing.assert_allclose(
        [path.get_xydata()[-1], endemic.get_xydata()[0]], [[1 / 3, 2 / 3]] * 2
    )
    with pytest.raises(sl.ModelError, match="limits"):
        sl.phase_plane(sis, "S", "I", limits=(0, 1))


def test_a_corner_where_the_branch_doubles_back():
    capped = sl.Model("S -> I : beta*S*I\nI -> S : I/10 + min(I, 0.1)", ["I"], {}, {"S": 1, "I": 0})
    expected = near(("fold", 0.3 + np.sqrt(0.08)), ("transcritical", 1.1), ("fold", 11 / 9))
    assert special(capped, "beta", (0, 2)) == expected
