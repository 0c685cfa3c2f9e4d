import itertools
import json
import re
import secrets
import subprocess
import sys
import time
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

import smokelib as sl
from smokelib.views.explorer_element import ASSETS, SCRIPTS

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(
    path.relative_to(ROOT).with_suffix("")
    for folder in ("primer", "papers")
    for path in ROOT.glob(f"book/{folder}/*.ipynb")
)

MOVE = """(element, [i, share]) => {
  const range = element.querySelectorAll("input[type=range]")[i];
  range.value = Number(range.min) + share * (range.max - range.min);
  range.dispatchEvent(new Event("input"));
}"""
STATE = """(element) => ({
  values: Object.fromEntries(element.values), r0: element.r0 ?? null,
  solution: element.solution && element.solution.map((row) => [...row].slice(0, -1)),
  message: element.querySelector(".smoke-message").textContent,
  paths: [...element.querySelectorAll("path")].map((path) => path.getAttribute("d")),
})"""


def check(element):
    """The element shows what smokelib computes, or a message where smokelib has no answer."""
    spec, state = json.loads(element.get_attribute("data-spec")), element.evaluate(STATE)
    model = sl.Model(spec["flows"], spec["infected"]).with_values(
        **{name: state["values"][name] for name in spec["parameters"] + spec["compartments"]}
    )
    try:
        with warnings.catch_warnings(action="ignore"):
            expected = sl.simulate(model, spec["times"]).to_numpy()
    except sl.SolverError:
        assert state["message"].startswith("No plot") and not state["paths"]
        return
    assert state["message"] == "", state["values"]
    shown = [curve["index"] for curve in spec["curves"]]
    span = np.abs(expected[:, shown]).max()
    difference = np.abs(np.array(state["solution"]) - expected)[:, shown].max()
    assert difference <= 1e-4 * span + 1e-300, state["values"]
    # The drawn heights must be one straight-line function of those values.
    heights = np.array([re.findall(r",(-?[\d.]+)", path) for path in state["paths"]], float).T
    if np.ptp(heights) > 0:
        values = expected[:, shown].ravel() / span
        fitted = np.polyval(np.polyfit(values, heights.ravel(), 1), values)
        assert np.abs(fitted - heights.ravel()).max() < 0.05
    if state["r0"] is not None and np.isfinite(state["r0"]):
        assert state["r0"] == pytest.approx(sl.r0(model), rel=1e-8), state["values"]


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.name)
def test_explorers_agree_with_simulate(site, visit, chapter):
    elements = visit((site / f"{chapter}.html").as_uri()).locator("smoke-explorer").all()
    assert elements
    for element in elements:
        count = element.locator("input[type=range]").count()
        *presets, reset = element.locator("button").all()
        first = element.evaluate(STATE)["paths"]
        for move in itertools.product(range(count), (0, 0.37, 1)):
            element.evaluate(MOVE, list(move))
            check(element)
            reset.dispatch_event("click")
        for share in (0, 1):
            for i in range(count):
                element.evaluate(MOVE, [i, share])
            check(element)
        for button in (*presets, reset):
            button.dispatch_event("click")
            check(element)
        assert element.evaluate(STATE)["paths"] == first


@pytest.fixture
def alone(visit, tmp_path, monkeypatch):
    """An explorer on a page of its own."""
    monkeypatch.setenv("SMOKELIB_STATIC", "1")

    def show(*arguments, **options):
        scripts = "".join(
            f"<script>{(ASSETS / name).read_text('utf-8')}</script>" for name in SCRIPTS
        )
        page = tmp_path / "page.html"
        page.write_text(
            f"<meta charset=utf-8>{sl.explore(*arguments, **options).data}{scripts}", "utf-8"
        )
        return visit(page.as_uri()).locator("smoke-explorer")

    return show


def test_keyboard_and_typed_values(alone, sis):
    element = alone(sis, sliders=["beta"])
    expect(element.locator("output")).to_have_text("R0 = 3")
    element.get_by_role("slider").press("End")
    expect(element.locator("output")).to_have_text("R0 = 6")
    for typed in ("0.05", "nonsense"):
        element.get_by_role("textbox").fill(typed)
        element.get_by_role("textbox").press("Enter")
        expect(element.locator("output")).to_have_text("R0 = 0.5")


def test_every_function_and_time(alone):
    flows = "-> x : a*(2 + sin(t) + cos(x))\nx -> y : min(x, 2) + tanh(x)*sqrt(x)\n"
    flows += "y -> : max(y - 1, 0) + log(1 + y)*exp(-abs(x - 1)) + y^a"
    check(alone(sl.Model(flows, [], {"a": 1.5}, {"x": 1, "y": 1})))


def test_r0_follows_the_size_of_a_closed_population(alone):
    model = sl.Model("S -> I : b*S*I\nI -> R : I", ["I"], {"b": 0.1}, {"S": 19, "I": 1, "R": 0})
    element = alone(model, sliders=["S"])
    element.evaluate(MOVE, [0, 1])
    expect(element.locator("output")).to_have_text("R0 = 3.9")


@pytest.mark.parametrize("flows", ["dx/dt = a*x^2", "dx/dt = sin(1e7*a*t)", "dx/dt = log(x - 2*a)"])
def test_trouble_gives_a_message_and_then_recovers(alone, flows):
    element = alone(sl.Model(flows, [], {"a": 0}, {"x": 1}))
    element.evaluate(MOVE, [0, 1])
    expect(element.get_by_role("status").last).to_contain_text("No plot")
    element.get_by_text("Reset").click()
    check(element)


def test_labels_stay_text(alone, sis):
    words = '"></smoke-explorer><img src=x onerror="throw 1">'
    model = sl.Model(sis.text, ["I"], sis.parameters, sis.initial, labels={"S": words, "mu": words})
    element = alone(model, presets={words: {}})
    assert element.inner_text().count(words) == 3 and element.page.locator("img").count() == 1


def test_a_slider_redraws_in_jupyterlab(chromium, tmp_path, monkeypatch):
    cell = 'import smokelib as sl\nsl.explore(sl.load("habte2022"), sliders=["beta"])'
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    notebook.metadata["kernelspec"] = {
        "name": "python3",
        "display_name": "Python",
        "language": "python",
    }
    nbformat.write(notebook, tmp_path / "try.ipynb")
    for name in ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    monkeypatch.setenv("JUPYTER_TOKEN", token := secrets.token_hex())
    command = [
        sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1",
        "--LabApp.news_url=None", "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]  # fmt: skip
    server = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
    page = chromium.new_page()
    page.set_default_timeout(90_000)
    try:
        for _ in range(600):
            time.sleep(0.2)
            if started := list(tmp_path.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")):
                break
        time.sleep(0.2)
        page.goto(f"{json.loads(started[0].read_text())['url']}lab/tree/try.ipynb?token={token}")
        page.get_by_text(re.compile(r"\| Idle")).wait_for()
        page.locator(".jp-Notebook .cm-content").first.press("Shift+Enter")
        picture, readout = page.locator("img.widget-image"), page.locator(".widget-html-content")
        expect(readout).to_contain_text("4.623", timeout=90_000)
        before = picture.get_attribute("src")
        page.locator(".noUi-handle").press("ArrowLeft")
        expect(readout).to_contain_text("4.59", timeout=30_000)
        expect(picture).not_to_have_attribute("src", before)
    finally:
        page.close()
        server.terminate()
        server.wait(30)
