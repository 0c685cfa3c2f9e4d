"""Read the time series in a CSV file or a workbook."""

import os
import re

import numpy as np
import pandas as pd

from smokelib.errors import ModelError, listed, unknown, warn
from smokelib.formats.cells import DATE, EMPTY, GAP, NUMBER, SPAN, span
from smokelib.formats.files import about, decode, read_bytes
from smokelib.formats.grids import Grid, csv_grid, workbook_grids
from smokelib.formats.layout import TOTAL, Layout
from smokelib.formats.sheet import Sheet

MAX_BYTES = 20_000_000
_MAX_TEXT_COLUMNS = 20_000
_SPANS = {"start": 0, "middle": 0.5, "end": 1}
# After a time, these letters are more likely days or seconds than flags.
_UNIT = re.compile(r".*\d ?[ds]$")


def read_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    *,
    time: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    spans: str | None = None,
) -> pd.DataFrame:
    r"""The table in a CSV or .xlsx file, indexed by time and ready for `fit`.

    Titles, footnotes, flags and rows of totals are dropped, gaps become NaN, and 45.6% becomes
    45.6. A table with years across the top is turned on its side. The options are needed only
    where the file is ambiguous, and then a message names the one to give.

    Parameters
    ----------
    path
        The file. Its kind, separator and encoding are found from its contents.
    sheet
        The name of the worksheet, if several hold tables.
    time
        The name of the column of times.
    decimal
        The decimal mark, `"."` or `","`.
    encoding
        The encoding of a text file, such as `"cp1250"`.
    spans
        Which time stands for a span of years: `"start"`, `"middle"` or `"end"`. For 2001-03
        these are 2001, 2002 and 2003, and for 2004/05 they are 2004, 2004.5 and 2005.

    Returns
    -------
    pandas.DataFrame
        A column for each series, with the times in increasing order. Columns of words stay text.

    Notes
    -----
    A word among numbers is an error that names its line. A row or column that is left out and
    might be data brings a warning, as does a guess about which way the table runs. The manual's
    page on data lists the forms that are read, and the limits on size.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import smokelib as sl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("years,men\n2001-03,26.0 e\n2004-06,:\nTotal,26.0\n")
    ...     sl.read_table(path, spans="middle")["men"].to_dict()
    {2002: 26.0, 2005: nan}
    """
    with about(path) as file:
        if decimal not in (None, ".", ","):
            raise ModelError(f"decimal must be '.' or ',', not {decimal!r}")
        if spans not in (None, *_SPANS):
            raise ModelError(f"spans must be one of {listed(_SPANS)}, not {spans!r:.60}")
        data = read_bytes(file, MAX_BYTES)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ModelError("it is an old or password-protected workbook; save it as .xlsx or CSV")
        if data.startswith(b"PK\x03\x04"):
            cells, separator = _one_sheet(workbook_grids(data, sheet), sheet), ""
        elif sheet is not None:
            raise ModelError("it is a text file, so it has no sheets")
        else:
            grid, separator = csv_grid(decode(data, encoding))
            cells = Sheet(grid)
        layout = Layout(cells, time)
        mark = decimal or cells.decimal_mark(layout.rows, None if separator == ";" else ".")
        frame = _checked((_turned if layout.across else _upright)(layout, mark, spans))
    for note in layout.notes:
        warn(f"{path}: {note}")
    return frame


def _one_sheet(grids: dict[str, Grid], sheet: str | None) -> Sheet:
    if sheet is not None:
        if sheet not in grids:
            raise unknown("sheet", sheet, grids)
        return Sheet(grids[sheet])
    filled = {}
    for name, grid in grids.items():
        cells = Sheet(grid)
        if ((cells.count > 0) & (cells.count + (cells.kind == SPAN).sum(axis=1) > 1)).any():
            filled[name] = cells
    if len(filled) > 1:
        raise ModelError(f"several sheets hold tables; choose one of {listed(filled)} with sheet=")
    return next(iter(filled.values()), Sheet([]))


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    if frame.empty or frame.isna().all(axis=None):
        raise ModelError("the table has no values")
    if frame.columns.has_duplicates:
        raise ModelError(
            f"two series are both called {frame.columns[frame.columns.duplicated()][0]!r}"
        )
    times = frame.index.to_numpy()
    if times.dtype == float and (times % 1 == 0).all() and abs(times).max() < 2**63:
        frame.index = frame.index.astype(int)
    return frame.sort_index(kind="stable")


def _numbers(layout: Layout, columns: np.ndarray, mark: str) -> np.ndarray:
    """The values in these columns of the data, with NaN for each gap."""
    sheet, rows = layout.sheet, layout.rows
    where = np.ix_(rows, columns)
    values = sheet.values[mark][where]
    if (wrong := np.isnan(values) & (sheet.kind[where] > GAP)).any():
        raise ModelError(
            f"{sheet.first(wrong, rows, columns)} is not a number; correct or clear it"
        )
    if (doubts := sheet.doubtful[where]).any():
        layout.notes.append(
            f"{sheet.first(doubts, rows, columns)} was read as {values[doubts][0]:g}, and others "
            "like it in the same way; check what its brackets or letter mean"
        )
    return values


