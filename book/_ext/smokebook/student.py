"""The student edition: the chapters without solutions or audit, for plain JupyterLab."""

import ast
import re
import textwrap
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from smokebook.pruning import Needs, is_assert, without

ARCHIVE = "downloads/student-edition.zip"
COURSE = ("syllabus.md", "projects.md", "glossary.md")
AUDIT = "Show the checks"

_START = """\
THE MATHEMATICS OF SMOKING: THE STUDENT EDITION

You need Python 3.11 or later, and the internet for step 2. Open a terminal in this folder.

1. Make a virtual environment, which keeps the course's packages apart from your others.

     macOS and Linux:  python3 -m venv .venv
     Windows:          py -m venv .venv

2. Install the book's library and JupyterLab in it.

     macOS and Linux:  .venv/bin/python -m pip install {wheel} jupyterlab
     Windows:          .venv\\Scripts\\python -m pip install {wheel} jupyterlab

3. Start JupyterLab. Next time, this is the only step.

     macOS and Linux:  .venv/bin/jupyter lab
     Windows:          .venv\\Scripts\\jupyter lab

Open {first}, and choose Run > Run All Cells. The chapters are numbered as in
the book, and syllabus.md says which to read each week. To read it, or projects.md or glossary.md,
in JupyterLab, right-click it and choose Open With > Markdown Preview.

Where a chapter or the syllabus has a terminal command that begins with smokelib, begin it with:

     macOS and Linux:  .venv/bin/smokelib
     Windows:          .venv\\Scripts\\smokelib
"""

_WELCOME = """\
*Student edition.* Choose **Run > Run All Cells**, and read on. A grey line is folded code; click
it to look inside. To answer an exercise, replace the `...`, and run that cell and the check below
it. The solutions, the routine checks that the text calls folded, and the closing ledger of claims
are in the full edition.

*No module named `smokelib`?* Follow `START.txt`, in the student edition's zip. The zip and the
library's wheel are on the Downloads page of the book's website; the library is not on PyPI."""

# These two go into each chapter, so that the library's own checks can always raise.
_CALM = '''
@contextmanager
def checking(name):
    """Say in one line how an answer stands, and carry on."""
    try:
        with redirect_stdout(None):
            yield
        said = "✓ Correct."
    except (AssertionError, NameError) as error:
        answer = globals().get(name)
        said = "not answered yet." if answer is None or answer is ... else f"✗ {error}"
    print(f"{name}: {said}")
'''

_LEDGER = '''
class Ledger(sl.Ledger):
    """A ledger that lets you change the source's values."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        for kind in ("number", "formula", "statement", "figure"):
            setattr(self, kind, partial(self.attempt, getattr(self, kind)))

    def attempt(self, record, where, *claim, follows="", **more):
        if follows:  # The earlier slip may be among the checks that are left out.
            more["note"] = more.get("note") or "It follows from an earlier slip."
        try:
            record(where, *claim, **more)
        except AssertionError:
            print(f"{where}: with your changes, the book's verdict no longer holds.")
'''


def write_archive(target: Path, book: Path, chapters: Iterable[Path], wheel: Path) -> None:
    """Write the zip. The chapters come in reading order."""
    places = layout(book, chapters)
    start = _START.format(wheel=wheel.name, first=next(iter(places.values())))
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("smoking/START.txt", start)
        archive.write(wheel, f"smoking/{wheel.name}")
        for path in sorted(book.glob("data/*")):
            archive.write(path, f"smoking/data/{path.name}")
        for path, place in places.items():
            if path.suffix == ".md":
                text = _relink(_plain_glossary(path.read_text("utf-8")), path, places)
            else:
                text = nbformat.writes(for_students(path, places))
            archive.writestr(f"smoking/{place}", text)


def layout(book: Path, chapters: Iterable[Path]) -> dict[Path, str]:
    """Where each chapter and course page goes in the zip."""
    places = {path: f"chapters/{n:02}_{path.name}" for n, path in enumerate(chapters, start=1)}
    places |= {book / "course" / name: name for name in COURSE}
    return {path.resolve(): place for path, place in places.items() if path.exists()}


def for_students(path: Path, places: Mapping[Path, str] | None = None) -> NotebookNode:
    """A chapter for students. Its links lead to `places`, or else to the chapters as they are."""
    notebook = nbformat.read(path, as_version=4)
    cells = _without_audit(_without_listing(notebook.cells))
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        tags = _tags(cell)
        cell.metadata.clear()
        if "skip-execution" in tags:  # nbclient can hang on a cell that calls `interact`.
            cell.metadata["tags"] = ["skip-execution"]
        if "solution" in tags:
            checked = following is not None and "check" in _tags(following)
            blanks = answers(following.source) if following is not None and checked else []
            cell.source = "\n".join(["# Your answer", *(f"{name} = ..." for name in blanks)])
        elif cell.cell_type == "markdown":
            cell.source = _relink(cell.source, path, places)
        elif {"hide-cell", "hide-input", "remove-cell"} & {*tags}:
            # JupyterLab shows a folded cell's first line.
            if not cell.source.startswith("#"):
                title = "The sliders" if "sl.explore" in cell.source else "Folded code"
                cell.source = f"# {title}\n{cell.source}"
            cell.metadata["jupyter"] = {"source_hidden": True}
        if "check" in tags:
            cell.source, cell.metadata["tags"] = _calmly(cell.source), ["check"]
    welcome = nbformat.v4.new_markdown_cell(_WELCOME, id="welcome")
    notebook.cells = [welcome, *_with_helpers(cells)]
    return notebook


