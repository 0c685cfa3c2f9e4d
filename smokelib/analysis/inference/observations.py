"""Check a table of data before a model is fitted to it."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from smokelib.arguments import chosen, table, time_grid
from smokelib.errors import ModelError, listed
from smokelib.expressions import number


def observations(data: Any, observe: Any, errors: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The observed columns in order of time, and the size of the noise in each."""
    data = data.to_frame() if isinstance(data, pd.Series) else data
    if not isinstance(data, pd.DataFrame) or not isinstance(observe, Mapping) or not observe:
        raise ModelError("data must be a DataFrame, and observe must map its columns to formulas")
    chosen([column for column in observe if column not in data], list(map(str, data)), "column")
    if data.index.nlevels > 1:
        raise ModelError(
            f"the data are indexed by {listed(data.index.names)}, not by time alone; keep one "
            "group with data.xs(...), or give each a column with data.unstack(...)"
        )
    if not pd.api.types.is_numeric_dtype(data.index):
        raise ModelError("the index of data must hold times as numbers; try data.set_index('year')")
    try:
        observed = data[list(observe)].astype(float).sort_index()
    except (TypeError, ValueError) as error:
        raise ModelError(f"the data must be numbers: {error}") from None
    if np.isinf(observed.to_numpy()).any():
        raise ModelError("the data hold an infinite value")
    if observed.index.has_duplicates:
        twice = observed.index[observed.index.duplicated()][0]
        advice = _what_differs(data.drop(columns=list(observe)))
        raise ModelError(f"the time {twice} is there twice; {advice}")
    observed.index = pd.Index(time_grid(observed.index))
    given = table(errors, "errors", spelling=str)
    chosen([column for column in given if column not in observe], list(map(str, observe)), "column")
    scales = np.array([number(given.get(column, 1), "an error") for column in observe])
    if (scales <= 0).any():
        raise ModelError("errors must be positive")
    return observed, scales


def _what_differs(rows: pd.DataFrame) -> str:
    """Advice on the columns that tell apart rows with the same time, as in a long table."""
    rows = rows.loc[:, ~rows.columns.duplicated()].iloc[:, :30].astype(str)
    # Another series of measurements tells any rows apart; a label repeats.
    labels = [name for name in rows if 1 < rows[name].nunique() < len(rows)]
    labels += [name for name in rows if name not in labels and _is_text(rows[name])]
    labels.sort(key=lambda name: (not _is_text(rows[name]), rows[name].nunique()))
    codes = pd.DataFrame({i: rows[name].factorize()[0] for i, name in enumerate(labels[:8])})
    for count in (1, 2, 3, 4):
        for picked in combinations(codes, count):
            if not codes[list(picked)].assign(time=rows.index).duplicated().any():
                names = [labels[i] for i in picked]
                return (
                    f"the column{'s' * (count > 1)} {listed(names)} tell{'s' * (count == 1)} "
                    f"the rows apart, so keep one group, or give each a column with "
                    f"data.pivot(columns={names if count > 1 else names[0]!r}, values=...)"
                )
    return "keep one row for each time, or take their mean with data.groupby(level=0).mean()"


def _is_text(column: pd.Series) -> bool:
    return bool(pd.to_numeric(column, errors="coerce").isna().all())
