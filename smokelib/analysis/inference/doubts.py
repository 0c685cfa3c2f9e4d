"""Reasons not to trust a fit, in words. An empty text means no doubt."""

import numpy as np
import pandas as pd


def about_interval(name: str, row: pd.Series, bounds: tuple[float, float]) -> str:
    """Whether the data leave an estimate unsettled within its bounds."""
    low, high = bounds
    reached = [
        end for end, limit in zip(bounds, row[["lower", "upper"]], strict=True) if end == limit
    ]
    if len(reached) == 2:
        return f"{name!r} is not identifiable: every value from {low:g} to {high:g} fits the data"
    if not reached:
        return ""
    if abs(row["estimate"] - reached[0]) <= 1e-3 * (row["upper"] - row["lower"]):
        return f"{name!r} sits on its bound {reached[0]:g}; the best fit may lie beyond it"
    return (
        f"{name!r} is not identifiable on one side: its interval runs to the bound {reached[0]:g}"
    )


def about_misfit(rss: float, weighted: np.ndarray) -> str:
    """Whether the mean of each column of the `weighted` data beats the fit, by more than chance."""
    columns = [column[np.isfinite(column)] for column in weighted.T]
    spread = sum(len(column) * column.var() for column in columns if len(column))
    seen = np.concatenate(columns)
    if rss <= (1 + 10 / len(seen)) * spread + 1e-3 * (seen @ seen):
        return ""
    return (
        "a constant fits the data better than this: the search has not converged on a good fit, "
        "or the model has none; check the fixed values, the bounds and the first guess"
    )


def about_scale(observed: pd.DataFrame, predicted: np.ndarray, start: np.ndarray) -> dict[str, str]:
    """The columns that are far larger or smaller than the best fit can make them."""
    found = {}
    for (name, column), curve in zip(observed.items(), predicted.T, strict=True):
        data, curve = column.dropna().to_numpy(), curve[column.notna()]
        if not data.any() or np.sum((data - curve) ** 2) < 0.1 * (data @ data):
            continue
        ours, theirs = np.abs(curve).max(), np.abs(data).max()
        percentages = max(ours, start.max()) <= 1.05 and max(1.05, 1.5 * ours) < theirs <= 100
        small, large = sorted([abs(data.mean()), abs(curve.mean())])
        # A column of mere noise can be any multiple of its curve.
        beyond_noise = large - small > 2 * (data - curve).std() / np.sqrt(len(data))
        if percentages:
            cure = "if they are percentages and the model has shares, divide them by 100"
        elif (large > 10 * small and beyond_noise) or ours > 20 * theirs:
            cure = "check that the data, the formula and the initial state have the same units"
        else:
            continue
        found[f"the scale of {name}"] = (
            f"the scale of {name!r} looks wrong: the data reach {theirs:.3g}, and the best fit "
            f"{ours:.3g}; {cure}"
        )
    return found
