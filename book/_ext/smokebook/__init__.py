"""The book's Sphinx extension: run the notebooks, then publish what their ledgers found."""

from typing import Any

from sphinx.application import Sphinx

from smokebook import (
    assets,
    claims,
    execution,
    figures,
    folds,
    notation,
    opening,
    scoreboard,
    search,
    tables,
)


def setup(app: Sphinx) -> dict[str, Any]:
    parts = execution, claims, scoreboard, figures, opening, notation, folds, tables, search, assets
    for part in parts:
        part.setup(app)
    return {"parallel_read_safe": True}
