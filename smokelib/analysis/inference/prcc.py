"""Partial rank correlation: how steadily an output follows each input."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smokelib.errors import ModelError


def prcc(samples: pd.DataFrame, output: Any) -> pd.Series:
    r"""How steadily an output rises or falls with each input, allowing for the others.

    Every value is replaced by its rank. The ranks of input :math:`j` and of the output are each
    regressed on those of the other inputs, which leaves residuals :math:`e_j` and :math:`e_y`:

    .. math:: \mathrm{PRCC}_j = \operatorname{corr}(e_j, e_y)

    Parameters
    ----------
    samples
        A column for each input, none of them constant, and at least three more rows than columns.
    output
        One finite number for each row, in the order of the rows.

    Returns
    -------
    pandas.Series
        The partial rank correlation coefficient of each input, from -1 to 1.

    Notes
    -----
    It measures how steadily the output follows an input, not by how much, and it can be near zero
    for an input under which the output first rises and then falls; `sobol` sees those. If the other
    inputs fix the output's rank, the coefficient is 0.

    Examples
    --------
    >>> import smokelib as sl
    >>> samples = sl.latin_hypercube({"beta": (0.2, 0.6), "gamma": (0.1, 0.3)}, 200)
    >>> sl.prcc(samples, samples["beta"] / samples["gamma"]).round(1).to_dict()
    {'beta': 1.0, 'gamma': -1.0}
    """
    try:
        samples = pd.DataFrame(samples).astype(float)
    except (TypeError, ValueError):
        raise ModelError("samples must be a DataFrame of numbers, a column for each name") from None
    if len(gaps := samples.columns[samples.isna().any()]):
        raise ModelError(f"the column {gaps[0]!r} has gaps; drop those rows, and their outputs")
    if samples.columns.has_duplicates:
        raise ModelError("samples has the same column twice")
    ranks = stats.rankdata(np.column_stack([samples, outputs(output, len(samples))]), axis=0)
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


def outputs(values: Any, count: int) -> np.ndarray:
    """One finite number for each of `count` rows."""
    try:
        values = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ModelError("the outputs must be numbers, one for each row") from None
    if values.shape != (count,):
        raise ModelError(f"expected one output for each of {count} rows, not shape {values.shape}")
    if not np.isfinite(values).all():
        raise ModelError(f"the output of row {np.isfinite(values).argmin()} is not finite")
    return values
