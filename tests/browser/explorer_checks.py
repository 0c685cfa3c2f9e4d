"""Working an explorer in a page, and comparing what it shows with the library."""

import json
import re
import warnings

import numpy as np
import pytest

import smokelib as sl

MOVE = """(element, [i, share]) => {
  const range = element.querySelectorAll("input[type=range]")[i];
  range.value = Number(range.min) + share * (range.max - range.min);
  range.dispatchEvent(new Event("input"));
}"""
STATE = """(element) => ({
  values: Object.fromEntries(element.values), r0: element.r0 ?? null,
  solution: element.solution && element.solution.map((row) => [...row]),
  message: element.querySelector(".smoke-message").textContent,
  paths: [...element.querySelectorAll(".smoke-curve")].map((path) => path.getAttribute("d")),
  equilibria: element.plane?.equilibria, marker: element.branches?.marker,
})"""


def enter(element, text, i=0):
    element.get_by_role("textbox").nth(i).fill(str(text))
    element.get_by_role("textbox").nth(i).press("Enter")


def values(element):
    return element.evaluate("e => Object.fromEntries(e.values)")


def numbers(locator):
    return [float(x) for x in re.findall(r"= ([-\d.e]*\d)", locator.inner_text())]


def check(element):
    compare(json.loads(element.get_attribute("data-spec")), element.evaluate(STATE))


def compare(spec, state):
    """An explorer shows what smokelib computes, or a message where smokelib has no answer."""
    tables = [{x: state["values"][x] for x in spec[key]} for key in ("parameters", "compartments")]
    model = sl.Model(spec["flows"], spec["infected"], *tables)
    try:
        with warnings.catch_warnings(action="ignore"):
            expected = sl.simulate(model, spec["times"]).to_numpy()
    except sl.SolverError:
        assert state["message"].startswith("No plot") and not state["paths"]
        return
    assert state["message"] == "", state["values"]
    shown = [curve["index"] for curve in spec["curves"]]
    span = np.abs(expected[:, shown]).max()
    difference = np.abs(np.array(state["solution"])[:, shown] - expected[:, shown]).max()
    assert difference <= 1e-4 * span + 1e-300, state["values"]
    # The drawn heights must be one straight-line function of those values.
    drawn = [np.array(re.findall(r"([\d.]+),(-?[\d.]+)", path), float).T for path in state["paths"]]
    places = np.interp(spec["times"], np.take(spec["times"], [0, -1]), drawn[0][0, [0, -1]])
    heights = np.array([np.interp(places.round(2), *line) for line in drawn]).T
    if np.ptp(heights) > 0:
        values = expected[:, shown].ravel() / span
        fitted = np.polyval(np.polyfit(values, heights.ravel(), 1), values)
        # A line leaves out points that it passes near, and rounding its x counts where it is steep.
        slopes = np.pad(np.abs(np.diff(heights.T) / np.diff(places)).T, [(1, 1), (0, 0)])
        slack = 0.25 + 0.012 * np.maximum(slopes[:-1], slopes[1:]).ravel()
        assert (np.abs(fitted - heights.ravel()) < slack).all()
    if state["r0"] is not None and np.isfinite(state["r0"]):
        at = spec["times"][0] if spec["switches"] else None
        assert state["r0"] == pytest.approx(sl.r0(model, at=at), rel=1e-8), state["values"]
    if spec["plane"]:
        check_equilibria(model, spec["plane"], state["equilibria"])


def check_equilibria(model, plane, found):
    names = [axis["name"] for axis in plane["axes"]]
    expected = [
        ([each.state[name] for name in names], each.kind)
        for each in sl.equilibria(model)
        if each.stable is not None and each.eigenvalues.all()
    ]
    expected = [(at, kind) for at, kind in expected if np.less_equal(at, plane["size"]).all()]
    assert len(found) == len(expected), model
    for at, kind in expected:
        assert {"at": pytest.approx(at, rel=1e-8), "kind": kind} in found, model
