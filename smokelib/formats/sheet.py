"""A grid as arrays. Each different cell is read once, so the work grows only with the size."""

import re
from collections.abc import Callable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from smokelib.errors import ModelError
from smokelib.formats.cells import DATE, DOUBTFUL, EMPTY, NUMBER, TEXT, Cell, reading, words
from smokelib.formats.grids import Grid

_MAX_PADDED = 10_000_000


class Sheet:
    """The rows that are not blank, with each cell's `kind` and its value by each decimal mark."""

    def __init__(self, grid: Grid) -> None:
        grid = [(line, row) for line, row in grid if row]
        lengths = np.array([len(row) for _, row in grid], int)
        width = lengths.max(initial=1)
        if width * len(grid) > _MAX_PADDED:
            raise ModelError("the rows are too uneven to be a table")
        flat = np.array(["", *chain.from_iterable(row for _, row in grid)], object)
        found, self.cells = pd.factorize(flat, use_na_sentinel=False)
        codes = np.zeros((len(grid), width), int)
        codes[np.arange(width) < lengths[:, None]] = found[1:]
        readings = np.fromiter(chain.from_iterable(map(reading, self.cells)), float)
        kinds, point, comma = readings.reshape(-1, 3).T
        self._kinds = np.where(kinds == DOUBTFUL, NUMBER, kinds).astype(np.int8)
        filled = (self._kinds[codes] != EMPTY).any(axis=1)
        self.lines = np.array([line for line, _ in grid], int)[filled]
        self.codes = codes[filled]
        self.kind = self._kinds[self.codes]
        self.values = {".": point[self.codes], ",": comma[self.codes]}
        self.number, self.doubtful = self.kind == NUMBER, (kinds == DOUBTFUL)[self.codes]
        # How many numbers and dates each row has.
        self.count = (self.number | (self.kind == DATE)).sum(axis=1)
        whole = (point == np.floor(point)) & ((point == comma) | np.isnan(comma))
        self.year = (whole & (point >= 1800) & (point <= 2200))[self.codes]

    def each(self, function: Callable[[Cell], Any], where: Any) -> np.ndarray:
        """A function of each of the cells that `where` indexes."""
        codes = self.codes[where]
        places, distinct = pd.factorize(codes.ravel())
        results = np.fromiter(map(function, self.cells[distinct]), object, len(distinct))
        return results[places].reshape(codes.shape)

    def words(self, where: Any) -> np.ndarray:
        return self.each(words, where)

    def either(self, where: Any) -> np.ndarray:
        """The values of cells by whichever decimal mark gives one."""
        point = self.values["."][where]
        return np.where(np.isnan(point), self.values[","][where], point)

    def matches(self, pattern: re.Pattern, where: Any, kind: int = TEXT) -> np.ndarray:
        """Which of the cells are of this kind, and begin as the pattern does."""
        codes = self.codes[where]
        found = np.zeros(len(self.cells), bool)
        found[codes] = True
        tried = np.flatnonzero(found & (self._kinds == kind))
        found[:] = False
        found[tried] = [bool(pattern.match(words(cell))) for cell in self.cells[tried]]
        return found[codes]

    def at(self, row: int, column: int) -> str:
        """A cell and its line, as a message begins."""
        return f"line {self.lines[row]}: {words(self.cells[self.codes[row, column]])!r:.60}"

    def first(self, mask: np.ndarray, rows: np.ndarray, columns: np.ndarray | None = None) -> str:
        """The first of the cells in these rows and columns that the mask marks."""
        i, j = np.unravel_index(mask.argmax(), mask.shape)
        return self.at(rows[i], int(j) if columns is None else columns[j])

    def decimal_mark(self, rows: np.ndarray, usual: str | None) -> str:
        """The mark that these rows show to be in use. 1.234 alone is read the `usual` way."""
        point, comma, number = self.values["."][rows], self.values[","][rows], self.number[rows]
        points, commas = number & np.isnan(comma), number & np.isnan(point)
        if points.any() and commas.any():
            raise ModelError(
                f"{self.first(points, rows)} and {self.first(commas, rows)} disagree; "
                "use one decimal mark"
            )
        if points.any() or commas.any():
            return "." if points.any() else ","
        # What has two values is a thousand times the larger when its mark is not the decimal.
        if (unclear := number & (abs(point) > abs(comma) if usual else point != comma)).any():
            raise ModelError(
                f"{self.first(unclear, rows)} could be a decimal or a number of thousands; "
                "say which with decimal='.' or decimal=','"
            )
        return "."
