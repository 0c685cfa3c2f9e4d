"""Find a table's header among its titles, which way it runs, and its column of times."""

import re

import numpy as np

from smokelib.errors import ModelError, listed, unknown
from smokelib.formats.cells import DATE, EMPTY, GAP, LETTERS, NUMBER, NUMERAL, SPAN, span
from smokelib.formats.sheet import Sheet

_TIME_WORD = r"\b(time|year|yr|date|day|week|month|period|jahr|datum|année|año|ano|anno|yıl)s?\b"
TIME_NAME = re.compile(rf"(t|{_TIME_WORD})( ?\(.*\))?$", re.I)
_TIMELIKE = re.compile(rf"(?<!per ){_TIME_WORD}", re.I)
_SERIAL = re.compile(r"(#|no\.?|nr\.?|id|index|row|unnamed.*)?$", re.I)
_COMMENT = re.compile(r"#(?! ?of\b|$)")


class Heading:
    """The row of the `header`, its `names`, and whether time runs `across` it, in columns `times`.

    Each guess adds a sentence to the `notes`.
    """

    def __init__(self, sheet: Sheet, time: str | None) -> None:
        self.sheet, self.time = sheet, time
        self.notes: list[str] = []
        self.comment = sheet.matches(_COMMENT, np.s_[:, 0])
        self.comment |= sheet.matches(_COMMENT, np.s_[:, 0], NUMERAL)
        self.timely = sheet.number | (sheet.kind == SPAN)
        self.header, self.across = self._header()
        self.names: list[str] = list(sheet.words(self.header))
        self.times = np.flatnonzero(self.timely[self.header])

    def _header(self) -> tuple[int, bool]:
        sheet = self.sheet
        rows = np.flatnonzero(~self.comment)
        spans = (sheet.kind == SPAN).sum(axis=1)
        full = rows[(sheet.count[rows] > 0) & ((sheet.count + spans)[rows] > 1)]
        if not len(full):
            raise ModelError(
                "no table was found: it needs a column of times and a column of numbers, "
                "with one plain number in each cell, or a date written as 2024-02-01"
            )
        first = full[0]
        spanned = rows[(rows < first) & (spans[rows] > 1)]
        if len(spanned) and self._runs_across(spanned[-1]):
            first = spanned[-1]
        above = self._names_above(rows[rows < first])
        if not self._runs_across(first):
            if above is None:
                raise ModelError(
                    f"line {sheet.lines[first]}: above these numbers there is no row of column "
                    "names, nor one of plain years"
                )
            return above, False
        below = full[full > first]
        if above is not None and self._is_data(first, above, below):
            return above, False
        return first, self._has_series(first, below)

    def _runs_across(self, row: int) -> bool:
        """Whether a row could be a header of times: labels, then years that only rise or fall."""
        sheet, kind = self.sheet, self.sheet.kind[row]
        times = np.flatnonzero(self.timely[row])
        if len(times) < 2 or times[0] == 0 or (kind == DATE).any():
            return False
        labels = [word for word in sheet.words(np.s_[row, : times[0]]) if word]
        named = len(labels) == 1 and TIME_NAME.match(labels[0])
        if not named and not (sheet.year[row] | (kind == SPAN))[times].all():
            return False
        if (kind[times[0] : times[-1]] >= NUMERAL).any():
            return False
        values = sheet.either(row)
        values[kind == SPAN] = [ends[0] for ends in sheet.each(span, (row, kind == SPAN))]
        return _steady(values[times])

    def _names_above(self, rows: np.ndarray) -> int | None:
        """The row of column names. Units, or times with no values yet, may come between."""
        sheet = self.sheet
        rows = rows[(sheet.count[rows] == 0) & (sheet.kind[rows, 0] != SPAN)]
        names = (sheet.kind[rows] > GAP) | np.isin(sheet.cells, LETTERS)[sheet.codes[rows]]
        above = rows[names.sum(axis=1) > 1]
        above = above if len(above) else rows[sheet.kind[rows, 0] == EMPTY]
        named = above[-2:][sheet.matches(TIME_NAME, above[-2:]).any(axis=1)]
        return [None, *above[-1:], *named][-1]

    def _is_data(self, row: int, above: int, below: np.ndarray) -> bool:
        """Whether what looks like a header of years is only the first row of data."""
        sheet, columns = self.sheet, np.flatnonzero(self.timely[row])
        names = sheet.words((above, columns))
        if not all(names) or len(set(names)) < len(names):
            return False
        if self.time is not None and self.time in sheet.words(above):
            return True
        yearly = (sheet.year | (sheet.kind == SPAN))[np.ix_(below[:2], columns)].all(axis=0)
        timed = np.array([bool(_TIMELIKE.search(name) or TIME_NAME.match(name)) for name in names])
        if (yearly & timed).any():
            return True
        upright = len(below) > 0 and yearly.any()
        joined = sheet.lines[row] - sheet.lines[above] == row - above
        if upright or joined or sheet.matches(TIME_NAME, above).any():
            read = "data; if it is not, delete" if upright else "the header; or give time= from"
            self.notes.append(
                f"line {sheet.lines[row]} could be a header of years or a row of data, and was "
                f"read as {read} line {sheet.lines[above]}"
            )
        return upright

    def _has_series(self, row: int, below: np.ndarray) -> bool:
        """Whether named series lie below a row of times; if not, it only numbers the columns."""
        sheet = self.sheet
        labels = np.s_[: self.timely[row].argmax()]
        if not len(below):
            return row + 1 < len(sheet.lines) and not self.timely[row + 1, 0]
        timed = self.timely[below[0], labels] | (sheet.kind[below[0], labels] == DATE)
        named = sheet.matches(TIME_NAME, (row, labels)) | (sheet.words((row, labels)) == self.time)
        if (timed & named).any():
            return False
        if timed.all() and self.time is None and not sheet.year[below[0], labels].any():
            self.notes.append(
                f"line {sheet.lines[row]} has years, but they were read as the names of columns, "
                "because the rows below have no names; confirm the column of times with time="
            )
        return not timed.all()

    def find_clock(self, rows: np.ndarray) -> int:
        """The column of times, as these rows of data show it."""
        sheet, names, kind = self.sheet, self.names, self.sheet.kind[rows]
        if self.time is not None:
            if self.time not in names:
                raise unknown("column", self.time, names[:1000])
            return names.index(self.time)
        filled = (kind != EMPTY).any(axis=0)
        named = sheet.matches(TIME_NAME, self.header) & filled
        like = np.array([bool(_TIMELIKE.search(name)) for name in names]) & filled
        years = (sheet.year[rows] | (kind == SPAN)).all(axis=0) & filled
        rising = filled & (np.arange(len(names)) == 0) & _steady(sheet.either((rows, 0)))
        for found in (
            named & ((kind == NUMBER) | (kind == DATE) | (kind == SPAN)).any(axis=0),
            named | (kind == DATE).all(axis=0) & filled,
            years & like,
        ):
            if found.any():
                return int(found.argmax())
        if years.any():
            clock = int(years.argmax())
            rivals = years | like | (rising & (not _SERIAL.match(names[0])))
            if others := [names[j] for j in np.flatnonzero(rivals) if j != clock]:
                self.notes.append(
                    f"the column {names[clock]!r} was read as the time, but so could "
                    f"{listed(others[:5])} be; say which with time="
                )
            return clock
        if like.any() or rising.any():
            return int((like if like.any() else rising).argmax())
        if not len(rows):
            raise ModelError("the table has no values")
        raise ModelError(
            f"no column is plainly the time; name one of {listed(names[:50])} with time="
        )


def _steady(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(not np.isnan(values).any() and ((steps > 0).all() or (steps < 0).all()))
