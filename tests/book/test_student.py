import ast
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from smokebook.pruning import reads
from smokebook.student import answers, for_students, write_archive

import smokelib as sl

BOOK = Path(__file__).parents[2] / "book"
NOTEBOOKS = [
    path
    for page in re.findall(r"file: book/(\S+)", (BOOK.parent / "_toc.yml").read_text())
    if (path := BOOK / f"{page}.ipynb").exists()
]
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def tagged(path, tag):
    return [cell for cell in nbformat.read(path, 4).cells if tag in cell.metadata.get("tags", [])]


@cache
def student_cells(path):
    return for_students(path).cells


def student_code(path):
    return [cell for cell in student_cells(path) if cell.cell_type == "code"]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    home = tmp_path_factory.mktemp("edition")
    (wheel := home / "smokelib-1.whl").touch()
    write_archive(home / "edition.zip", BOOK, NOTEBOOKS, wheel)
    shutil.unpack_archive(home / "edition.zip", home)
    return home / "smoking"


def prose(path):
    if path.suffix == ".md":
        return path.read_text("utf-8")
    return "\n".join(c.source for c in nbformat.read(path, 4).cells if c.cell_type == "markdown")


def test_there_are_exercises_enough():
    counts = {path: len(tagged(path, "exercise")) for path in NOTEBOOKS}
    assert sum(counts.values()) >= 50
    assert all(n >= (6 if path.parent.name == "papers" else 2) for path, n in counts.items())


@each_notebook
def test_each_exercise_has_a_solution_and_then_a_check(path):
    cells = nbformat.read(path, 4).cells
    tags = [tag for cell in cells for tag in cell.metadata.get("tags", [])]
    roles = [tag for tag in tags if not tag.startswith(("hide", "remove", "skip"))]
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
    student = "\n".join(cell.source for cell in student_cells(path))
    lines = [line.strip() for cell in solutions for line in cell.source.splitlines()]
    assert [x for x in lines if len(x) > 25 and x in student and x not in chapter] == []
    assert not re.search(r"```\{|:::\{|\{\w+\}`|\]\([^)]*\.md", student)


@each_notebook
def test_no_later_cell_needs_a_name_that_a_blank_takes(path):
    code = student_code(path)
    for n, cell in enumerate(code):
        if "check" in cell.metadata.get("tags", []):
            later = ast.parse("\n".join(each.source for each in code[n + 1 :]))
            assert reads(later.body) & {*answers(cell.source)} == set()


@each_notebook
def test_the_audit_is_left_out_and_no_value_is_pinned(path):
    audit = {
        cell.id
        for cell in tagged(path, "hide-cell")
        if cell.metadata.mystnb.code_prompt_show == "Show the checks"
    }
    assert audit
    for cell in student_code(path):
        if cell.id in audit:
            assert not re.search(r"ledger\.(?!let)|assert ", cell.source)
        for node in ast.walk(ast.parse(cell.source)):
            if isinstance(node, ast.Assert):
                assert ast.unparse(node).endswith("== 0") and "jupyter" not in cell.metadata
        assert cell.source != "ledger"


def test_nbclient_is_kept_from_interact_in_both_editions():
    cells = [c for path in NOTEBOOKS for c in nbformat.read(path, 4).cells + student_code(path)]
    sliders = [c for c in cells if c.cell_type == "code" and re.search(r"\binteract\(", c.source)]
    assert sliders and all("skip-execution" in c.metadata.get("tags", []) for c in sliders)


def test_every_name_that_the_student_edition_uses_is_still_defined(unpacked):
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    result = subprocess.run([*command, unpacked], capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, ""), result.stdout


def test_a_changed_value_or_a_wrong_answer_gets_one_line(capsys):
    code = student_code(BOOK / "papers/habte2022.ipynb")
    names = {}
    exec(code[0].source, names)
    ledger = names["Ledger"]("habte2022")
    ledger.number("§1", "Left as it was", "2.5", 2.5)
    ledger.number("§2", "An echo", "1", 2.5, expect="differs", ours="2.5", follows="left out")
    ledger.number("§3", "Changed", "2.5", 4)
    assert len(ledger) == 2
    check = next(cell.source for cell in code if 'checking("rate_total")' in cell.source)
    exec(check, names)
    for answer in (..., 1, 0):
        names["rate_total"] = answer
        exec(check, names)
    assert capsys.readouterr().out.splitlines() == [
        "§3: with your changes, the book's verdict no longer holds.",
        *["rate_total: not answered yet."] * 2,
        "rate_total: ✗ That is not it yet. What would measuring time in another unit do to R0?",
        "rate_total: ✓ Correct.",
    ]


@each_notebook
def test_folded_cells_have_titles_and_checks_are_folded(path):
    stored = tagged(path, "hide-cell") + tagged(path, "hide-input")
    folded = [cell for cell in stored if "sl.explore" not in cell.source]
    folded += [c for c in student_code(path) if "jupyter" in c.metadata or "hint=" in c.source]
    for cell in folded:
        assert re.match(r"# [A-Z].{5,82}\n", cell.source) and cell.metadata.jupyter.source_hidden


def test_the_zip_is_in_reading_order_and_its_links_lead_somewhere(unpacked):
    chapters = sorted(unpacked.glob("chapters/*"))
    assert [path.name[3:] for path in chapters] == [path.name for path in NOTEBOOKS]
    course = [unpacked / f"{name}.md" for name in ("syllabus", "projects", "glossary")]
    texts = {path: prose(path) for path in chapters + course}
    originals = NOTEBOOKS + [BOOK / "course" / path.name for path in course]
    for (path, text), original in zip(texts.items(), originals, strict=True):
        assert "```{" not in text and 'href="..' not in text
        for file, anchor in re.findall(r"\]\(([^()\s:#]*)#?([^()\s:]*)\)", text):
            target = texts[(path.parent / file).resolve() if file else path]
            headings = [each.replace(" ", "-") for each in re.findall(r"(?m)^#+ (.*)", target)]
            assert not anchor or anchor in headings
        assert text.count(".ipynb#") == prose(original).count(".ipynb#")
    terms = re.findall(r"(?m)^(\w.*)\n  ", prose(BOOK / "course/glossary.md"))
    assert re.findall(r"(?m)^\*\*(.*?)\.\*\* \S", texts[course[2]]) == terms
    start = (unpacked / "START.txt").read_text()
    assert "-m venv" in start and "smokelib-1.whl" in start and chapters[0].name in start
    assert ".venv/bin/smokelib" in start and r".venv\Scripts\smokelib" in start
    assert (chapters[0].parent / "../data/gb_smoking.csv").exists()


@each_notebook
def test_a_notebook_alone_says_how_to_get_the_library(path):
    first = nbformat.read(path, 4).cells[0]
    assert f"%pip install smokelib-{sl.__version__}-py3-none-any.whl" in first.source
    assert "Downloads page" in first.source and first.metadata.tags == ["remove-cell"]


def test_the_chapter_on_real_data_finds_its_data_alone(tmp_path, monkeypatch):
    (folder := tmp_path / "alone").mkdir()
    monkeypatch.chdir(folder)
    names = {"Path": Path, "sl": sl}
    for cell in nbformat.read(BOOK / "beyond/real_data.ipynb", 4).cells:
        if cell.cell_type == "code" and "gb_smoking.csv" in cell.source:
            exec(cell.source, names)
    published = pd.read_csv(BOOK / "data/gb_smoking.csv", comment="#", index_col=0)
    pd.testing.assert_frame_equal(names["survey"], published / 100)
