import json
import os
import re
import secrets
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from filelock import FileLock
from playwright.sync_api import expect
from smokebook import pdf

import smokelib as sl
from smokelib.views.explorer_element import ASSETS, SCRIPTS, STYLESHEET

pytest.register_assert_rewrite("explorer_checks")

ROOT = Path(__file__).parents[2]
# Nothing here is a test of speed, so a slow machine gets time.
PATIENCE = 180_000
expect.set_options(timeout=PATIENCE)
OUTSIDE = re.compile(r"^https?://(?!127\.0\.0\.1:)")


def pytest_collection_modifyitems(items):
    """Start the longest tests first, and run those that need no site while it is being built."""

    def place(item):
        name, waits = item.path.stem, "site" in getattr(item, "fixturenames", ())
        return name not in ("test_lab", "test_pdf"), waits, waits and name != "test_pages"

    items.sort(key=place)


@pytest.fixture(scope="session")
def chromium():
    if not pdf.find_browser():
        pytest.skip(f"the browser tests are left out: {pdf.NO_BROWSER}")
    with pdf.browser() as browser:
        yield browser


@pytest.fixture(scope="session")
def site(chromium, tmp_path_factory, worker_id):
    """The site, brought up to date by the first worker to need it, unless SITE_IS_BUILT is set."""
    if os.environ.get("SITE_IS_BUILT"):
        return ROOT / "_build/html"
    shared = tmp_path_factory.getbasetemp()
    log = (shared if worker_id == "master" else shared.parent) / "build.json"
    with FileLock(log.with_suffix(".lock")):
        if not log.exists():
            command = [Path(sys.executable).with_name("jupyter-book"), "build", ".", "-W"]
            result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
            log.write_text(json.dumps([result.returncode, result.stdout + result.stderr]))
    status, output = json.loads(log.read_text())
    assert status == 0, output
    return ROOT / "_build/html"


@pytest.fixture(scope="session")
def served(site):
    """The site's address on a local server, under a sub-path."""

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=site.parent)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/html"
        server.shutdown()


@pytest.fixture(scope="session")
def tab(chromium):
    """One tab for all visits, and its problems. Opening a window costs more than most tests."""
    problems = []

    def block(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    context = chromium.new_context()
    context.set_default_timeout(PATIENCE)
    context.route(OUTSIDE, block)
    context.add_init_script("try { localStorage.clear(); sessionStorage.clear() } catch {}")
    page = context.new_page()
    page.on("pageerror", lambda error: problems.append(f"script error: {error}"))
    page.on("console", lambda m: m.type == "error" and problems.append(f"{m.text} {m.location}"))
    yield page, problems
    context.close()


@pytest.fixture
def visit(tab):
    """Open an address. The test fails on a script error, a failed load or an outside request."""
    page, problems = tab
    problems.clear()

    def open_page(address, width=1280, height=850, scheme="light"):
        page.set_viewport_size({"width": width, "height": height})
        page.emulate_media(color_scheme=scheme)
        page.goto(address)
        page.evaluate("Promise.resolve(window.MathJax?.startup?.promise).then(() => 0)")
        return page

    yield open_page
    for popup in page.context.pages[1:]:
        popup.close()
    found = [problem for problem in problems if "favicon" not in problem]
    page.goto("about:blank")
    page.mouse.move(0, 0)
    assert found == []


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


@pytest.fixture(scope="session")
def jupyterlab(chromium):
    """A context manager that opens a notebook, given its folder and name, in real JupyterLab."""
    return partial(_lab, chromium)


@contextmanager
def _lab(chromium, folder, name, windowing="none"):
    """A page with the notebook `name` open and idle, on a server of its own."""
    private = folder / ".jupyter"
    settings = private / "JUPYTERLAB_SETTINGS_DIR/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    (settings / "tracker.jupyterlab-settings").write_text(json.dumps({"windowingMode": windowing}))
    places = [
        "JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR",
        "JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR",
    ]  # fmt: skip
    token = secrets.token_hex()
    environment = os.environ | {place: str(private / place) for place in places}
    environment |= {"JUPYTER_TOKEN": token, "SMOKELIB_STATIC": ""}
    command = [
        sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1",
        "--LabApp.news_url=None", "--LabApp.extension_manager=readonly", "--expose-app-in-browser",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]  # fmt: skip
    page = chromium.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(600_000)
    outside = []
    page.route(OUTSIDE, lambda route: (outside.append(route.request.url), route.abort()))
    server = subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
    try:
        # The server writes its page of redirection after the file that gives its address.
        while not any(private.glob("JUPYTER_RUNTIME_DIR/jpserver-*.html")):
            assert server.poll() is None, "JupyterLab did not start"
            time.sleep(0.2)
        (started,) = private.glob("JUPYTER_RUNTIME_DIR/jpserver-*.json")
        page.goto(f"{json.loads(started.read_text())['url']}lab/tree/{name}?token={token}")
        page.get_by_text(re.compile(r"\| Idle")).wait_for()
        yield page
    finally:
        page.close()
        server.terminate()
        server.wait(60)
    assert outside == []
