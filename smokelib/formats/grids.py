"""A CSV file or a worksheet as numbered rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable

from smokelib.errors import ModelError
from smokelib.formats.cells import DATE, NUMBER, SPAN, Cell, reading

MAX_CELLS = 2_000_000
MAX_UNPACKED = 200_000_000
_STUCK = re.compile(r'[\d%"][;\t|]')

Grid = list[tuple[int, list[Cell]]]


def csv_grid(text: str) -> tuple[Grid, str]:
    """The rows, and the separator that turns the most cells into numbers."""
    stated = re.match(r'"?sep=(.)"?\n', text)
    text = "\n" + text[stated.end() :] if stated else text

    sample = text[:100_000]

    def score(separator: str) -> int:
        # With the wrong separator, a decimal comma also yields numbers, but leaves a ragged table.
        try:
            rows = [cells for _, cells in _split(sample, separator, strict=False)]
        except ModelError:
            return -1
        cells = Counter(cell for row in rows if len(row) > 1 for cell in row)
        good = sum(n for cell, n in cells.items() if reading(cell)[0] in (NUMBER, DATE, SPAN))
        return good - 2 * sum(bool(_STUCK.search(str(cell))) for row in rows for cell in row)

    seen = [stated[1]] if stated else [mark for mark in ";\t,|" if mark in sample] or [","]
    separator = max(seen, key=score) if len(seen) > 1 else seen[0]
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
            grids: dict[str, Grid] = {}
            room = MAX_CELLS
            for page in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                page.reset_dimensions()
                rows = page.iter_rows() if sheet in (None, page.title) else []
                numbered = ((i, [*map(_cell, row)]) for i, row in enumerate(rows, 1))
                grids[page.title] = _limited(numbered, room)
                room -= sum(len(row) or 1 for _, row in grids[page.title])
            return grids
    except ModelError:
        raise
    except Exception as error:  # A damaged workbook can fail in any layer of openpyxl.
        raise ModelError(f"it is not a readable .xlsx workbook ({error})") from None


def _cell(cell: object) -> Cell:
    content = getattr(cell, "value", None)
    if isinstance(content, bool) or not isinstance(content, int | float):
        return "" if content is None else str(content)
    # A cell shown as 45.6% holds 0.456. Give what is shown, as the same sheet saved as CSV would.
    shown = getattr(cell, "number_format", "")
    percent = "%" in shown and "%" in re.sub(r'"[^"]*"|\\.', "", shown)
    return float(f"{100 * content:.15g}") if percent else float(content)


def _limited(rows: Iterable[tuple[int, list[Cell]]], room: int = MAX_CELLS) -> Grid:
    grid, left = [], room
    for row in rows:
        if (left := left - (len(row[1]) or 1)) < 0:
            cure = "; choose one sheet with sheet=" if room < MAX_CELLS else ""
            raise ModelError(f"a table may have at most {MAX_CELLS:,} cells{cure}")
        grid.append(row)
    return grid
