"""Print the table of speeds. Each ratio compares two timings from this one run."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import roadrunner
import sympy as sp
from scipy.integrate import solve_ivp

import smokelib as sl

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "book/_ext"))

MODEL = sl.load("endale2024")
NAMES = list(MODEL.parameters)
START = [MODEL.initial[name] for name in MODEL.compartments]
TIMES = np.linspace(0, 500, 101)
RANGES = {name: (0.5 * value, 1.5 * value) for name, value in MODEL.parameters.items()}
SYMBOLS = [sp.Symbol("t"), sp.symbols(MODEL.compartments), *sp.symbols(NAMES)]
FIELD = sp.lambdify(SYMBOLS, list(MODEL.equations.values()))

REDRAWS = """async (element, moves) => {
  const range = element.querySelector("input[type=range]");
  for (let i = 1; i <= moves; i++) {
    range.value = Number(range.min) + (range.max - range.min) * i / moves;
    range.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
  }
}"""
FRAME = 0.016


def timed(work, repeats=1):
    """The median time of `work`, and its result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def by_scipy(rows, rtol, method="RK45"):
    options = {"method": method, "t_eval": TIMES, "rtol": rtol, "atol": 1e-6 * rtol}
    return np.array([solve_ivp(FIELD, TIMES[[0, -1]], START, args=r, **options).y.T for r in rows])


def error(found, truth):
    """The worst relative error at any time, in any compartment of any member."""
    return np.abs(found / truth - 1).max()


def matched(solve, truth, target):
    """The tightest tolerance at which a rival is still no more accurate than we are."""
    tolerances = 10 ** -np.arange(4, 13, 0.25)
    better = next(i for i, rtol in enumerate(tolerances) if error(solve(rtol), truth) < target)
    return tolerances[max(better - 1, 0)]


def row(what, ours, theirs, note=""):
    print(f"| {what} | {ours:.3g} s | {theirs:.3g} s | {theirs / ours:.3g} | {note} |", flush=True)


def one_run():
    rows = [list(MODEL.parameters.values())]
    truth = by_scipy(rows, 1e-13, "DOP853")
    ours, found = timed(lambda: sl.simulate(MODEL, TIMES), 200)
    off = error(found.to_numpy(), truth)
    rtol = matched(lambda rtol: by_scipy(rows, rtol), truth, off)
    row(
        "One `simulate`; RK45", ours, timed(lambda: by_scipy(rows, rtol), 30)[0], f"error {off:.0e}"
    )


def many_runs():
    samples = sl.latin_hypercube(RANGES, 10_000)
    rows = samples.to_numpy().tolist()
    ours, found = timed(lambda: sl.ensemble(MODEL, samples, TIMES), 3)
    with tempfile.TemporaryDirectory() as folder:
        sl.save(MODEL, path := Path(folder, "model.xml"))
        runner = roadrunner.RoadRunner(str(path))
    runner.timeCourseSelections = list(MODEL.compartments)
    places = np.array([runner.model.getGlobalParameterIds().index(n) for n in NAMES], np.int32)

    def by_roadrunner(rows, rtol):
        runner.integrator.relative_tolerance = rtol
        runner.integrator.absolute_tolerance = 1e-6 * rtol
        results = []
        for values in rows:
            runner.reset()
            runner.model.setGlobalParameterValues(places, np.array(values))
            results.append(np.array(runner.simulate(0, TIMES[-1], len(TIMES))))
        return np.array(results)

    worst = error(found, by_roadrunner(rows, 1e-12))
    truth = by_scipy(rows[:30], 1e-13, "DOP853")
    off = error(found[:30], truth)
    rtol = matched(lambda rtol: by_scipy(rows[:30], rtol), truth, off)
    loop = 20 * timed(lambda: by_scipy(rows[:500], rtol))[0]
    row("10,000 members; RK45", ours, loop, f"worst member's error {worst:.0e}")
    rtol = matched(lambda rtol: by_roadrunner(rows[:30], rtol), truth, off)
    row("10,000 members; libRoadRunner", ours, timed(lambda: by_roadrunner(rows, rtol))[0])
    more = sl.latin_hypercube(RANGES, 100_000)
    row("10,000 members; 100,000", ours, timed(lambda: sl.ensemble(MODEL, more, TIMES))[0])


def explorer():
    """The processor time of the page's main thread for a move of a slider, against one frame."""
    from smokebook import pdf

    if not pdf.find_browser():
        print(f"| The explorer is left out: {pdf.NO_BROWSER} | | | | |")
        return
    with pdf.browser() as chromium:
        page = chromium.new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy():
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "TaskDuration")

        for path in sorted(ROOT.glob("_build/html/book/p*/*.html")):
            page.goto(path.as_uri())
            page.evaluate("Promise.resolve(window.MathJax?.startup?.promise).then(() => 0)")
            for element in page.locator("smoke-explorer").all():
                element.scroll_into_view_if_needed()
                start = busy()
                element.evaluate(REDRAWS, 60)
                seconds = (busy() - start) / 60
                row(
                    f"Redraw of {path.stem}, {element.get_attribute('id')}; a frame", seconds, FRAME
                )


def start_up():
    """Each command against a bare import of SymPy, by turns, so that they share any noise."""
    command = Path(sys.executable).with_name("smokelib")
    runs = {
        "SymPy": [sys.executable, "-c", "import sympy"],
        "`smokelib --version`": [command, "--version"],
        "`smokelib --help`": [command, "--help"],
        "A mistyped command": [command, "reprot"],
        "A first `r0`": [
            sys.executable,
            "-c",
            "import smokelib as sl; sl.r0(sl.load('habte2022'))",
        ],
    }
    times = {what: [] for what in runs}
    for _ in range(9):
        for what, words in runs.items():
            times[what].append(timed(lambda w=words: subprocess.run(w, capture_output=True))[0])
    sympy = statistics.median(times.pop("SymPy"))
    for what, seconds in times.items():
        row(f"Importing SymPy; {what}", sympy, statistics.median(seconds))


def build():
    command = [Path(sys.executable).with_name("jupyter-book"), "build", ROOT, "--path-output"]
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (
            timed(lambda: subprocess.run([*command, folder], capture_output=True, check=True))[0]
            for _ in range(2)
        )
    row("Build from the cache; first build", warm, cold)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start_up, one_run, many_runs, explorer, build)}
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| What | First | Second | Ratio | Note |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or parts:
        parts[name]()
