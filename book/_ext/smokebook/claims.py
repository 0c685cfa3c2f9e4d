"""Gather the claims from the executed notebooks, for claims.json and the `verdicts` table."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from smokebook.execution import executed, notebooks
from smokelib.claims import METADATA_KEY, VERDICTS
from smokelib.views.ledger_html import badge
from smokelib.views.markup import table, text

KEYS = (
    "paper", "where", "what", "kind", "printed", "computed",
    "verdict", "evidence", "matters", "note", "url",
)  # fmt: skip


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _gather, priority=600)
    app.connect("build-finished", _write)
    app.add_directive("verdicts", Verdicts)


def claims_in(notebook: NotebookNode, page: str) -> list[dict[str, Any]]:
    """The claims that a notebook displayed, each with the address of its place on `page`."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    found = [output.get("metadata", {}).get(METADATA_KEY) for output in outputs]
    return [{**claim, "url": f"{page}.html#{claim['anchor']}"} for claim in found if claim]


def _gather(app: Sphinx) -> None:
    pages = notebooks(app).items()
    found = [claim for page, path in pages for claim in claims_in(executed(app, path), page)]
    app.env.smoke_claims = found  # type: ignore[attr-defined]


def _write(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        found = app.env.smoke_claims  # type: ignore[attr-defined]
        listing = json.dumps(
            [{key: c[key] for key in KEYS} for c in found], ensure_ascii=False, indent=1
        )
        Path(app.outdir, "claims.json").write_text(listing, encoding="utf-8")


class Verdicts(SphinxDirective):
    """A table of how many claims of each source have each verdict."""

    def run(self) -> list[nodes.Node]:
        found = self.env.smoke_claims  # type: ignore[attr-defined]
        counts = Counter((claim["paper"], claim["verdict"]) for claim in found)
        rows = [
            [text(paper), *(str(counts[paper, verdict]) for verdict in VERDICTS)]
            for paper in dict.fromkeys(claim["paper"] for claim in found)
        ]
        return [nodes.raw("", table(["Source", *map(badge, VERDICTS)], rows), format="html")]
