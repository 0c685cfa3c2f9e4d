"""smokelib installed as a user would install it, away from the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]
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
