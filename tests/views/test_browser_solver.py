"""The browser's solver, run in Node, against closed forms."""

import json
import shutil
import subprocess

import numpy as np
import pytest
from scipy.stats import poisson

import smokelib as sl
from smokelib.views.explorer_element import ASSETS, SCRIPTS

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="needs Node")

RUN = """
const spec = JSON.parse(require("fs").readFileSync(0, "utf8"));
const [model, values] = [smokeSolver.prepare(spec), new Map(Object.entries(spec.values))];
let answer;
try {
  const rows = model.solve(values).map((row) => [...row]);
  answer = { rows, r0: model.r0(values) ?? null, readouts: model.readouts(values, rows.at(-1)) };
} catch (error) {
  if (!(error instanceof smokeSolver.Unsolved)) throw error;
  answer = error.message;
}
console.log(JSON.stringify(answer));
"""


@pytest.fixture(autouse=True)
def in_a_kernel(monkeypatch):
    monkeypatch.delenv("SMOKELIB_STATIC", raising=False)


def solved(model, times, moved=None, **options):
    """What the browser finds after the sliders have `moved`, or its message."""
    spec = json.loads(sl.explore(model, times, **options)._spec)
    spec["values"] |= moved or {}
    script = "".join((ASSETS / name).read_text("utf-8") for name in SCRIPTS[:3]) + RUN
    done = subprocess.run(
        ["node", "-e", script], input=json.dumps(spec), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def final(rate, end, start=0):
    """What is left of S = 1 at the end, if it leaves at a given rate for each person."""
    model = sl.Model(f"S -> Q : ({rate})*S", initial={"S": 1, "Q": 0})
    answer = solved(model, np.linspace(start, end, 8))
    return answer if isinstance(answer, str) else answer["rows"][-1][0]


@pytest.mark.parametrize(
    ("rate", "end", "integral"),
    [
        ("5*max(0, 1 - abs(t - 3)/0.2)", 1000, 1),
        ("100*exp(-(100*(t - 7))^2)", 1000, np.sqrt(np.pi)),
        (
            "1000*max(0, sin(t) - 0.999)",
            20 * np.pi,
            2e4 * (0.001999**0.5 - 0.999 * np.arccos(0.999)),
        ),
        ("sqrt(1 - t/10)/10", 10, 2 / 3),
        ("0.01/(1 + exp(-50*(t - 150)))", 300, 1.5),
        ("0.01*exp(50*(t - 150))/(1 + exp(50*(t - 150)))", 300, 1.5),
        ("log(1 + exp(500*(t - 8)))/500", 10, 2),
    ],
)
def test_pulses_switches_and_ends(rate, end, integral):
    assert final(rate, end) == pytest.approx(np.exp(-integral), rel=1e-4)


def test_a_hopeless_problem_is_given_up():
    assert "too fast to follow" in final("1 + sin(1e6*t)", 10)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("2^20*(t > 2031)*(t <= 2031 + 2^-20)", 1),
        ("0.1*(t > 2020) + (t >= 2090) + (t < 2000)", 7),
        ("0.1*(2*t < 4060) + 0.01*(2030 <= t)", 1.6),
        ("(t >= 2086)*sqrt(t - 2086)", 16 / 3),
        ("(t >= 2080)*50*exp(-50*(t - 2080))", 1),
    ],
)
def test_a_window_is_exact_however_short(rate, integral):
    assert final(rate, 2090, 2020) == pytest.approx(np.exp(-integral), rel=1e-6)


