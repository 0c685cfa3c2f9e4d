"""Sobol indices: how much of an output's variance is due to each input."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smokelib.analysis.inference.latin_hypercube import box
from smokelib.analysis.inference.prcc import outputs
from smokelib.arguments import generator
from smokelib.errors import ModelError
from smokelib.expressions import whole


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
    names, low, high = box(ranges)
    if (n := whole(n, "n")) & (n - 1):
        raise ModelError(f"n must be a power of two, such as {2 ** n.bit_length()}")

    def rows(x: np.ndarray) -> np.ndarray:
        return outputs(function(pd.DataFrame(x.T, columns=names)), x.shape[1])

    spreads = [stats.uniform(a, b - a) for a, b in zip(low, high, strict=True)]
    result = stats.sobol_indices(func=rows, n=n, dists=spreads, rng=generator(seed))
    return pd.DataFrame({"first": result.first_order, "total": result.total_order}, names)
