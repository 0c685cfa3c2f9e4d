"""Explorers in real JupyterLab: one server, one kernel and one generated notebook."""

import ast
import json
import re
import symtable
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

# These tests share one notebook, so `--dist loadgroup` gives them all to one worker.
pytestmark = pytest.mark.xdist_group("lab")

ROOT = Path(__file__).parents[2]
PATIENCE = 600_000
# The chapter on real data fits from every origin, and its explorer needs only this one.
SHORTCUTS = {"real_data": (r"(?m)^origins = .*", "origins = [2009]")}


def first_explorer(path):
    """A chapter's statements, up to the one that shows its first explorer; none if it has none."""
    statements = []
    for cell in nbformat.read(path, 4).cells:
        if cell.cell_type == "code":
            source = re.sub(r"(?m)^[%!].*", "", cell.source)
            if path.stem in SHORTCUTS:
                source = re.sub(*SHORTCUTS[path.stem], source)
            statements += ast.parse(source).body
            if "sl.explore(" in cell.source:
                return statements
    return []


def read_by(scope):
    """The global names that a scope reads, or a scope within it."""
    names = {x.get_name() for x in scope.get_symbols() if x.is_global() and x.is_referenced()}
    return names.union(*map(read_by, scope.get_children()))


def needed(statements):
    """The code of the last statement, and of those before it on which it depends."""
    wanted, kept = set(), []
    for statement in reversed(statements):
        code = ast.unparse(statement)
        scope = symtable.symtable(code, "cell", "exec")
        bound = {x.get_name() for x in scope.get_symbols() if x.is_assigned() or x.is_imported()}
        changed = re.findall(r"(?m)^\s*(\w+)(?:\[.*\] = |\.(?:append|update|write_text)\()", code)
        if not kept or wanted & {*bound, *changed}:
            if not isinstance(statement, ast.For | ast.If | ast.While | ast.AugAssign):
                wanted -= bound
            loops = [node for node in ast.walk(statement) if isinstance(node, ast.For)]
            own = {x for loop in loops for x in re.findall(r"\w+", ast.unparse(loop.target))}
            wanted |= read_by(scope) - own
            kept.append(code)
    return "\n".join(reversed(kept))


CHAPTERS = [path for path in sorted(ROOT.glob("book/*/*.ipynb")) if first_explorer(path)]

# What the library says of each model is written down as the model goes in.
RECORD = """
import json, os, pathlib, warnings
import smokelib as sl

home, explore, said, widgets = pathlib.Path.cwd(), sl.explore, [], []

def recorded(model, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        at = float(arguments[0][0]) if "(t >" in model.text else None
        r0 = sl.r0(model, at=at) if model.infected else None
        said.append([{**model.parameters, **model.initial}, r0])
    (home / "said.json").write_text(json.dumps(said))
    widgets.append(explore(model, *arguments, **options))
    return widgets[-1]

sl.explore = recorded
"""
# No formula gives this R0 at every setting, since the lesser of a and b decides it.
CORNER = """
flows = "-> S : 1 - S\\nS -> I : min(a*I, b*I)*S\\nI -> : I"
sl.explore(sl.Model(flows, ["I"], {"a": 2, "b": 3}, {"S": 1, "I": 0.1}), plane=("S", "I"))
"""


def command(page, name, **arguments):
    page.evaluate(
        "([name, given]) => jupyterapp.commands.execute(name, given).then(() => 0)",
        [name, arguments],
    )


def python(page, code):
    """Run code in the notebook's kernel."""
    reply = page.evaluate(
        """async (code) => {
          const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
          return (await kernel.requestExecute({ code }).done).content;
        }""",
        code,
    )
    assert reply["status"] == "ok", reply


@pytest.fixture(scope="module")
def lab(jupyterlab, tmp_path_factory):
    """The page after Run All, and for each explorer the library's values and R0."""
    folder = tmp_path_factory.mktemp("lab")
    sources = [f"os.chdir({str(p.parent)!r})\n{needed(first_explorer(p))}" for p in CHAPTERS]
    folded = {"jupyter": {"source_hidden": True}}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(s, metadata=folded) for s in (RECORD, *sources, CORNER)],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python"}},
    )
    nbformat.write(notebook, folder / "explorers.ipynb")
    with jupyterlab(folder, "explorers.ipynb", "contentVisibility") as page:
        command(page, "notebook:run-all-cells")
        errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        assert errors.all_inner_texts() == []
        expect(page.locator("smoke-explorer")).to_have_count(len(sources) + 1, timeout=PATIENCE)
        yield page, json.loads((folder / "said.json").read_text())


