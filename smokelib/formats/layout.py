"""Sift the rows below a header: data, totals, footnotes, and the start of a second table."""

import re

import numpy as np

from smokelib.formats.cells import DATE, EMPTY, GAP, NUMBER, SPAN, TEXT
from smokelib.formats.heading import TIME_NAME, Heading
from smokelib.formats.sheet import Sheet

_FOOTNOTE = re.compile(r"[*†©]+ ?[^\d*]|(sources?|notes?|(last )?updated|retrieved)\b.*[:\s]", re.I)
TOTAL = re.compile(
    r"((grand|sub)[- ]?)?(totals?|totale|totaal|sum|summe|all|overall|average|mean|median"
    r"|(ins)?gesamt|toplam)(:?$| ?\("
    r"|[ ,]+(\d{4} ?(\W|to) ?\d+|(for |of )?(all )?(year|period)s?)$)",
    re.I,
)
_SHOWN = 5


class Layout(Heading):
    """The `rows` of data and, if time runs down, its column, the `clock`.

    Whatever is left out and might be data adds a sentence to the `notes`.
    """

    def __init__(self, sheet: Sheet, time: str | None) -> None:
        super().__init__(sheet, time)
        self.footnote = sheet.matches(_FOOTNOTE, np.s_[:, 0])
        below = self._first_table()
        kept = self._series(below) if self.across else self._observations(below)
        self.rows = below[kept]

    def _first_table(self) -> np.ndarray:
        """The rows below the header, less any repeats of it, as far as a second table."""
        sheet, kind = self.sheet, self.sheet.kind
        rows = np.arange(self.header + 1, len(sheet.lines))
        same = (kind[rows] == kind[self.header]).all(axis=1)
        same[same] = (sheet.codes[rows[same]] == sheet.codes[self.header]).all(axis=1)
        rows = rows[~same]
        live = rows[~self.comment[rows]]
        data = live[sheet.count[live] > 0]
        full = data[sheet.count[data] > 1]
        if not len(full):
            return rows
        inner = live[(live > data[0]) & (live < full[-1])]
        alone = (kind != EMPTY).sum(axis=1) == 1
        apart = (sheet.lines[inner] - sheet.lines[inner - 1] > 1) | alone[inner - 1]
        if self.across:
            heads = self._more_years(inner, apart)
        else:
            wordy = (sheet.count[inner] == 0) & (kind[inner, 0] != SPAN)
            inner, apart = inner[wordy], apart[wordy]
            labels = (kind[inner] > GAP).sum(axis=1)
            after = np.searchsorted(data, inner)
            # Words as wide as the data head a table if they stand apart, or the rows begin again.
            _, firsts, which = np.unique(sheet.codes[data, 0], True, True)
            again = firsts[which[after]] < after
            wide = (labels >= sheet.count[data[after - 1]]) & (apart | again)
            heads = inner[(labels > 1) & (wide | sheet.matches(TIME_NAME, inner).any(axis=1))]
        repeats = heads[(sheet.words(heads) == np.array(self.names, object)).all(axis=1)]
        rows, heads = np.setdiff1d(rows, repeats), np.setdiff1d(heads, repeats)
        if not len(heads):
            return rows
        self.notes.append(
            f"another table starts at line {sheet.lines[heads[0]]}; only the first was read"
        )
        return rows[rows < heads[0]]

    def _more_years(self, rows: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """Which of the rows are further headers of times, below one that runs across."""
        sheet, times = self.sheet, self.times
        same = (sheet.codes[np.ix_(rows, times)] == sheet.codes[self.header, times]).all(axis=1)
        kind = sheet.kind[rows, times[0] :]
        years = sheet.year[rows, times[0] :] | (kind == SPAN)
        yearly = (years | (kind == EMPTY)).all(axis=1) & (years.sum(axis=1) > 1)
        alike = sheet.codes[rows, 0] == sheet.codes[self.header, 0]
        return rows[(same & (yearly | apart)) | (yearly & (apart | alike))]

    def _series(self, rows: np.ndarray) -> np.ndarray:
        """Which rows are series, when time runs across."""
        sheet = self.sheet
        cells = sheet.kind[np.ix_(rows, self.times)]
        numbers = (cells == NUMBER).sum(axis=1)
        kept = (numbers > 0) & ~self.comment[rows]
        remark = self.footnote[rows] & ~_among(kept & ~self.footnote[rows])
        years = sheet.year[np.ix_(rows, self.times)].sum(axis=1)
        dated = remark & (numbers == 1) & (years == 1)
        kept &= ~dated
        # A series with no values has marks for its gaps, or as many labels as the others.
        labels = (sheet.kind[rows, : self.times[0]] != EMPTY).sum(axis=1)
        named = (labels > 1) & (labels >= labels[kept].max(initial=0))
        blank = (cells <= GAP).all(axis=1) & (named | (labels > 0) & (cells == GAP).any(axis=1))
        kept |= blank & ~remark & ~self.comment[rows]
        valued = ((cells > GAP) & (cells < TEXT)).any(axis=1) & ~dated
        wordy = (cells == TEXT).all(axis=1) & ~remark
        inside = _among(kept) | (np.cumsum(kept) == 0) & (cells == EMPTY).all(axis=1)
        self._left_out(rows[~kept & (valued | (wordy | inside) & ~self.comment[rows])])
        return kept

    def _observations(self, rows: np.ndarray) -> np.ndarray:
        """Which rows are observations, when time runs down. This also finds the `clock`."""
        sheet, kind = self.sheet, self.sheet.kind[rows]
        comment, footnote, count = self.comment[rows], self.footnote[rows], sheet.count[rows]
        totals = sheet.matches(TOTAL, rows)
        sure = (count > 1) & ~comment & ~footnote & ~totals.any(axis=1)
        self.clock = self.find_clock(rows[sure] if sure.any() else rows[(count > 0) & ~comment])
        times = kind[:, self.clock]
        timed = (times == NUMBER) | (times == DATE)
        timed |= (times == SPAN) & (times[count > 0] == SPAN).any()
        # A label that also stands beside times is a group, such as All, and its time is missing.
        summed = totals[:, ~totals[timed].any(axis=0)].any(axis=1)
        total = totals[:, self.clock] | (summed & (times <= GAP))
        remark = footnote & ~(timed & ((count > 1) | _among(sure)))
        kept = (timed | (count > 0)) & ~(comment | total | remark)
        numbered = self._numbered_notes(rows, kept)
        kept &= ~numbered
        dated = sheet.year[rows] | (kind == DATE)
        valued = ((kind > GAP) & (kind < TEXT) & ~(dated & remark[:, None])).any(axis=1)
        valued |= (kind == GAP).any(axis=1) & (times == TEXT) & ~remark
        # Notes 1, 2, 3 below a column of years or dates cannot be more times.
        if self.clock == 0 and dated[kept, 0].all():
            valued &= ~(numbered & (sheet.values["."][rows, 0] == np.cumsum(numbered)))
        self._left_out(rows[~kept & ~total & (valued | _among(kept) & ~comment)])
        return kept

    def _numbered_notes(self, rows: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """The rows at the foot that are a small number and a sentence."""
        sheet = self.sheet
        notes = kept & (sheet.count[rows] == 1) & (abs(sheet.either((rows, 0))) < 100)
        notes[notes] = [" " in text for text in sheet.words((rows[notes], 1))]
        if self.clock == 0 and not sheet.year[rows[kept & ~notes], 0].any():
            notes &= sheet.kind[rows, 1] != GAP
        return notes & (np.cumsum((kept & ~notes)[::-1])[::-1] == 0)

    def _left_out(self, rows: np.ndarray) -> None:
        if len(rows):
            shown = [
                self.sheet.at(i, (self.sheet.kind[i] != EMPTY).argmax()) for i in rows[:_SHOWN]
            ]
            more = f", and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
            self.notes.append(f"rows were left out, as not being data: {', '.join(shown)}{more}")


def _among(marked: np.ndarray) -> np.ndarray:
    """The places from the first that is marked to the last."""
    return (np.cumsum(marked) > 0) & (np.cumsum(marked[::-1])[::-1] > 0)
