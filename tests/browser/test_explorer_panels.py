"""An explorer's phase plane and bifurcation diagram, and the address of a setting."""

import re

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from explorer_checks import STATE, check, enter, numbers, values
from playwright.sync_api import expect
from scipy.special import ellipe

import smokelib as sl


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
        (S, I), (X, Y) = (np.concatenate(pieces).T for pieces in (level, upright))
        assert np.abs(w * (1 - S - I) - b * S * I * (1 + 6 * I)).max() < 2e-3
        assert np.minimum(np.abs(b * X * (1 + 6 * Y) - 1), 1e6 * np.abs(Y)).max() < 0.03
        assert np.ptp(X[np.abs(Y) < 1e-8]) > 0.9 and (X + Y).max() < 1 + 1e-7


@pytest.mark.parametrize("pole", [0.505, 0.55], ids=["between grid lines", "on one"])
def test_nullclines_are_whole_lines_that_close_or_break_at_a_pole(alone, pole):
    flows = f"dx/dt = r^2 - (x - 1)^2 - (y - 1)^2\ndy/dt = (1.1 - y)/(x - {pole})"
    model = sl.Model(flows, [], {"r": 0.3}, {"x": 1.5, "y": 1.5})
    element = alone(model, [0, 0.01], plane=("x", "y"))
    (circle,), level = element.evaluate("e => e.plane.nullclines")
    around = np.dot(circle, [1, 1j]) - (1 + 1j)
    turns = np.angle(around[1:] / around[:-1])
    assert np.abs(around) == pytest.approx(0.3, abs=2e-3)
    assert abs(turns.sum()) == pytest.approx(2 * np.pi) == np.abs(turns).sum()
    x, y = np.concatenate(level).T
    assert y == pytest.approx(1.1) and x.min() < 0.1 and x.max() > 1.5
    drawn = element.locator(".smoke-nullcline").evaluate_all(
        "all => all.map((x) => x.getTotalLength())"
    )
    a, b = element.evaluate("e => [e.plane.x, e.plane.y].map((to) => Math.abs(to(0.3) - to(0)))")
    assert drawn[0] == pytest.approx(4 * a * ellipe(1 - (b / a) ** 2), rel=0.01)


def test_arrows_point_along_the_flow(alone, sirs):
    element = alone(sirs, plane=("S", "I"))
    path = element.locator(".smoke-arrows").get_attribute("d")
    arrows = np.array(re.findall(r"M(.*?),(.*?)m(.*?),(.*?)l", path), float)
    origin, unit = np.array(
        element.evaluate("e => [0, 1].map((v) => [e.plane.x(v), e.plane.y(v)])")
    )
    S, I = ((arrows[:, :2] - origin) / (unit - origin)).T
    catching = 1.5 * S * I * (1 + 6 * I)
    flow = np.transpose([2 * (1 - S - I) - catching, catching - I]) * (unit - origin)
    assert len(arrows) > 40 and (S + I).max() < 1.001
    assert np.abs(np.angle((arrows[:, 2:] @ [1, 1j]) / (flow @ [1, 1j]))).max() < 0.02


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
