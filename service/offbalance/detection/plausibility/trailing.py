"""Statistics of the samples before a day, and runs of samples."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WINDOW = 60  # samples
NORMAL_DECILE = 1.2816  # standard deviations from the median to the ninth decile


def earlier_quantiles(
    series: np.ndarray, shares: Sequence[float], window: int = WINDOW, least: int = 1
) -> np.ndarray:
    """Per share and day, that quantile of the last samples before the day; NaN with fewer than `least`."""
    known = ~np.isnan(series)
    padded = np.concatenate([np.full(window, np.nan), series[known]])
    ordered = np.sort(sliding_window_view(padded, window), axis=1)
    before = np.cumsum(known) - known
    ranks = np.rint(np.multiply.outer(shares, np.clip(before, 1, window) - 1)).astype(int)
    return np.where(before >= least, ordered[before, ranks], np.nan)


def runs(marked: np.ndarray) -> list[tuple[int, int]]:
    """The first position of each run of true values, and the position after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
