"""The time of an explorer's redraw, on the site and in JupyterLab."""

import runpy
import shutil
import statistics
import tempfile
from pathlib import Path

from smokebook import pdf
from timing import ROOT, row

SITE = ROOT / "_build/html"
FRAME = 0.016


def measure(page, where):
    """Each explorer of a page, against a frame and against its slider with the redraw left out."""
    for i, element in enumerate(page.locator("smoke-explorer").all(), 1):
        whole, idle = [], []
        for _ in range(3):
            whole.append(drag(element))
            element.evaluate("e => { e.update = () => {} }")
            idle.append(drag(element))
            element.evaluate("e => { delete e.update }")
        seconds = statistics.median(whole)
        row(f"Redraw of {where}, explorer {i}; a frame", seconds, FRAME)
        row("The same; a slider that redraws nothing", seconds, statistics.median(idle))


def drag(element, moves=60):
    """All the processor time of the page's main thread, for each move in a drag of a slider."""
    page, slider = element.page, element.locator("input[type=range]").first
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    for _ in range(2):  # What comes into view may change its height.
        element.evaluate("e => e.scrollIntoView({ block: 'center', behavior: 'instant' })")
        page.wait_for_timeout(500)
    box = slider.bounding_box()

    def mouse(kind, share):
        at = {"x": box["x"] + 10 + share * (box["width"] - 20), "y": box["y"] + box["height"] / 2}
        session.send("Input.dispatchMouseEvent", {"type": kind, "button": "left", **at})

    def busy():
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        metrics = session.send("Performance.getMetrics")["metrics"]
        return next(each["value"] for each in metrics if each["name"] == "ThreadTime")

    # The press also selects a notebook's cell, which is no part of a redraw.
    mouse("mousePressed", 0)
    page.wait_for_timeout(500)
    element.evaluate("e => { e.redraws = 0; e.oninput = () => e.redraws++ }")
    start = busy()
    for move in range(1, moves + 1):
        mouse("mouseMoved", move / moves)
    seconds, redraws = busy() - start, element.evaluate("e => e.redraws")
    mouse("mouseReleased", 1)
    session.detach()  # Each one left open would slow the page.
    assert redraws > 0.9 * moves, "the drag missed its slider"
    return seconds / redraws


def explorer():
    """Every explorer on the built site, against one frame."""
    if not pdf.find_browser():
        print(f"| The explorer is left out: {pdf.NO_BROWSER} | | | | |")
        return
    with pdf.browser() as chromium:
        page = chromium.new_page(viewport={"width": 1280, "height": 900})
        for path in sorted(SITE.glob("book/**/*.html")):
            if "data-spec=" in path.read_text("utf-8"):
                page.goto(path.as_uri())
                page.evaluate("Promise.resolve(window.MathJax?.startup?.promise).then(() => 0)")
                measure(page, path.stem)


def lab():
    """Every explorer in JupyterLab, in its own chapter after Run All."""
    if not pdf.find_browser():
        print(f"| JupyterLab is left out: {pdf.NO_BROWSER} | | | | |")
        return
    opened = runpy.run_path(str(ROOT / "tests/browser/conftest.py"))["_lab"]
    with pdf.browser() as chromium:
        for path in sorted(ROOT.glob("book/*/*.ipynb")):
            with tempfile.TemporaryDirectory() as folder:
                book = shutil.copytree(ROOT / "book", Path(folder, "book"))
                # This is JupyterLab's own default, which some tests turn off.
                with opened(
                    chromium, book / path.parent.name, path.name, "contentVisibility"
                ) as page:
                    page.evaluate(
                        "jupyterapp.commands.execute('notebook:run-all-cells').then(() => 0)"
                    )
                    page.wait_for_timeout(4000)
                    measure(page, f"{path.stem} in JupyterLab")
