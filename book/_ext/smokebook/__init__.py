"""The book's Sphinx extension: run the notebooks, then publish what their ledgers found."""

from typing import Any

from sphinx.application import Sphinx

from smokebook import claims, execution


def setup(app: Sphinx) -> dict[str, Any]:
    execution.setup(app)
    claims.setup(app)
    return {"parallel_read_safe": True}
