"""smokelib installed as a user would install it, away from the checkout."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from hatchling.builders.wheel import WheelBuilder
from smokebook.student import answers, write_archive

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("book/*/*.ipynb"))
UV = Path(sys.executable).with_name("uv")


@pytest.fixture(autouse=True)
def keep_bytecode(monkeypatch):
    """Compiling what is imported, once, is far quicker than compiling all that is installed."""
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_clean_install_makes_a_report(tmp_path, origin):
    def run(*command):
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stderr
        return result.stdout

    if origin == "wheel":
        (source,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    else:
        source = f"git+{ROOT.as_uri()}@{run('git', '-C', ROOT, 'rev-parse', 'HEAD').strip()}"
    run(UV, "venv", "--python", sys.executable, "clean")
    run(UV, "pip", "install", "--python", "clean", source)
    installed = json.loads(run(UV, "pip", "list", "--python", "clean", "--format", "json"))
    assert not {"sphinx", "pytest", "python-libsbml"} & {package["name"] for package in installed}

    command = tmp_path / "clean/bin/smokelib"
    run(command, "report", "habte2022")
    assert "R0 = 4.62263" in (page := (tmp_path / "habte2022.html").read_text("utf-8"))
    assert "Left out" not in page
    run(command, "new", "mine.toml")


@pytest.fixture(scope="module")
def student_folder(tmp_path_factory):
    """The student edition unpacked, with its own wheel installed in a clean environment."""
    home = tmp_path_factory.mktemp("student")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(home), versions=["standard"])
    write_archive(home / "edition.zip", ROOT / "book", NOTEBOOKS, Path(wheel))
    shutil.unpack_archive(home / "edition.zip", home)
    (wheel,) = home.glob("smoking/*.whl")
    subprocess.run([UV, "venv", "-q", "--python", sys.executable, home / "clean"], check=True)
    install = [UV, "pip", "install", "-q", "--python", home / "clean"]
    subprocess.run([*install, wheel, "nbclient", "ipykernel"], check=True)
    return home


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_student_edition_runs_and_waits_for_every_answer(student_folder, path):
    (copy,) = student_folder.glob(f"smoking/chapters/??_{path.name}")
    command = [student_folder / "clean/bin/jupyter-execute", "--inplace", "--timeout=600", copy]
    result = subprocess.run(command, cwd=copy.parent, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    cells = [cell for cell in nbformat.read(copy, 4).cells if cell.cell_type == "code"]
    checks = [cell for cell in cells if "check" in cell.metadata.get("tags", [])]
    assert checks
    for cell in checks:
        said = "".join(output.text for output in cell.outputs).splitlines()
        assert said == [f"{name}: not answered yet." for name in answers(cell.source)]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [each for each in outputs if each.get("name") == "stderr"] == []
    assert not any("no longer holds" in each.get("text", "") for each in outputs)
