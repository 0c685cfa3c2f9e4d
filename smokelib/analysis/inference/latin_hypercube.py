"""Samples that spread evenly over ranges of values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smokelib.arguments import generator, pair, table
from smokelib.errors import ModelError
from smokelib.expressions import whole


def latin_hypercube(ranges: Mapping[str, Any], n: int, *, seed: int | None = 0) -> pd.DataFrame:
    """`n` rows, uniform over `ranges`, with one value in each nth of every range."""
    names, low, high = box(ranges)
    unit = stats.qmc.LatinHypercube(len(names), rng=generator(seed)).random(whole(n, "n"))
    return pd.DataFrame(low + unit * (high - low), columns=names)


def box(ranges: Mapping[str, Any]) -> tuple[list[str], np.ndarray, np.ndarray]:
    ends = {k: pair(v, f"the range of {k!r}") for k, v in table(ranges, "ranges").items()}
    if not ends or any(low >= high for low, high in ends.values()):
        raise ModelError("ranges must map one or more names to (low, high), with low < high")
    low, high = np.array(list(ends.values())).T
    return list(ends), low, high
