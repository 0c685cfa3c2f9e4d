"""Sobol indices: how much of an output's variance is due to each input."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smokelib.analysis.inference.latin_hypercube import box, check_size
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
    r"""The share of an output's variance that is due to each input.

    The first-order index is the share due to input :math:`j` alone. The total index adds its
    interactions with the other inputs, :math:`X_{-j}`:

    .. math::

        S_j = \frac{\operatorname{Var} E(Y \mid X_j)}{\operatorname{Var} Y}, \qquad
        T_j = \frac{E \operatorname{Var}(Y \mid X_{-j})}{\operatorname{Var} Y}

    Parameters
    ----------
    function
        Takes a DataFrame with a column for each input, and gives one finite number for each row.
    ranges
        Maps each input to its (low, high). The inputs are independent and uniform.
    n
        A power of two. The function sees `n*(inputs + 2)` rows in all.
    seed
        The same seed gives the same indices; None gives new samples each time.

    Returns
    -------
    pandas.DataFrame
        A row for each input, and the columns "first" and "total".

    Notes
    -----
    The indices are estimates, from SciPy's `sobol_indices`, so a small one can come out below
    zero. Double `n`, or change the seed, to see how far they can be trusted. The rows may hold at
    most a hundred million values in all.

    Examples
    --------
    >>> import smokelib as sl
    >>> indices = sl.sobol(lambda x: x["a"] + 2 * x["b"], {"a": (0, 1), "b": (0, 1)})
    >>> indices["first"].round(2).to_dict()
    {'a': 0.2, 'b': 0.8}
    """
    names, low, high = box(ranges)
    if (n := whole(n, "n")) & (n - 1):
        raise ModelError(f"n must be a power of two, such as {2 ** n.bit_length()}")
    check_size(n * (len(names) + 2), len(names))

    def rows(unit: np.ndarray) -> np.ndarray:
        table = pd.DataFrame(low + unit.T * (high - low), columns=names, copy=False)
        return outputs(function(table), len(table))

    # SciPy asks only for a ppf, and that of its own uniform takes longer than most functions.
    spreads = [SimpleNamespace(ppf=lambda share: share)] * len(names)
    result = stats.sobol_indices(func=rows, n=n, dists=spreads, rng=generator(seed))
    return pd.DataFrame({"first": result.first_order, "total": result.total_order}, names)
