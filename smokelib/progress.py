"""A progress bar that appears only when the work takes a while."""

import os

from tqdm.auto import tqdm

# The book's build sets this variable, since its pages have no kernel behind them.
STATIC = "SMOKELIB_STATIC"


def progress(title: str, total: int | None = None, unit: str = "it") -> tqdm:
    quiet = bool(os.environ.get(STATIC))
    return tqdm(desc=title, total=total, unit=unit, delay=2, leave=False, disable=quiet)
