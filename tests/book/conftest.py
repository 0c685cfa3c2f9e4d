import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def run_in_copy(root, tmp_path):
    """Run Python in a scratch folder that has its own copy of smokelib."""
    shutil.copytree(
        root / "smokelib", tmp_path / "smokelib", ignore=shutil.ignore_patterns("*.pyc")
    )

    def run(*arguments):
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, text=True, check=False,
            env=os.environ | {"PYTHONPATH": str(tmp_path)},
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )  # fmt: skip

    return run
