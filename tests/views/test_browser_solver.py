"""The browser's solver, run in Node, against closed forms."""

import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

import smokelib as sl
from smokelib.views import explorer_element
from smokelib.views.sliders import Explorer

pytestmark = pytest.mark.skipif(not shutil.which("node"), reason="needs Node")

RUN = """
const spec = JSON.parse(require("fs").readFileSync(0, "utf8"));
let answer;
try {
  answer = smokeSolver.prepare(spec).solve(new Map(Object.entries(spec.values))).at(-1)[0];
} catch (error) {
  if (!(error instanceof smokeSolver.Unsolved)) throw error;
  answer = error.message;
}
console.log(JSON.stringify(answer));
"""


@pytest.fixture
def final(monkeypatch):
    """What is left of S = 1 at the end, if it leaves at a given rate for each person."""
    monkeypatch.setattr(explorer_element, "image_of", lambda draw: "")

    def solve(rate, end):
        model = sl.Model(f"S -> Q : ({rate})*S", initial={"S": 1, "Q": 0})
        element = explorer_element.as_element(
            Explorer(model, np.linspace(0, end, 8), (), ("S",), {})
        )
        spec = html.unescape(re.search('data-spec="(.*?)"', element)[1])
        script = (explorer_element.ASSETS / "smoke-solver.js").read_text("utf-8") + RUN
        done = subprocess.run(["node", "-e", script], input=spec, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return solve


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
def test_pulses_switches_and_ends(final, rate, end, integral):
    assert final(rate, end) == pytest.approx(np.exp(-integral), rel=1e-4)


def test_a_hopeless_problem_is_given_up(final):
    assert "too fast to follow" in final("1 + sin(1e6*t)", 10)
