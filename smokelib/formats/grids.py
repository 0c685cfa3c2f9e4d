"""A CSV file or a worksheet as numbered rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable

from smokelib.errors import ModelError
from smokelib.formats.cells import Cell, is_date, is_number

MAX_CELLS = 2_000_000
MAX_UNPACKED = 200_000_000

Grid = list[tuple[int, list[Cell]]]


def csv_grid(text: str) -> tuple[Grid, str]:
    """The rows, and the separator that turns the most cells into numbers."""
    stated = re.match(r'"?sep=(.)"?\n', text)
    text = "\n" + text[stated.end() :] if stated else text

    def score(separator: str) -> int:
        # With the wrong separator, a decimal comma also yields numbers, but leaves a ragged table.
        try:
            rows = [cells for _, cells in _split(text[:100_000], separator, strict=False)]
        except ModelError:
            return -1
        good = sum(is_number(c) or is_date(c) for row in rows if len(row) > 1 for c in row)
        stuck = sum(bool(re.search(r"[\d%\"][;\t|]", str(cell))) for row in rows for cell in row)
        return good - 2 * stuck

    separator = stated[1] if stated else max(";\t,|", key=score)
    return _split(text, separator, strict=True), separator


def _split(text: str, separator: str, strict: bool) -> Grid:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        grid = _limited((reader.line_num, list(row)) for row in reader)
    except csv.Error as error:
        raise ModelError(f"line {reader.line_num}: {error}") from None
    # A quotation mark that is never closed swallows every line after it.
    if strict and grid and text.count('"') % 2 and "\n" in str((grid[-1][1] or [""])[-1]).strip():
        raise ModelError(
            f"line {grid[-2][0] + 1 if len(grid) > 1 else 1}: a quotation is never closed"
        )
    return grid


def workbook_grids(data: bytes, sheet: str | None) -> dict[str, Grid]:
    """Every worksheet by name. If one is chosen, the others are left empty."""
    from openpyxl import load_workbook

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MAX_UNPACKED
        ):
            raise ModelError(f"a workbook may unpack to at most {MAX_UNPACKED:,} bytes")
        with warnings.catch_warnings(action="ignore"):
            grids = {}
            for page in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                page.reset_dimensions()
                rows = page.iter_rows() if sheet in (None, page.title) else []
                grids[page.title] = _limited(
                    (i, [*map(_cell, row)]) for i, row in enumerate(rows, 1)
                )
            return grids
    except ModelError:
        raise
    except Exception as error:  # A damaged workbook can fail in any layer of openpyxl.
        raise ModelError(f"it is not a readable .xlsx workbook ({error})") from None


def _cell(cell: object) -> Cell:
    content = getattr(cell, "value", None)
    if isinstance(content, bool) or not isinstance(content, int | float):
        return (
            content if content is None or isinstance(content, datetime.datetime) else str(content)
        )
    # A cell shown as 45.6% holds 0.456. Give what is shown, as the same sheet saved as CSV would.
    percent = "%" in re.sub(r'"[^"]*"|\\.', "", getattr(cell, "number_format", ""))
    return float(f"{100 * content:.15g}") if percent else float(content)


def _limited(rows: Iterable[tuple[int, list[Cell]]]) -> Grid:
    grid, count = [], 0
    for row in rows:
        if (count := count + len(row[1]) + 1) > MAX_CELLS:
            raise ModelError(f"a table may have at most {MAX_CELLS:,} cells")
        grid.append(row)
    return grid
