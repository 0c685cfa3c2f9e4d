import re
import shutil
from pathlib import Path

import nbformat
import pytest

import smokelib as sl

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("book/*/*.ipynb"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("book/manual/*.md"))]
WITH_EXAMPLES = [path for path in PAGES if "```python" in path.read_text("utf-8")]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_stored_clean_and_listed(path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)
    assert f"{path.parent.name}/{path.stem}\n" in (ROOT / "_toc.yml").read_text()


def test_a_changed_catalogue_value_fails_its_chapter(tmp_path, run_in_copy):
    shutil.copy(ROOT / "book/papers/habte2022.ipynb", tmp_path)
    model = tmp_path / "smokelib/models/habte2022.toml"
    model.write_text(model.read_text().replace("beta = 0.7\n", "beta = 0.71\n"))
    result = run_in_copy("-m", "pytest", "--nbval", "--nbval-current-env", "-x", "habte2022.ipynb")
    assert result.returncode == 1
    assert "AssertionError" in result.stdout and "4.6226" in result.stdout


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.stem)
def test_the_examples_in_the_manual_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"```(python|toml)\n(.*?)```", path.read_text("utf-8"), re.S):
        if language == "python":
            exec(code, names)
        else:
            Path("example.toml").write_text(code, "utf-8")
            assert sl.r0(sl.load("example.toml")) > 0