@pytest.mark.parametrize("i", range(len(CHAPTERS)), ids=[path.stem for path in CHAPTERS])
def test_untouched_values_and_r0_are_the_librarys(lab, i):
    page, said = lab
    element, (values, r0) = page.locator("smoke-explorer").nth(i), said[i]
    assert element.evaluate("e => Object.fromEntries(e.values)") == values
    python(page, f"assert widgets[{i}].values == said[{i}][0]")
    if r0 is None:
        assert "R0" not in element.text_content()
    else:
        assert element.evaluate("e => e.r0") == pytest.approx(r0, rel=1e-9)
        shown = element.locator("output > span").first.text_content().removeprefix("R0 = ")
        assert float(shown.split(",")[0]) == pytest.approx(r0, rel=5e-4)
    for row in element.locator(".smoke-slider").all():
        name = row.locator("[type=range]").get_attribute("name")
        assert float(row.locator("[type=text]").input_value()) == pytest.approx(values[name])


def test_python_and_the_sliders_follow_each_other(lab):
    page, said = lab
    i = [path.stem for path in CHAPTERS].index("habte2022")
    element = page.locator("smoke-explorer").nth(i)
    element.get_by_role("textbox").first.fill("0.02")
    element.get_by_role("textbox").first.press("Enter")
    expect(element.locator("output")).to_have_text("R0 = 0.1321")
    python(page, f"assert widgets[{i}].values == said[{i}][0] | {{'beta': 0.02}}")
    python(page, f"widgets[{i}].values = {{}}")
    expect(element.locator("output")).to_have_text("R0 = 4.623")


def test_python_gives_r0_where_the_browser_has_no_formula(lab):
    element = lab[0].locator("smoke-explorer").last
    assert element.evaluate("e => e.spec.r0") is None
    expect(element.locator("output")).to_have_text("R0 = 2")
    element.get_by_role("slider").first.press("End")
    expect(element.locator("output")).to_have_text("R0 = 3")


def test_a_drag_that_ends_outside_reaches_python_and_leaves_the_size_free(lab):
    page, element = lab[0], lab[0].locator("smoke-explorer").last
    element.get_by_role("slider").last.hover()
    before = element.bounding_box()
    page.mouse.down()
    page.mouse.move(1270, before["y"] - 5, steps=3)
    assert element.bounding_box() == pytest.approx(before, abs=0.1)
    page.mouse.up()
    python(page, "assert widgets[-1].values['b'] == 6")
    page.set_viewport_size({"width": 900, "height": 900})
    page.wait_for_function(
        "([e, width]) => e.offsetWidth < width - 100",
        arg=[element.element_handle(), before["width"]],
    )
    page.set_viewport_size({"width": 1280, "height": 900})
    element.get_by_text("Reset").click()


@pytest.mark.parametrize("end", ["release", "scroll", "key"])
def test_cells_out_of_view_rest_only_while_a_slider_is_held(lab, end):
    page, element = lab[0], lab[0].locator("smoke-explorer").last
    hidden = """[...document.querySelectorAll(".jp-Cell")]
      .filter((cell) => getComputedStyle(cell).contentVisibility === "hidden")
      .map((cell) => cell.getBoundingClientRect().bottom)"""
    element.get_by_role("slider").last.click()
    before = element.bounding_box()
    if end == "key":
        for _ in range(3):
            page.keyboard.down("ArrowLeft")
    else:
        page.mouse.down()
    bottoms = page.evaluate(hidden)
    assert len(bottoms) > 5 and max(bottoms) <= 0
    assert element.bounding_box() == pytest.approx(before, abs=0.1)
    if end == "scroll":
        page.locator(".jp-WindowedPanel-outer").evaluate("e => e.scrollBy(0, -50)")
    elif end == "key":
        page.keyboard.up("ArrowLeft")
        b = element.evaluate("e => e.values.get('b')")
        python(page, f"assert widgets[-1].values['b'] == {b} < 2.9")
    else:
        page.mouse.up()
    page.wait_for_function(f"{hidden}.length === 0")
    page.mouse.up()
    element.get_by_text("Reset").click()


def test_python_answers_when_a_held_slider_rests(lab):
    page, element = lab[0], lab[0].locator("smoke-explorer").last
    slider = element.get_by_role("slider").last
    slider.hover()
    page.mouse.down()
    slider.hover(position={"x": slider.bounding_box()["width"] / 4, "y": 10})
    b = element.evaluate("e => e.values.get('b')")
    assert 1 < b < 2
    expect(element.locator("output")).to_have_text(f"R0 = {b:.4g}")
    page.mouse.up()
    element.get_by_text("Reset").click()


def test_the_keys_reach_the_explorer_and_not_the_notebook(lab):
    element = lab[0].locator("smoke-explorer").last
    for key in ("ArrowRight", "ArrowUp"):
        element.get_by_role("slider").last.press(key)
    assert element.evaluate("e => e.values.get('b')") == pytest.approx(3.12)
    element.get_by_text("Reset").press("Enter")
    assert element.evaluate("e => e.changes()") == []
    element.locator(".smoke-plane svg").focus()
    for key in ("Shift+ArrowUp", "ArrowUp", "Enter"):
        lab[0].keyboard.press(key)
    start, top = element.evaluate("e => [e.values.get('I'), e.spec.plane.size[1]]")
    assert start == pytest.approx(0.1 + 11 * top / 50, rel=0.01)
    expect(element.locator(".smoke-plane svg")).to_be_focused()
