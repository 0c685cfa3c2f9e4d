"""The student edition: the same notebooks without solutions, for plain JupyterLab."""

import ast
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path

import nbformat
from nbformat import NotebookNode

ARCHIVE = "downloads/student-edition.zip"


def write_archive(target: Path, book: Path, chapters: Iterable[Path], wheel: Path) -> None:
    start = (
        "1. Install Python 3.11 or later, and open a terminal in this folder.\n"
        f"2. Run: pip install {wheel.name} jupyterlab\n"
        "3. Run: jupyter lab primer/stability.ipynb\n"
    )
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("smoking/START.txt", start)
        archive.write(wheel, f"smoking/{wheel.name}")
        for path in sorted(book.glob("data/*")):
            archive.write(path, f"smoking/data/{path.name}")
        for path in chapters:
            name = f"smoking/{path.relative_to(book).as_posix()}"
            archive.writestr(name, nbformat.writes(for_students(path)))


def for_students(path: Path) -> NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    cells = notebook.cells
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        tags = cell.metadata.get("tags", [])
        cell.metadata.clear()
        slide = "fragment"
        if "solution" in tags:
            checked = following is not None and "check" in following.metadata.get("tags", [])
            blanks = answers(following.source) if following is not None and checked else []
            cell.source = "\n".join(["# Your answer", *(f"{name} = ..." for name in blanks)])
            slide = "skip"
        elif "check" in tags:
            # With this tag, "Run All" carries on past an exercise that is not done yet.
            cell.metadata["tags"], slide = ["check", "raises-exception"], "skip"
        elif {"hide-cell", "hide-input"} & {*tags}:
            cell.metadata["jupyter"] = {
                "source_hidden": True,
                "outputs_hidden": "hide-cell" in tags,
            }
            slide = "skip" if "hide-cell" in tags else "subslide"
        elif cell.cell_type == "markdown":
            cell.source = re.sub(
                r"\[([^\]]+)\]\(([^()\s:]+)\)", lambda m: _link(m, path), cell.source
            )
            slide = "slide" if re.search(r"(?m)^##? ", cell.source) else "subslide"
        cell.metadata["slideshow"] = {"slide_type": slide}
    return notebook


def answers(check: str) -> list[str]:
    """The variables that a cell of `sl.check` calls expects the student to set."""
    calls = [node for node in ast.walk(ast.parse(check)) if isinstance(node, ast.Call)]
    names = [ast.unparse(call.args[0]) for call in calls if ast.unparse(call.func) == "sl.check"]
    return list(dict.fromkeys(names))


def _link(match: re.Match, path: Path) -> str:
    """A link as JupyterLab needs it. A page that is only on the website is named instead."""
    words, (file, _, slug) = match[1], match[2].partition("#")
    if file.endswith(".md"):
        return f"{words} (on the book's website)"
    if not slug or not (target := path.parent / file if file else path).is_file():
        return str(match[0])
    prose = [
        c.source for c in nbformat.read(target, as_version=4).cells if c.cell_type == "markdown"
    ]
    for heading in re.findall(r"(?m)^#+ (.*)$", "\n".join(prose)):
        # The site drops capitals and punctuation from an anchor; JupyterLab keeps them.
        if re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") == slug:
            return f"[{words}]({file}#{heading.replace(' ', '-')})"
    return f"[{words}]({file})"
