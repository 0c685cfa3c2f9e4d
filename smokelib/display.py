"""Let results show themselves in a notebook without importing the code that draws them."""

from functools import singledispatch


@singledispatch
def as_html(result: object) -> str | None:
    """The HTML for a result. `smokelib.views` registers one function for each type."""
    return None


class Shown:
    """Base of everything that has a rich display."""

    def _repr_html_(self) -> str | None:
        return as_html(self)
