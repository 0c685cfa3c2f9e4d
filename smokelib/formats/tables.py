"""Find the time series in a CSV file or a workbook, among its titles and footnotes."""

import os
import re
import warnings

import pandas as pd

from smokelib.errors import ModelError, listed, unknown
from smokelib.formats.cells import Cell, decimal_mark, is_date, is_gap, is_number, value, words
from smokelib.formats.files import about, decode, read_bytes
from smokelib.formats.grids import Grid, csv_grid, workbook_grids

MAX_BYTES = 20_000_000
_FOOTNOTE = re.compile(r"[*†©]+ ?[^\d*]|(sources?|notes?|(last )?updated|retrieved)\b.*[:\s]", re.I)
_TIME_WORD = r"\b(time|year|yr|date|day|week|month|period|jahr|datum|année|año|ano|anno|yıl)s?\b"
_TIME = re.compile(rf"(t|{_TIME_WORD})( ?\(.*\))?", re.I)


def read_table(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    *,
    time: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The table in a CSV or .xlsx file, indexed by time in increasing order, ready for `fit`.

    Titles, footnotes and note markers are dropped, gaps become NaN, and 45.6% becomes 45.6.
    A table with years across the top is turned on its side. `sheet`, `time` (a column),
    `decimal` and `encoding` are needed only where the file is ambiguous, and the error says so.
    """
    with about(path) as file:
        if decimal not in (None, ".", ","):
            raise ModelError(f"decimal must be '.' or ',', not {decimal!r}")
        data = read_bytes(file, MAX_BYTES)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise ModelError("it is an old or password-protected workbook; save it as .xlsx or CSV")
        if data.startswith(b"PK\x03\x04"):
            return _table(_one_sheet(workbook_grids(data, sheet), sheet), time, decimal, ".")
        if sheet is not None:
            raise ModelError("it is a text file, so it has no sheets")
        grid, separator = csv_grid(decode(data, encoding))
        return _table(grid, time, decimal, None if separator == ";" else ".")


def _one_sheet(grids: dict[str, Grid], sheet: str | None) -> Grid:
    if sheet is not None:
        if sheet not in grids:
            raise unknown("sheet", sheet, grids)
        return grids[sheet]
    filled = [name for name, grid in grids.items() if any(_numbers(row) > 1 for _, row in grid)]
    if len(filled) > 1:
        raise ModelError(f"several sheets hold tables; choose one of {listed(filled)} with sheet=")
    return grids[filled[0]] if filled else []


def _numbers(row: list[Cell]) -> int:
    return sum(is_number(cell) or is_date(cell) for cell in row)


def _is_year(cell: Cell) -> bool:
    year = value(cell, ".")
    return year is not None and year.is_integer() and 1800 <= year <= 2200


def _runs_across(row: list[Cell]) -> bool:
    """Whether a row is a header of times: labels, then years that only rise or only fall."""
    cells = [cell for cell in row if words(cell)]
    labels = next((i for i, cell in enumerate(cells) if is_number(cell)), len(cells))
    times = [value(cell, ".") or 0 for cell in cells[labels:]]
    named = labels == 1 and _TIME.fullmatch(words(cells[0]))
    fits = all(map(is_number if named else _is_year, cells[labels:]))
    steady = len(set(times)) == len(times) and sorted(times) in (times, times[::-1])
    return len(times) >= 2 and fits and steady and not is_number(row[0])


def _table(grid: Grid, time: str | None, decimal: str | None, usual: str | None) -> pd.DataFrame:
    rows = [
        (line, row)
        for line, row in grid
        if any(map(words, row)) and not words(row[0]).startswith("#")
    ]
    width = max((len(row) for _, row in rows), default=0)
    if width * len(rows) > 10_000_000:
        raise ModelError("the rows are too uneven to be a table")
    rows = [(line, [*row, *[None] * (width - len(row))]) for line, row in rows]
    first = next((i for i, (_, row) in enumerate(rows) if _numbers(row) > 1), None)
    if first is None:
        raise ModelError(
            "no table was found: it needs a column of times and a column of numbers, "
            "with one plain number in each cell"
        )
    # A header of times has named series below it; with numbers there, it only numbers columns.
    numbered = _runs_across(rows[first][1])
    across = numbered and any(not is_number(row[0]) for _, row in rows[first + 1 : first + 2])
    first = first if numbered else _header_above(rows, first)
    header, body = rows[first][1], _body(rows[first][1], rows[first + 1 :], across)
    mark = decimal or decimal_mark(((line, cell) for line, row in body for cell in row), usual)
    frame = _turned(header, body, mark) if across else _upright(header, body, mark, time)
    if frame.empty or frame.isna().all(axis=None):
        raise ModelError("the table has no values")
    if frame.columns.has_duplicates:
        raise ModelError(
            f"two series are both called {frame.columns[frame.columns.duplicated()][0]!r}"
        )
    if frame.index.dtype == float and (frame.index.to_numpy() % 1 == 0).all():
        frame.index = frame.index.astype(int)
    return frame.sort_index(kind="stable")


def _header_above(rows: Grid, first: int) -> int:
    """The row of column names. Units, or times with no values yet, may come between."""
    wordy = [i for i in range(first) if not _numbers(rows[i][1])]
    above = [i for i in wordy if sum(not is_gap(cell) for cell in rows[i][1]) > 1]
    above = above or [i for i in wordy if not words(rows[i][1][0])]
    if not above:
        raise ModelError(
            f"line {rows[first][0]}: above these numbers there is no row of column names, "
            "nor one of plain years"
        )
    named = [i for i in above[-2:] if any(_TIME.fullmatch(words(cell)) for cell in rows[i][1])]
    return (named or above)[-1]


def _body(header: list[Cell], rows: Grid, across: bool) -> Grid:
    """The rows of data, without subheadings and footnotes, as far as any second table."""
    body: Grid = []
    for i, (line, row) in enumerate(rows):
        if [*map(words, row)] == [*map(words, header)]:
            continue
        labels = sum(not is_gap(cell) and not is_number(cell) for cell in row)
        if not _numbers(row) and labels > 1 and body and not across:
            following = [later for later, cells in rows[i:] if _numbers(cells) > 1]
            if following and (
                labels >= _numbers(body[-1][1]) or any(_TIME.fullmatch(words(c)) for c in row)
            ):
                warnings.warn(
                    f"another table starts at line {line}; only the first was read", stacklevel=4
                )
                break
        if _numbers(row) and not _FOOTNOTE.match(words(row[0])):
            body.append((line, row))
    # A numbered footnote is a small number followed by a sentence.
    while (
        body
        and _numbers(last := body[-1][1]) == 1
        and len(words(last[0])) <= 2
        and " " in words(last[1])
    ):
        body.pop()
    return body


def _number(cell: Cell, line: int, mark: str) -> float:
    if is_gap(cell):
        return float("nan")
    if (result := value(cell, mark)) is None:
        raise ModelError(f"line {line}: {words(cell)!r:.60} is not a number; correct or clear it")
    return result


def _time_column(names: list[str], columns: list[list[Cell]], time: str | None) -> int:
    if time is not None:
        if time not in names:
            raise unknown("column", time, names)
        return names.index(time)

    def steady(cells: list[Cell]) -> bool:
        values = [value(cell, ".") or value(cell, ",") or 0 for cell in cells]
        return all(map(is_number, cells)) and sorted(set(values)) in (values, values[::-1])

    filled = [j for j, cells in enumerate(columns) if any(map(words, cells))]
    candidates = (
        [j for j in filled if _TIME.fullmatch(names[j]) and _numbers(columns[j])]
        or [j for j in filled if _TIME.fullmatch(names[j]) or all(map(is_date, columns[j]))]
        or [j for j in filled if all(map(_is_year, columns[j]))]
        or [j for j in filled if re.search(rf"(?<!per ){_TIME_WORD}", names[j], re.I)]
        or [j for j in filled[:1] if steady(columns[j])]
    )
    if not candidates:
        raise ModelError(f"no column is plainly the time; name one of {listed(names)} with time=")
    return candidates[0]


def _upright(header: list[Cell], body: Grid, mark: str, time: str | None) -> pd.DataFrame:
    names = [words(cell) for cell in header]
    columns = [[row[j] for _, row in body] for j in range(len(header))]
    numeric = [j for j, cells in enumerate(columns) if _numbers(cells)]
    clock = _time_column(names, columns, time)
    lines = [line for line, _ in body]
    if all(map(is_date, columns[clock])):
        try:
            index = pd.DatetimeIndex([pd.Timestamp(words(cell)) for cell in columns[clock]])
        except ValueError as error:
            raise ModelError(f"a date is impossible: {error}") from None
    else:
        for line, cell in zip(lines, columns[clock], strict=True):
            if value(cell, mark) is None:
                raise ModelError(
                    f"line {line}: {words(cell)!r:.60} is not a time; write a number, such as a "
                    "single year, or a date as 2024-02-01"
                )
        index = pd.Index([value(cell, mark) for cell in columns[clock]])
    series = []
    for j, (name, cells) in enumerate(zip(names, columns, strict=True)):
        if j == clock or not (name or any(map(words, cells))):
            continue
        if not name and j in numeric and j > clock:
            line = next(line for line, cell in zip(lines, cells, strict=True) if words(cell))
            raise ModelError(
                f"line {line}: column {j + 1} has a value but no name; is there a stray separator?"
            )
        filled = [cell for cell in cells if not is_gap(cell)]
        if 2 * sum(map(is_number, filled)) >= len(filled):
            series.append(
                pd.Series(
                    [_number(c, n, mark) for c, n in zip(cells, lines, strict=True)], name=name
                )
            )
        else:
            series.append(pd.Series([*map(words, cells)], name=name))
    frame = pd.concat(series, axis=1) if series else pd.DataFrame(index=range(len(index)))
    return frame.set_axis(index.rename(names[clock] or "time"))


def _turned(header: list[Cell], body: Grid, mark: str) -> pd.DataFrame:
    times = [j for j, cell in enumerate(header) if is_number(cell)]
    for line, row in body:
        if any(map(is_number, row[times[-1] + 1 :])):
            raise ModelError(f"line {line} has more values than there are times")
    labels = [[words(row[j]) for _, row in body] for j in range(times[0])]
    # The first column that tells the rows apart names them; failing that, all of them do.
    names = next((column for column in labels if len(set(column)) == len(body)), None)
    names = names or [", ".join(parts) for parts in zip(*labels, strict=True)]
    values = [[_number(row[j], line, mark) for line, row in body] for j in times]
    title = "year" if all(_is_year(header[j]) for j in times) else words(header[times[0] - 1])
    return pd.DataFrame(
        values, pd.Index([value(header[j], mark) for j in times], name=title), names
    )
