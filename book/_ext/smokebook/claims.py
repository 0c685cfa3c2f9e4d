"""Gather the claims from the executed notebooks, and write claims.json."""

import json
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from sphinx.application import Sphinx

from smokebook.execution import executed, notebooks
from smokelib import catalogue
from smokelib.claims import METADATA_KEY

KEYS = (
    "paper", "where", "what", "kind", "printed", "computed",
    "verdict", "evidence", "matters", "follows", "note", "url",
)  # fmt: skip


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _gather, priority=600)
    app.connect("build-finished", _write)


def claims_in(notebook: NotebookNode, page: str) -> list[dict[str, Any]]:
    """The claims that a notebook displayed, each with the address of its place on `page`."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    found = [output.get("metadata", {}).get(METADATA_KEY) for output in outputs]
    return [
        {**claim, "page": page, "url": f"{page}.html#{claim['anchor']}"} for claim in found if claim
    ]


def _gather(app: Sphinx) -> None:
    pages = notebooks(app).items()
    found = [claim for page, path in pages for claim in claims_in(executed(app, path), page)]
    # A ledger that is not named for a catalogue model is a teaching example, not a finding.
    found = [claim for claim in found if claim["paper"] in catalogue()]
    app.env.smoke_claims = found  # type: ignore[attr-defined]


def _write(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        found = app.env.smoke_claims  # type: ignore[attr-defined]
        listing = json.dumps(
            [{key: c[key] for key in KEYS} for c in found], ensure_ascii=False, indent=1
        )
        Path(app.outdir, "claims.json").write_text(listing, encoding="utf-8")
