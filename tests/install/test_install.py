"""smokelib installed as a user would install it, away from the checkout."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from hatchling.builders.wheel import WheelBuilder
from smokebook.student import write_archive

from smokelib.exercises import NO_ANSWER

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("book/*/*.ipynb"))
UV = Path(sys.executable).with_name("uv")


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
    install = [UV, "pip", "install", "-q", "--compile-bytecode", "--python", home / "clean"]
    subprocess.run([*install, wheel, "nbclient", "ipykernel"], check=True)
    return home


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_student_edition_runs_and_every_blank_fails_its_check(student_folder, path):
    copy = student_folder / "smoking" / path.relative_to(ROOT / "book")
    command = [student_folder / "clean/bin/jupyter-execute", "--inplace", "--timeout=600", copy]
    result = subprocess.run(command, cwd=copy.parent, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    checks = [c for c in nbformat.read(copy, 4).cells if "check" in c.metadata.get("tags", [])]
    assert checks and all(cell.outputs[-1].get("evalue") == NO_ANSWER for cell in checks)
