"""A progress bar that appears only when the work takes a while."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from IPython.core.getipython import get_ipython
from tqdm.auto import tqdm

# The book's build sets this variable, since its pages have no kernel behind them.
STATIC = "SMOKELIB_STATIC"


def progress(title: str, total: int | None = None, unit: str = "it") -> tqdm:
    # A bar would litter a log file or a built page.
    try:
        watched = sys.stderr.isatty() or get_ipython() is not None
    except (AttributeError, ValueError):
        watched = False  # A program with no console has None here, and a daemon a closed file.
    quiet = bool(os.environ.get(STATIC)) or not watched
    return tqdm(desc=title, total=total, unit=unit, delay=2, leave=False, disable=quiet)


@contextmanager
def static_pages() -> Iterator[None]:
    """Make results for a page that has no kernel, as the book's build does."""
    previous = os.environ.get(STATIC, "")
    os.environ[STATIC] = "1"
    try:
        yield
    finally:
        os.environ[STATIC] = previous
