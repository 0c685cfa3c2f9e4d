"""Partial rank correlation: how steadily an output follows each input."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from smokelib.errors import ModelError


def prcc(samples: pd.DataFrame, output: Any) -> pd.Series:
    """The partial rank correlation of `output` with each column, allowing for the others.

    It measures how steadily the output rises or falls with an input, not by how much.
    """
    samples = pd.DataFrame(samples)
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
    values = np.array(values, dtype=float)
    if values.shape != (count,):
        raise ModelError(f"expected one output for each of {count} rows, not shape {values.shape}")
    if not np.isfinite(values).all():
        raise ModelError(f"the output of row {np.isfinite(values).argmin()} is not finite")
    return values