def answers(check: str) -> list[str]:
    """The variables that a cell of `sl.check` calls expects the student to set."""
    calls = [node for node in ast.walk(ast.parse(check)) if isinstance(node, ast.Call)]
    names = [ast.unparse(call.args[0]) for call in calls if ast.unparse(call.func) == "sl.check"]
    return list(dict.fromkeys(names))


def _tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def _without_listing(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells, less the full edition's opening note and its closing list of every claim."""
    ends = [n for n, cell in enumerate(cells) if cell.source.startswith("## The ledger\n")]
    kept = cells[: min(ends, default=len(cells))]
    return [cell for cell in kept if cell.cell_type == "code" or "remove-cell" not in _tags(cell)]


def _without_audit(cells: list[NotebookNode]) -> list[NotebookNode]:
    needs = Needs(cell.source for cell in cells if cell.cell_type == "code")
    for cell in reversed(cells):
        tags = _tags(cell)
        if cell.cell_type == "markdown":
            if "exercise" in tags:
                needs.names |= set(re.findall(r"`(\w+)`", cell.source))
        elif "solution" in tags:
            needs.names -= {*answers(cells[cells.index(cell) + 1].source)}
            needs.allow(cell.source)
        elif cell.metadata.get("mystnb", {}).get("code_prompt_show") == AUDIT:
            rest = needs.prune(re.sub(r"\A#.*\n", "", cell.source))
            cell.source = rest and f"# Definitions that later cells use\n{rest}"
        else:
            title = re.match(r"#.*\n" if tags else "", cell.source)
            head = title[0] if title else ""
            rest = without(cell.source[len(head) :], is_assert if tags else _pins_a_value)
            cell.source = rest and head + rest
            needs.keep(cell.source)
    kept = [cell for cell in cells if cell.source]
    # A last section may have held nothing but audit.
    return kept[:-1] if kept[-1] is not cells[-1] and _is_heading(kept[-1]) else kept


def _is_heading(cell: NotebookNode) -> bool:
    return cell.cell_type == "markdown" and cell.source.startswith("#")


def _pins_a_value(node: ast.stmt) -> bool:
    """Whether it is an assert, other than an identity in symbols, which no value can upset."""
    identity = r"assert (sl\.sign|sp\.(cancel|expand|simplify))\(.*\) == 0"
    return is_assert(node) and not re.fullmatch(identity, ast.unparse(node))


def _calmly(source: str) -> str:
    """A cell of checks, with each one reporting where it would have raised."""
    lines = source.splitlines()
    for node in reversed(ast.parse(source).body):
        for name in answers(ast.unparse(node)):
            span = slice(node.lineno - 1, node.end_lineno)
            lines[span] = [f'with checking("{name}"):', *(f"    {line}" for line in lines[span])]
    return "\n".join(lines)


def _with_helpers(cells: list[NotebookNode]) -> list[NotebookNode]:
    """The cells, with the student edition's own helpers before the first code."""
    code = [cell for cell in cells if cell.cell_type == "code"]
    parts = ["from contextlib import contextmanager, redirect_stdout", _CALM]
    # The ledger of a made-up draft is itself the lesson, and must still raise.
    if any(re.search(r'sl\.Ledger\("\w+\d{4}"', cell.source) for cell in code):
        parts[0] += "\nfrom functools import partial\n\nimport smokelib as sl"
        parts.append(_LEDGER)
        for cell in code:
            cell.source = cell.source.replace("sl.Ledger(", "Ledger(")
    source = "# Helpers for the student edition\n" + "\n\n\n".join(map(str.strip, parts))
    metadata = {"jupyter": {"source_hidden": True}}
    helpers = nbformat.v4.new_code_cell(source, id="helpers", metadata=metadata)
    at = cells.index(code[0]) if code else len(cells)
    return [*cells[:at], helpers, *cells[at:]]


def _plain_glossary(page: str) -> str:
    """A page with Sphinx's glossary written as ordinary Markdown."""

    def entries(match: re.Match) -> str:
        found = re.findall(r"(?m)^(\S.*)\n((?:  .*\n)+)", match[1])
        return "\n".join(f"**{term}.** {textwrap.dedent(meaning)}" for term, meaning in found)

    return re.sub(r"(?s)```\{glossary\}\n(.*?)```\n", entries, page)


def _relink(prose: str, path: Path, places: Mapping[Path, str] | None) -> str:
    """Prose with its links as JupyterLab needs them. A page left on the website is named."""

    def link(match: re.Match) -> str:
        words, (file, _, slug) = match[1], match[2].partition("#")
        target = (path.parent / file if file else path).resolve()
        if target.suffix == ".md" and target not in (places or {}):
            return f"{words} (on the book's website)"
        if file and places and target in places:
            home = Path(places[path.resolve()]).parent
            there = Path(places[target])
            file = there.name if there.parent == home else "../" * len(home.parts) + places[target]
        return f"[{words}]({file}{_anchor(target, slug)})"

    # A link in HTML leads to something that only the built site has, such as a deck of slides.
    prose = re.sub(r'<a href="[^":]*">(.*?)</a>', r"\1", prose)
    return re.sub(r"\[([^\]]+)\]\(([^()\s:]+)\)", link, prose)


def _anchor(target: Path, slug: str) -> str:
    if not slug or not target.is_file():
        return ""
    prose = target.read_text("utf-8")
    if target.suffix == ".ipynb":
        cells = _without_listing(nbformat.v4.reads(prose).cells)
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    for heading in re.findall(r"(?m)^#+ (.*)$", prose):
        # The site drops capitals and punctuation from an anchor; JupyterLab keeps them.
        if re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") == slug:
            return f"#{heading.replace(' ', '-')}"
    return ""