@pytest.mark.parametrize("date", [2010, 2020, 2033.3, 2040, 2060, 2070])
def test_a_date_moves_in_rates_readouts_and_integrals(date):
    model = sl.Model("S -> : q*(t >= t_0)*S", [], {"q": 0.1, "t_0": 2030}, {"S": 1})
    times = np.linspace(2020, 2060, 5)
    found = solved(
        model, times, {"t_0": date}, integrals={"after": "S*(t >= t_0)", "early": "(t < 2021.5)"},
        readouts={"begun": "(t >= t_0)", "past": "(t > t_0)"},
    )  # fmt: skip
    left = np.exp(-0.1 * np.maximum(times - max(date, 2020), 0))
    assert np.array(found["rows"])[:, 0] == pytest.approx(left, rel=1e-6)
    expected = [10 * (1 - left[-1]), 1.5, date <= 2060, date < 2060]
    assert found["readouts"] == pytest.approx(list(map(float, expected)), rel=1e-6)


def test_forty_compartments_from_a_calendar_year():
    """People move down a chain from the date on, so that their places are Poisson."""
    flows = "\n".join(f"x{i} -> x{i + 1} : a*(t >= t_0)*x{i}" for i in range(39))
    start = {f"x{i}": 1e6 * (i == 0) for i in range(40)}
    model = sl.Model(flows, [], {"a": 0.5, "t_0": 2030.5}, start)
    rows = np.array(solved(model, range(2020, 2071))["rows"])
    means = 0.5 * np.maximum(rows[:, -1:] - 2030.5, 0)
    assert rows[:, :39] == pytest.approx(1e6 * poisson.pmf(range(39), means), abs=0.5)


def test_a_stiff_problem_is_solved_too():
    """x follows 2 + cos(t) at a distance of about 1/k."""
    model = sl.Model("dx/dt = k*(2 + cos(t) - x)", [], {"k": 1e7}, {"x": 0})
    x, t = np.array(solved(model, np.linspace(0, 20, 41))["rows"][1:]).T
    assert x == pytest.approx(2 + np.cos(t), abs=2e-6)


def test_r0_has_a_value_for_each_period():
    flows = "-> S : 1 - S\nS -> I : b*(1 + (b > 3))*(t < t_1)*S*I\nI -> : (1 + 3*(t >= t_0))*I"
    model = sl.Model(flows, ["I"], {"b": 2, "t_0": 4, "t_1": 7}, {"S": 1, "I": 0.1})
    for moved, expected in [
        ({}, [[0, 2], [4, 0.5], [7, 0]]),
        ({"b": 4, "t_0": 5}, [[0, 8], [5, 2], [7, 0]]),
    ]:
        found = solved(model, [0, 10], moved, sliders=["b"])["r0"]
        assert np.array(found) == pytest.approx(np.array(expected))
    # No slider puts the dates in this order, so it has no formula.
    assert solved(model, [0, 10], {"t_0": 8}, sliders=["b"])["r0"] is None


RELAPSE = "P -> S : b*P*S\nS -> Q : S\nQ -> S : r*Q*S\nS -> P : m*S\nQ -> P : m*Q"
# The open population of shops grows with the closed one of people.
SHOPS = "P -> S : b*P*S*V\nS -> P : S\n-> V : r*(P + S)\nV -> : m*V"


@pytest.mark.parametrize(
    ("flows", "initial", "expected"),
    [
        (RELAPSE, {"P": 5, "S": 1, "Q": 2}, 3 * 8 / 1.5),
        (SHOPS, {"P": 5, "S": 1, "V": 20}, 3 * 6 * (2 * 6 / 0.5)),
    ],
    ids=["relapse", "shops"],
)
def test_r0_uses_the_size_of_a_closed_population(flows, initial, expected):
    model = sl.Model(flows, ["S"], {"b": 1, "r": 2, "m": 0.5}, initial)
    ((_, found),) = solved(model, [0, 1], {"b": 3})["r0"]
    assert found == pytest.approx(expected)


def test_r0_has_no_formula_if_it_turns_on_who_starts_where():
    flows = "P -> S : b*P*S\nV -> S : b*V*S/2\nS -> R : S"
    model = sl.Model(flows, ["S"], {"b": 1}, {"P": 5, "V": 3, "S": 1, "R": 0})
    assert solved(model, [0, 1])["r0"] is None
