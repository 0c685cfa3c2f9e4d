"""The index of figures, with a thumbnail from each cell that has the metadata `figures`."""

import base64
import io
import re
import shutil
from pathlib import Path

from docutils import nodes
from nbformat import NotebookNode
from PIL import Image
from sphinx.application import Sphinx
from sphinx.util import logging

from smokebook.claims import claims_in
from smokebook.execution import executed, notebooks
from smokebook.sources import Entry, FromLedger, Source, address
from smokelib.views.ledger_html import badge, link
from smokelib.views.markup import prose

logger = logging.getLogger(__name__)

FOLDER = "_thumbnails"
_SIZE = (440, 330)


def setup(app: Sphinx) -> None:
    app.add_directive("figure-index", FigureIndex)
    app.connect("doctree-read", _mark_places)


def _anchor(number: str) -> str:
    return f"source-figure-{number.replace('.', '-')}"


def _mark_places(app: Sphinx, doctree: nodes.document) -> None:
    for cell in doctree.findall(nodes.container):
        cell["ids"] += map(_anchor, cell.get("cell_metadata", {}).get("figures", []))


def thumbnail(cell: NotebookNode) -> tuple[str, bytes] | None:
    """The suffix and content of a small copy of the first image that a cell shows."""
    for output in cell.get("outputs", []):
        data = output.get("data", {})
        if "image/png" in data:
            image, small = Image.open(io.BytesIO(base64.b64decode(data["image/png"]))), io.BytesIO()
            image.thumbnail(_SIZE, Image.Resampling.LANCZOS)
            image.save(small, "webp", quality=80)
            return "webp", small.getvalue()
        if drawing := re.search(r'"data:image/svg\+xml;base64,([^"]+)', data.get("text/html", "")):
            return "svg", base64.b64decode(drawing[1])
    return None


def write_thumbnails(app: Sphinx) -> dict[tuple[str, str], tuple[str, str]]:
    """For each source and figure number, the path of its thumbnail and of its page."""
    shutil.rmtree(Path(app.outdir, FOLDER), ignore_errors=True)
    Path(app.outdir, FOLDER).mkdir(parents=True)
    found: dict[tuple[str, str], tuple[str, str]] = {}
    for page, path in notebooks(app).items():
        notebook = executed(app, path)
        papers = {claim["paper"] for claim in claims_in(notebook, page)}
        for cell in notebook.cells:
            if (numbers := cell.metadata.get("figures")) and (small := thumbnail(cell)):
                file = f"{FOLDER}/{path.stem}-{numbers[0]}.{small[0]}"
                Path(app.outdir, file).write_bytes(small[1])
                found |= {(paper, n): (file, f"{page}.html") for paper in papers for n in numbers}
    return found


class FigureIndex(FromLedger):
    """Each figure of each source, with what is claimed of it."""

    def markup(self, sources: list[Source]) -> str:
        self.pictures = write_thumbnails(self.env.app)
        contents = "".join(
            f'<li><a href="#figures-{s.paper}">{s.name}</a>, {len(s.figures)} figures</li>'
            for s in sources
        )
        return f"<ul>{contents}</ul>" + "".join(
            f'<h2 id="figures-{source.paper}">{source.name}</h2><ul class="smoke-figures">'
            + "".join(self.item(source.paper, *figure) for figure in source.figures.items())
            + "</ul>"
            for source in sources
        )

    def item(self, paper: str, number: str, entries: list[Entry]) -> str:
        claims = "".join(f"<p>{badge(e.claim.verdict)} {prose(e.claim.what)}</p>" for e in entries)
        if (paper, number) not in self.pictures:
            logger.warning(
                f"Figure {number} of {paper} has no picture: give the cell that draws it the "
                f'metadata "figures": ["{number}"]',
                location=self.get_location(),
            )
            return f"<li>{link(entries[0].claim, entries[0].page)}{claims}</li>"
        file, page = (address(self.env, path) for path in self.pictures[paper, number])
        # The words below say what it shows, so the image needs no text of its own.
        return (
            f'<li><a href="{page}#{_anchor(number)}">'
            f'<img loading="lazy" alt="" src="{file}">Figure {number}</a>{claims}</li>'
        )
