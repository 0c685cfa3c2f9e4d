import re
from pathlib import Path

import nbformat
import pytest
from smokebook.student import answers, for_students

NOTEBOOKS = sorted(Path(__file__).parents[2].glob("book/*/*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def tagged(path, tag):
    return [cell for cell in nbformat.read(path, 4).cells if tag in cell.metadata.get("tags", [])]


def test_there_are_exercises_enough():
    counts = {path: len(tagged(path, "exercise")) for path in NOTEBOOKS}
    assert sum(counts.values()) >= 50
    assert all(n >= (6 if path.parent.name == "papers" else 2) for path, n in counts.items())


@each_notebook
def test_each_exercise_has_a_solution_and_then_a_check(path):
    cells = nbformat.read(path, 4).cells
    roles = [t for cell in cells for t in cell.metadata.get("tags", []) if not t.startswith("hide")]
    assert roles == ["exercise", "solution", "check"] * len(tagged(path, "exercise"))
    for exercise, check in zip(tagged(path, "exercise"), tagged(path, "check"), strict=True):
        assert answers(check.source)
        assert all(f"`{name}`" in exercise.source for name in answers(check.source))


@each_notebook
def test_no_solution_leaks_and_no_site_markup_remains(path):
    solutions = tagged(path, "solution")
    rest = [cell for cell in nbformat.read(path, 4).cells if cell not in solutions]
    chapter = "\n".join(
        cell.source for cell in rest if "check" not in cell.metadata.get("tags", [])
    )
    student = "\n".join(cell.source for cell in for_students(path).cells)
    lines = [line.strip() for cell in solutions for line in cell.source.splitlines()]
    assert [x for x in lines if len(x) > 25 and x in student and x not in chapter] == []
    assert not re.search(r"```\{|:::\{|\{\w+\}`|\]\([^)]*\.md", student)
