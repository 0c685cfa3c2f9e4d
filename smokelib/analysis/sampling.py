"""Global sensitivity: how an output varies over whole ranges of its inputs."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smokelib.analysis.numeric import generator
from smokelib.errors import ModelError
from smokelib.expressions import whole
from smokelib.model import pair, table


def latin_hypercube(ranges: Mapping[str, Any], n: int, *, seed: int | None = 0) -> pd.DataFrame:
    """`n` rows, uniform over `ranges`, with one value in each nth of every range."""
    names, low, high = _ranges(ranges)
    unit = stats.qmc.LatinHypercube(len(names), rng=generator(seed)).random(whole(n, "n"))
    return pd.DataFrame(low + unit * (high - low), columns=names)


def prcc(samples: pd.DataFrame, output: Any) -> pd.Series:
    """The partial rank correlation of `output` with each column, allowing for the others.

    It measures how steadily the output rises or falls with an input, not by how much.
    """
    samples = pd.DataFrame(samples)
    ranks = stats.rankdata(np.column_stack([samples, _output(output, len(samples))]), axis=0)
    if len(samples) < samples.shape[1] + 3 or not np.ptp(ranks, axis=0).all():
        raise ModelError("PRCC needs three more rows than columns, and no column that is constant")
    found = {}
    for i, name in enumerate(samples):
        others = np.column_stack([np.ones(len(ranks)), np.delete(ranks, [i, -1], axis=1)])
        both = ranks[:, [i, -1]]
        x, y = (both - others @ np.linalg.lstsq(others, both)[0]).T
        # If the other inputs fix the output's rank, nothing is left for this one to explain.
        found[name] = np.corrcoef(x, y)[0, 1] if min(x.std(), y.std()) > 1e-8 else 0.0
    return pd.Series(found, name="prcc")


def sobol(
    function: Callable[[pd.DataFrame], Any],
    ranges: Mapping[str, Any],
    n: int = 4096,
    *,
    seed: int | None = 0,
) -> pd.DataFrame:
    """The share of the output's variance due to each input alone ("first") and in all ("total").

    `function` takes a DataFrame of inputs, uniform over `ranges`, and gives one number for
    each row. It sees n (inputs + 2) rows in all; `n` must be a power of two.
    """
    names, low, high = _ranges(ranges)
    if (n := whole(n, "n")) & (n - 1):
        raise ModelError(f"n must be a power of two, such as {2 ** n.bit_length()}")

    def rows(x: np.ndarray) -> np.ndarray:
        return _output(function(pd.DataFrame(x.T, columns=names)), x.shape[1])

    spreads = [stats.uniform(a, b - a) for a, b in zip(low, high, strict=True)]
    result = stats.sobol_indices(func=rows, n=n, dists=spreads, rng=generator(seed))
    return pd.DataFrame({"first": result.first_order, "total": result.total_order}, names)


def _ranges(ranges: Mapping[str, Any]) -> tuple[list[str], np.ndarray, np.ndarray]:
    ends = {k: pair(v, f"the range of {k!r}") for k, v in table(ranges, "ranges").items()}
    if not ends or any(low >= high for low, high in ends.values()):
        raise ModelError("ranges must map one or more names to (low, high), with low < high")
    low, high = np.array(list(ends.values())).T
    return list(ends), low, high


def _output(values: Any, count: int) -> np.ndarray:
    values = np.array(values, dtype=float)
    if values.shape != (count,):
        raise ModelError(f"expected one output for each of {count} rows, not shape {values.shape}")
    if not np.isfinite(values).all():
        raise ModelError(f"the output of row {np.isfinite(values).argmin()} is not finite")
    return values
