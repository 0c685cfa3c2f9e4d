"""A chapter of the student edition, in real JupyterLab."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect
from smokebook.student import answers, write_archive

ROOT = Path(__file__).parents[2]
CHAPTER = ROOT / "book/primer/stability.ipynb"
PATIENCE = 300


@pytest.fixture
def lab(chromium, tmp_path):
    """The address of the chapter, unpacked from the zip, on a server of the test's own."""
    (wheel := tmp_path / "smokelib.whl").touch()
    write_archive(tmp_path / "edition.zip", ROOT / "book", [CHAPTER], wheel)
    shutil.unpack_archive(tmp_path / "edition.zip", tmp_path)
    settings = tmp_path / "settings/@jupyterlab/notebook-extension"
    settings.mkdir(parents=True)
    # Otherwise only the cells that are on the screen are in the page.
    (settings / "tracker.jupyterlab-settings").write_text('{"windowingMode": "none"}')
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    token, runtime = secrets.token_hex(), tmp_path / "runtime"
    command = [
        sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1",
        f"--port={port}", "--port-retries=0", "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]  # fmt: skip
    private = {
        "JUPYTER_TOKEN": token, "JUPYTER_RUNTIME_DIR": runtime,
        "JUPYTER_CONFIG_DIR": tmp_path / "config", "JUPYTER_DATA_DIR": tmp_path / "data",
        "IPYTHONDIR": tmp_path / "ipython", "JUPYTERLAB_SETTINGS_DIR": tmp_path / "settings",
        "JUPYTERLAB_WORKSPACES_DIR": tmp_path / "workspaces",
    }  # fmt: skip
    with (tmp_path / "log").open("w") as log:
        server = subprocess.Popen(
            command, cwd=tmp_path / "smoking", env=os.environ | private, stdout=log, stderr=log
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while "is running at" not in (said := (tmp_path / "log").read_text()):
            assert server.poll() is None and time.monotonic() < deadline, said
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}/lab/tree/chapters/01_{CHAPTER.name}?token={token}"
    finally:
        server.terminate()
        server.wait(PATIENCE)


def test_run_all_shows_no_error_and_an_attempt_gets_one_line(chromium, lab):
    def soon(locator):
        locator.wait_for(timeout=1000 * PATIENCE)

    def attempt(code, reply):
        editor = page.locator(".jp-CodeCell .cm-content", has_text="long_run =")
        editor.click()
        editor.press("Control+a")
        page.keyboard.insert_text(code)
        page.keyboard.press("Shift+Enter")
        page.keyboard.press("Shift+Enter")
        soon(output := page.locator(".jp-OutputArea-output", has_text=reply))
        return output.inner_text().strip().splitlines()

    checks = [c for c in nbformat.read(CHAPTER, 4).cells if "check" in c.metadata.get("tags", [])]
    names = [name for cell in checks for name in answers(cell.source)]
    with chromium.new_page(viewport={"width": 1280, "height": 850}) as page:
        page.route(lambda url: "//127.0.0.1:" not in url, lambda route: route.abort())
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(lab)
        soon(page.get_by_text(re.compile(r"\| Idle")))
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.get_by_text("Run All Cells", exact=True).click()
        errors = page.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        soon(page.get_by_text(f"{names[-1]}: not answered yet.").or_(errors).first)

        assert errors.all_inner_texts() == []
        shown = page.locator(".jp-Notebook").inner_text()
        assert re.findall(r"(\w+): not answered yet", shown) == names
        assert "Traceback" not in shown and "Follow the arrow" not in shown
        expect(page.locator(".jp-RenderedImage img").first).to_be_visible()
        folds = page.locator(".jp-InputPlaceholder .jp-Placeholder-content").all_inner_texts()
        assert len(folds) > len(checks) and all(title.startswith("# ") for title in folds)

        assert attempt("stable_points = [0, 1]; long_run = 0.25", "long_run: ✗") == [
            "stable_points: ✓ Correct.",
            "long_run: ✗ That is not it yet. Follow the arrow at 0.3 until the velocity is zero.",
        ]
        assert errors.count() == 0
