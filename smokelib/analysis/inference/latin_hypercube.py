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
    r"""Random samples that spread evenly over ranges of values.

    Each range :math:`(a, b)` is cut into :math:`n` equal slices, and each slice is used once. With
    :math:`\pi` a random ordering of :math:`1, \dots, n` and :math:`U_i` uniform on (0, 1),

    .. math:: x_i = a + (b - a)\,\frac{\pi(i) - U_i}{n}

    Parameters
    ----------
    ranges
        Maps each name to its (low, high).
    n
        The number of samples.
    seed
        The same seed gives the same samples; None gives new ones each time.

    Returns
    -------
    pandas.DataFrame
        `n` rows and a column for each name, ready for `ensemble` and `prcc`.

    Notes
    -----
    The columns are independent and uniform. To spread a rate over orders of magnitude, sample its
    logarithm. The table may hold at most a hundred million values.

    Examples
    --------
    >>> import smokelib as sl
    >>> samples = sl.latin_hypercube({"beta": (0, 4), "gamma": (0.1, 0.2)}, 4)
    >>> sorted(int(beta) for beta in samples["beta"])
    [0, 1, 2, 3]
    """
    names, low, high = box(ranges)
    check_size(n := whole(n, "n"), len(names))
    unit = stats.qmc.LatinHypercube(len(names), rng=generator(seed)).random(n)
    return pd.DataFrame(low + unit * (high - low), columns=names)


def check_size(rows: int, columns: int) -> None:
    if rows * columns > 10**8:
        raise ModelError("that is over a hundred million values; ask for a smaller n")


def box(ranges: Mapping[str, Any]) -> tuple[list[str], np.ndarray, np.ndarray]:
    ends = {k: pair(v, f"the range of {k!r}") for k, v in table(ranges, "ranges").items()}
    if not ends or any(low >= high for low, high in ends.values()):
        raise ModelError("ranges must map one or more names to (low, high), with low < high")
    low, high = np.array(list(ends.values())).T
    return list(ends), low, high
