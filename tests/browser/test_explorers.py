"""An explorer's sliders, curves and readouts."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from explorer_checks import MOVE, STATE, check, compare, enter, numbers, values
from playwright.sync_api import expect

import smokelib as sl
from smokelib.links import link

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted(
    path.relative_to(ROOT).with_suffix("")
    for folder in ("primer", "papers")
    for path in ROOT.glob(f"book/{folder}/*.ipynb")
)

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


def test_the_scale_moves_in_steps_and_holds_the_curve(alone):
    element = alone(sl.Model("-> x : a", [], {"a": 1}, {"x": 0}, ranges={"a": (0, 2)}), [0, 1])
    tour = f"""(e) => Array.from({{ length: 199 }}, (_, i) => {{
      ({MOVE})(e, [0, (i + 1) / 199]);
      return [e.values.get("a"), e.curves.from({{ x: 0, y: 8 }})[1]];
    }})"""
    peak, top = np.transpose(element.evaluate(tour))
    assert (top > peak).all() and len({*top[peak > 1]}) < 10
    # The ghost, which ends at 1, leaves the view once it is five times as high.
    assert (top < 1.15 * np.where(peak > 0.2, np.maximum(peak, 1), peak)).all()
    assert (top[peak > 0.2] > 1).all()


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
