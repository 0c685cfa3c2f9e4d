"""Let results show themselves in a notebook without importing the code that draws them."""

from functools import singledispatch
from importlib import import_module


@singledispatch
def as_html(result: object) -> str | None:
    """The HTML for a result. `smokelib.views` registers one function for each type."""
    return None


class Shown:
    """Base of everything that has a rich display."""

    def _repr_html_(self) -> str | None:
        # These register the displays. They need Matplotlib, so they wait until one is wanted.
        import_module("smokelib.views.results_html")
        import_module("smokelib.views.ledger_html")
        return as_html(self)