def _times(
    sheet: Sheet, rows: np.ndarray, columns: np.ndarray, mark: str, spans: str | None
) -> pd.Index:
    """The times in a column, or in a row."""
    where = np.ix_(rows, columns)
    kind, values = sheet.kind[where], sheet.values[mark][where]
    if (kind == DATE).all():
        try:
            return pd.DatetimeIndex(pd.to_datetime(sheet.words(where).ravel(), format="ISO8601"))
        except ValueError as error:
            raise ModelError(f"a date is impossible: {str(error).split('. ')[0]}") from None
    if (spanned := kind == SPAN).any():
        if spans is None:
            raise ModelError(
                f"{sheet.first(spanned, rows, columns)} is not a time; if it is a span of years, "
                "say which time stands for it with spans='start', 'middle' or 'end'"
            )
        i, j = spanned.nonzero()
        first, last = np.array(sheet.each(span, (rows[i], columns[j])).tolist()).T
        values[spanned] = first + _SPANS[spans] * (last - first)
    wrong = np.isnan(values) | sheet.matches(_UNIT, where, NUMBER)
    if wrong.any():
        # Among dates, it is the cell that is not one that needs mending.
        wrong = kind != DATE if 2 * (kind == DATE).sum() > kind.size else wrong
        raise ModelError(
            f"{sheet.first(wrong, rows, columns)} is not a time; write a number, such as a "
            "single year, or a date as 2024-02-01"
        )
    return pd.Index(values.ravel())


def _upright(layout: Layout, mark: str, spans: str | None) -> pd.DataFrame:
    sheet, rows, clock = layout.sheet, layout.rows, layout.clock
    names, kind = np.array(layout.names, object), sheet.kind[rows]
    index = _times(sheet, rows, np.array([clock]), mark, spans).rename(names[clock] or "time")
    places = np.arange(len(names))
    valued = (kind == NUMBER) | (kind == DATE)
    if (stray := valued & (names == "") & (places > clock)).any():
        i, j = np.argwhere(stray)[0]
        raise ModelError(
            f"line {sheet.lines[rows[i]]}: column {j + 1} has a value but no name; "
            "is there a stray separator?"
        )
    kept = ((names != "") | (kind != EMPTY).any(axis=0)) & (places != clock)
    numbers = (kind == NUMBER).sum(axis=0)
    # With no numbers beside it, F is a sex or a grade, not the mark of a gap.
    lettered = (numbers == 0) & (sheet.cells == "F")[sheet.codes[rows]].any(axis=0)
    numeric = (2 * numbers >= (kind > GAP).sum(axis=0)) & ~lettered
    series, labels = places[kept & numeric], places[kept & ~numeric]
    if len(labels) > _MAX_TEXT_COLUMNS:
        raise ModelError(f"a table may have at most {_MAX_TEXT_COLUMNS:,} columns of text")
    frame = pd.DataFrame(_numbers(layout, series, mark), columns=series)
    if len(labels):
        text = pd.DataFrame(sheet.words(np.ix_(rows, labels)), columns=labels)
        frame = pd.concat([frame, text], axis=1).sort_index(axis=1)
    return frame.set_axis(index).set_axis(list(names[kept]), axis=1)


def _turned(layout: Layout, mark: str, spans: str | None) -> pd.DataFrame:
    sheet, rows, times, header = layout.sheet, layout.rows, layout.times, layout.names
    index = _times(sheet, np.array([layout.header]), times, mark, spans)
    # The first column that tells the rows apart names them; failing that, all of them do.
    labels = sheet.words(np.s_[rows, : times[0]])
    apart = [j for j in range(times[0]) if len(set(labels[:, j])) == len(rows)]
    naming = [j for j in apart if not sheet.number[rows, j].all()][:1] or apart[:1]
    names = list(labels[:, naming[0]]) if naming else [", ".join(parts) for parts in labels]
    unread = sheet.number[rows].any(axis=0)
    unread[[*times, *(naming or range(times[0]))]] = False
    others = [j for j in np.flatnonzero(unread) if not TOTAL.match(header[j])]
    if others and others[-1] > times[-1] and not header[others[-1]]:
        line = sheet.lines[rows[sheet.number[rows, others[-1]].argmax()]]
        raise ModelError(f"line {line} has more values than there are times")
    if others:
        columns = listed(header[j] or f"column {j + 1}" for j in others[:5])
        layout.notes.append(f"the numbers under {columns} were left out, since they have no time")
    years = sheet.year[layout.header, times] | (sheet.kind[layout.header, times] == SPAN)
    title = "year" if years.all() else header[times[0] - 1]
    return pd.DataFrame(_numbers(layout, times, mark).T, index.rename(title), names)
