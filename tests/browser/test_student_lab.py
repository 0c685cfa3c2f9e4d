"""A chapter of the student edition, in real JupyterLab."""

import re
import shutil
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect
from smokebook.student import answers, write_archive

ROOT = Path(__file__).parents[2]
CHAPTER = ROOT / "book/primer/stability.ipynb"
PATIENCE = 300


@pytest.fixture
def lab(jupyterlab, tmp_path):
    """The chapter, unpacked from the zip and ready to open."""
    (wheel := tmp_path / "smokelib.whl").touch()
    write_archive(tmp_path / "edition.zip", ROOT / "book", [CHAPTER], wheel)
    shutil.unpack_archive(tmp_path / "edition.zip", tmp_path)
    return jupyterlab(tmp_path / "smoking", f"chapters/01_{CHAPTER.name}")


def test_run_all_shows_no_error_and_an_attempt_gets_one_line(lab):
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
    with lab as page:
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
