"""The book's Sphinx extension: run the notebooks, then publish what their ledgers found."""

from typing import Any

from sphinx.application import Sphinx

from smokebook import assets, claims, execution, folds, notation, scoreboard


def setup(app: Sphinx) -> dict[str, Any]:
    for part in (execution, claims, scoreboard, notation, folds, assets):
        part.setup(app)
    return {"parallel_read_safe": True}
