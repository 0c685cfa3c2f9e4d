"""Imports point down: a part may use its own files, and the parts on lower floors."""

import ast
from pathlib import Path

import smokelib

LIBRARY = Path(smokelib.__file__).parent
# The files that are not named, which make up the model and its notation, are the ground floor.
FLOORS = [
    {"analysis._numerics"},
    {"analysis.dynamics"},
    {"analysis.threshold"},
    {"analysis.equilibria"},
    {"analysis.proofs"},
    {"analysis.control", "analysis.inference"},
    {"claims", "exercises", "formats"},
    {"views"},
    {"report"},
    {"commands"},
    {"cli"},
    {"__main__"},
]


def place(module):
    """The floor of a module, and the part on that floor to which it belongs."""
    for floor, parts in enumerate(FLOORS, start=1):
        for part in parts:
            if f"{module}.".startswith(f"smokelib.{part}."):
                return floor, part
    return 0, ""


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down():
    wrong = []
    for path in LIBRARY.rglob("*.py"):
        home = place(".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts))
        for module in imports(path):
            if (there := place(module)) != home and there[0] >= home[0]:
                wrong.append((path.name, module))
    assert wrong == []


def test_every_analysis_has_a_floor():
    entries = [path.stem for path in (LIBRARY / "analysis").iterdir()]
    named = [name for name in entries if not name.startswith("__")]
    assert [name for name in named if place(f"smokelib.analysis.{name}")[0] == 0] == []


def test_the_shared_solvers_know_nothing_of_smoking():
    for path in (LIBRARY / "analysis/_numerics").glob("*.py"):
        assert "smok" not in path.read_text("utf-8").lower().replace("smokelib", ""), path.name
