import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import smokelib as sl
from smokelib.links import link
from smokelib.views.explorer_element import ASSETS, SCRIPTS, STYLESHEET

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
  solution: element.solution && element.solution.map((row) => [...row]),
  message: element.querySelector(".smoke-message").textContent,
  paths: [...element.querySelectorAll(".smoke-curve")].map((path) => path.getAttribute("d")),
  equilibria: element.plane?.equilibria, marker: element.branches?.marker,
})"""
# Each slider alone, all at each end, each preset, and Reset. One call spares the frames between.
TOUR = f"""(element) => {{
  const [move, state, states] = [{MOVE}, {STATE}, []];
  const sliders = [...element.querySelectorAll("input[type=range]").keys()];
  const buttons = [...element.querySelectorAll("button:not(.smoke-link)")];
  for (const i of sliders) {{
    for (const share of [0, 0.37, 1]) {{
      move(element, [i, share]);
      states.push(structuredClone(state(element)));
      buttons.at(-1).click();
    }}
  }}
  for (const share of [0, 1]) {{
    for (const i of sliders) move(element, [i, share]);
    states.push(structuredClone(state(element)));
  }}
  for (const button of buttons) {{
    button.click();
    states.push(structuredClone(state(element)));
  }}
  return states;
}}"""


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


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.name)
def test_explorers_agree_with_simulate(site, visit, chapter):
    elements = visit((site / f"{chapter}.html").as_uri()).locator("smoke-explorer").all()
    assert elements
    for element in elements:
        spec = json.loads(element.get_attribute("data-spec"))
        first = element.evaluate(STATE)["paths"]
        states = element.evaluate(TOUR)
        assert len(states) >= 3 * len(spec["sliders"]) + 3
        for state in states:
            compare(spec, state)
        assert states[-1]["paths"] == first


@pytest.fixture
def alone(visit, tmp_path, monkeypatch):
    """An explorer on a page of its own."""
    monkeypatch.setenv("SMOKELIB_STATIC", "1")

    def show(*arguments, **options):
        scripts = "".join(
            f"<script>{(ASSETS / name).read_text('utf-8')}</script>" for name in SCRIPTS
        )
        page = tmp_path / "page.html"
        style = f"<style>{(ASSETS / STYLESHEET).read_text('utf-8')}</style>"
        element = sl.explore(*arguments, **options).data
        page.write_text(
            f"<!doctype html><html lang=en><meta charset=utf-8><title>Explorer</title>{style}"
            f"<main>{element}</main>{scripts}",
            "utf-8",
        )
        return visit(page.as_uri()).locator("smoke-explorer")

    return show


def enter(element, text, i=0):
    element.get_by_role("textbox").nth(i).fill(str(text))
    element.get_by_role("textbox").nth(i).press("Enter")


def values(element):
    return element.evaluate("e => Object.fromEntries(e.values)")


def numbers(locator):
    return [float(x) for x in re.findall(r"= ([-\d.e]*\d)", locator.inner_text())]


@pytest.mark.parametrize("limits", [(0, 1 / 3), (1e-6, 0.7), (2000, 2030.123456)])
def test_a_drag_gives_short_values_and_exact_ends(alone, limits):
    low, high = limits
    model = sl.Model("S -> : k*S", [], {"k": high}, {"S": 1}, ranges={"k": limits})
    element = alone(model)
    slider, box = element.get_by_role("slider"), element.get_by_role("textbox")
    width, found = slider.bounding_box()["width"], []
    for share in (0.21, 0.5, 0.77):
        slider.click(position={"x": share * width, "y": 10})
        found.append(values(element)["k"])
        assert float(box.input_value()) == found[-1]
        assert box.evaluate("box => box.scrollWidth <= box.clientWidth")
    scale = np.log if low == 1e-6 else np.array
    shares = (scale(found) - scale(low)) / (scale(high) - scale(low))
    assert shares == pytest.approx([0.21, 0.5, 0.77], abs=0.03)
    for key, end in (("Home", low), ("End", high)):
        slider.press(key)
        assert values(element)["k"] == end


def test_keyboard_and_typed_values(alone, sis):
    element = alone(sis, sliders=["beta"])
    expect(element.locator("output")).to_have_text("R0 = 3")
    element.get_by_role("slider").press("End")
    expect(element.locator("output")).to_have_text("R0 = 6")
    for typed in ("0.05", "1/20", "nonsense"):
        enter(element, typed)
        expect(element.locator("output")).to_have_text("R0 = 0.5")
    enter(element, 7)
    assert values(element)["beta"] == 0.6
    expect(element.locator(".smoke-note")).to_have_text("β takes a number from 0 to 0.6.")


def test_a_move_leaves_other_values_exact_and_the_first_curves_as_a_ghost(alone, sis):
    element = alone(sis.with_values(mu=1 / 79.8), sliders=["beta", "mu"])
    first, ghosts = element.evaluate(STATE)["paths"], element.locator(".smoke-ghost")
    assert ghosts.count() == 0
    enter(element, 0.2)
    assert values(element)["mu"] == 1 / 79.8
    assert [ghost.get_attribute("d") for ghost in ghosts.all()] == first
    element.get_by_text("Reset").click()
    assert ghosts.count() == 0


def test_values_are_read_by_key_and_by_pointer(alone, sis):
    element, expected = alone(sis, range(101)), sl.simulate(sis, range(101))
    plot, reading = element.get_by_role("application"), element.locator(".smoke-reading")
    plot.press("Shift+ArrowRight")
    plot.press("ArrowLeft")
    assert numbers(reading) == pytest.approx([9, *expected.loc[9]], rel=1e-4)
    # A clear sheet lies over the plot, and Playwright would wait for it to go.
    element.locator("text", has_text=re.compile("^40$")).hover(force=True)
    assert numbers(reading) == pytest.approx([40, *expected.loc[40]], rel=1e-4)


def test_every_function_and_time(alone):
    flows = "-> x : a*(2 + sin(t) + cos(x))\nx -> y : min(x, 2) + tanh(x)*sqrt(x)\n"
    flows += "y -> : max(y - 1, 0) + log(1 + y)*exp(-abs(x - 1)) + y^a"
    check(alone(sl.Model(flows, [], {"a": 1.5}, {"x": 1, "y": 1})))


def test_a_date_is_a_slider_and_a_line(alone):
    model = sl.Model("S -> : q*(t >= t_0)*S", [], {"q": 0.1, "t_0": 2030}, {"S": 1})
    element = alone(model, range(2020, 2061), sliders=["t_0"], readouts={"left": "S"})
    element.evaluate(MOVE, [0, 0.5])
    assert numbers(element.locator("output")) == pytest.approx([np.exp(-2)], rel=1e-4)
    tick = element.locator("text", has_text="2040").get_attribute("x")
    assert element.locator(".smoke-date").get_attribute("x1") == tick
    element.get_by_role("slider").press("End")
    assert element.locator(".smoke-date").count() == 0


def test_r0_is_shown_before_and_after_a_date(alone):
    flows = "-> S : 1 - S\nS -> I : 2*S*I\nI -> : (1 + 3*(t >= t_0))*I"
    element = alone(sl.Model(flows, ["I"], {"t_0": 20}, {"S": 1, "I": 0.1}))
    expect(element.locator("output")).to_have_text("R0 = 2, then 0.5 from t = 20")
    element.get_by_role("slider").press("Home")
    expect(element.locator("output")).to_have_text("R0 = 0.5")


def test_r0_follows_the_size_of_a_closed_population(alone):
    model = sl.Model("S -> I : b*S*I\nI -> R : I", ["I"], {"b": 0.1}, {"S": 19, "I": 1, "R": 0})
    element = alone(model, sliders=["S"])
    element.evaluate(MOVE, [0, 1])
    expect(element.locator("output")).to_have_text("R0 = 3.9")


@pytest.mark.parametrize("flows", ["dx/dt = a*x^2", "dx/dt = sin(1e7*a*t)", "dx/dt = log(x - 2*a)"])
def test_trouble_gives_a_message_and_then_recovers(alone, flows):
    element = alone(sl.Model(flows, [], {"a": 0}, {"x": 1}))
    element.evaluate(MOVE, [0, 1])
    expect(element.locator(".smoke-message")).to_contain_text("No plot")
    element.get_by_text("Reset").click()
    check(element)


def test_labels_stay_text(alone, sis):
    words = '"></smoke-explorer><img src=x onerror="throw 1">'
    model = sl.Model(sis.text, ["I"], sis.parameters, sis.initial, labels={"S": words, "mu": words})
    element = alone(
        model, presets={words: {}}, readouts={words: 1}, integrals={words: "I"}, plane=("S", "I")
    )
    assert element.text_content().count(words) == 6 and element.page.locator("img").count() == 1


def test_readouts_and_a_cost_agree_with_the_library(alone, sis):
    model = sl.Model(sis.text, ["I"], sis.parameters | {"w": 3}, sis.initial)
    cost, formulas = "exp(-t/20)*I + w*gamma^2/2", ["sqrt(beta/w)", "I/(S + I) + t"]
    element = alone(
        model, np.linspace(0, 30, 4), sliders=["gamma", "w"], integrals={"cost": cost},
        readouts={"a": formulas[0], "b": model.expr(formulas[1]), "best": 2.5},
    )  # fmt: skip
    enter(element, 0.12)
    enter(element, 5, 1)
    moved = model.with_values(gamma=0.12, w=5)
    end = sl.simulate(moved, [0, 30]).iloc[-1]
    expected = [moved.evaluate(formulas[0]), moved.evaluate(formulas[1], t=30, **end)]
    expected = [sl.optimal_control(moved, cost, {}, 30).cost, *expected, 2.5]
    assert element.evaluate("e => e.readouts") == pytest.approx(expected, rel=1e-5)
    assert numbers(element.locator("output"))[1:] == pytest.approx(expected, rel=1e-4)
    enter(element, 0, 1)
    expect(element.locator("output")).to_contain_text("a is not defined here")


def test_a_start_that_is_linked_to_a_parameter_follows_it(alone):
    flows = f"{link('x_start = 2*a', 'x')}\nx -> : a*x"
    model = sl.Model(flows, [], {"a": 1}, {"x": 2})
    element = alone(model)
    enter(element, 1.5)
    assert values(element)["x"] == model.with_values(a=1.5).initial["x"] == 3


@pytest.fixture
def relapse():
    """Closed, with R0 = b. The endemic states end at a fold, at b = 3/4."""
    flows = "S -> I : b*S*I*(1 + 3*I)\nI -> S : I"
    return sl.Model(flows, ["I"], {"b": 0.9}, {"S": 0.99, "I": 0.01})


@pytest.fixture
def sirs():
    flows = "S -> I : b*S*I*(1 + 6*I)\nI -> R : I\nR -> S : w*R"
    return sl.Model(flows, ["I"], {"b": 1.5, "w": 2}, {"S": 0.9, "I": 0.1, "R": 0})


def test_the_plane_has_the_librarys_equilibria_and_true_nullclines(alone, sirs):
    element = alone(sirs, plane=("S", "I"))
    for b, w, count in [(1.5, 2, 2), (0.8, 2, 3), (0.3, 2, 1), (2, 0.1, 2)]:
        enter(element, b)
        enter(element, w, 1)
        check(element)
        assert element.locator(".smoke-rest").count() == count
        level, upright = element.evaluate("e => e.plane.nullclines")
        (S, I), (X, Y) = (np.reshape(segments, (-1, 2)).T for segments in (level, upright))
        assert np.abs(w * (1 - S - I) - b * S * I * (1 + 6 * I)).max() < 2e-3
        assert np.minimum(np.abs(b * X * (1 + 6 * Y) - 1), 1e6 * np.abs(Y)).max() < 0.03
        assert np.ptp(X[np.abs(Y) < 1e-8]) > 0.9 and (X + Y).max() < 1 + 1e-7


def test_a_continuum_gets_no_dots(alone, sir):
    assert alone(sir, plane=("S", "I")).locator(".smoke-rest").count() == 0


def test_a_click_or_a_key_starts_a_solution_and_keeps_the_total(alone, sirs):
    element = alone(sirs, plane=("S", "I"))
    plane = element.locator(".smoke-plane svg")
    pixels = "(e, [S, I]) => ({ x: e.plane.x(S), y: e.plane.y(I) })"
    for place in ([0.3, 0.4], [0.9, 0.4]):  # The second has more people than there are.
        plane.click(position=element.evaluate(pixels, place))
        assert [values(element)[x] for x in "SIR"] == pytest.approx([0.3, 0.4, 0.3], abs=0.01)
    check(element)
    plane.blur()
    for key in ("ArrowRight", "Shift+ArrowDown", "Enter"):
        plane.press(key)
    S, I, R = (values(element)[x] for x in "SIR")
    assert S > 0.31 and I < 0.35 and pytest.approx(1) == S + I + R
    assert plane.locator(".smoke-ghost").count() == 2
    enter(element, 1)
    assert plane.locator(".smoke-ghost").count() == 0


def test_the_marker_shows_hysteresis(alone, relapse):
    element = alone(relapse, branches=sl.continuation(relapse, "b", (0.5, 1.5)))
    for b, endemic in [(0.98, 0), (1.02, 1), (0.9, 1), (0.76, 1), (0.74, 0), (0.9, 0), (1.4, 1)]:
        enter(element, b)
        level = (1 + np.sqrt(4 - 3 / b)) / 3 if endemic else 0
        assert element.evaluate(STATE)["marker"] == pytest.approx([b, level], abs=1e-6)
        check(element)
    for stable, points in element.evaluate("e => e.spec.branches.lines"):
        b, I = points[len(points) // 2]
        assert stable == (I > 1 / 3 or (I < 1e-9 and b < 1))
    assert numbers(element.locator(".smoke-branches p"))[1:] == pytest.approx([0.75, 1])


def test_a_setting_has_an_address(alone, sirs):
    element = alone(sirs, sliders=["b"], presets={"Slow": {"w": 0.1}}, plane=("S", "I"))
    element.get_by_text("Slow").click()
    enter(element, "1/3")
    for key in ("ArrowLeft", "Enter"):
        element.locator(".smoke-plane svg").press(key)
    element.page.wait_for_url(re.compile(r"\?explorer-1=b:0.333.*,w:0.1,S:.*#explorer-1"))
    sent = values(element)
    element.page.reload()
    assert values(element) == sent
    element.get_by_text("Reset").click()
    element.get_by_text("Copy link").click()
    assert "?" not in element.page.url
    expect(element.locator(".smoke-note")).to_contain_text("The link to this setting")


def test_a_bad_address_is_ignored(alone, sis):
    element = alone(sis, sliders=["beta"])
    page, first = element.page.url, values(element)
    for bad in [
        "beta:9", "beta:-1", "beta:", "beta:1e999", "beta:0.1.2", "beta:0.1,nu:1", "gamma:0.5",
        "constructor:1", "%E0%", "beta:<b>bold</b>",
    ]:  # fmt: skip
        element.page.goto(f"{page}?explorer-1={bad}")
        assert values(element) == first and "bold" not in element.inner_html(), bad


def test_every_picture_suits_a_phone_and_axe(alone, sirs):
    branches = sl.continuation(sirs, "b", (0.3, 2))
    element = alone(sirs, plane=("S", "I"), branches=branches, readouts={"Smokers at the end": "I"})
    element.page.set_viewport_size({"width": 390, "height": 850})
    element.locator(".smoke-plane svg").press("Enter")
    assert element.page.evaluate("document.documentElement.scrollWidth") <= 390
    found = Axe().run(element.page).response["violations"]
    assert [each["id"] for each in found if each["impact"] in ("serious", "critical")] == []
