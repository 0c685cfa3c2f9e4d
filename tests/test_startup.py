"""Names load on first use, and every released path still leads to what it held."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import smokelib as sl

# Each line is a module of commit aaa6911, and then its public calls and result classes.
RELEASED = [
    line.split() for line in Path(__file__).with_name("released_paths.txt").read_text().splitlines()
]
HEAVY = {"sympy", "numpy", "scipy", "pandas", "matplotlib", "IPython", "ipywidgets"}


def fresh(code):
    """What `code` prints in a new Python."""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def loaded_by(code):
    return HEAVY & set(fresh(f"import sys\n{code}\nprint(*sys.modules)").split())


@pytest.mark.parametrize("row", RELEASED, ids=lambda row: row[0])
def test_a_released_path_holds_what_it_held(row):
    path, *names = row
    module = import_module(f"smokelib.{path}")
    for name in names:
        assert callable(held := getattr(module, name))
        assert name == "main" or held is getattr(sl, name)


def test_a_released_path_works_in_each_form_of_import():
    fresh(
        "import smokelib\n"
        "assert smokelib.analysis.branches.continuation is smokelib.continuation\n"
        "assert smokelib.views.style.use_style is smokelib.use_style\n"
        "assert smokelib.model.Model is smokelib.Model\n"
        "assert callable(smokelib.optimal_control)\n"
        "from smokelib.analysis import reproduction\n"
        "from smokelib.analysis.stability import *\n"
        "from smokelib.analysis.control import optimal_control\n"
        "assert (reproduction.r0, hurwitz) == (smokelib.r0, smokelib.hurwitz)\n"
        "assert optimal_control is smokelib.optimal_control\n"
    )
    with pytest.raises(ModuleNotFoundError):
        import_module("smokelib.analysis.nothing")
    assert not hasattr(sl, "nothing")


@pytest.mark.parametrize("word", ["--version", "--help", "reprot"])
def test_the_command_answers_without_the_heavy_packages(word):
    code = f"from smokelib.cli import main\ntry: main([{word!r}])\nexcept SystemExit: pass"
    assert loaded_by(code) == set()


def test_a_first_r0_needs_only_sympy_and_numpy():
    assert loaded_by("import smokelib as sl; sl.r0(sl.load('habte2022'))") == {"sympy", "numpy"}


def test_names_complete_before_they_are_loaded():
    assert {"r0", "Model", "Equilibria"} <= set(
        fresh("import smokelib; print(*dir(smokelib))").split()
    )


def test_a_result_shows_itself_with_nothing_else_loaded():
    assert "<table" in fresh("import smokelib as sl; print(ascii(sl.load('sis')._repr_html_()))")
