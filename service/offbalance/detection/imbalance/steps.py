"""Differences of series with gaps, their robust moments, and what they say about memory."""

import numpy as np

from offbalance.balances.gaps import days_since
from offbalance.balances.rows import usual

WEEK = 7
# The variance of a weekly step of a random walk, per unit variance of its daily increments.
WALK = (2 * WEEK**2 + 1) / 6


def sample_steps(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The difference from the previous sample over √2, and how many days before that was."""
    lags = np.vstack([np.ones((1, series.shape[1]), int), days_since(~np.isnan(series))[:-1] + 1])
    earlier = np.arange(len(series))[:, None] - lags
    previous = np.where(earlier >= 0, np.take_along_axis(series, earlier.clip(0), axis=0), np.nan)
    return (series - previous) / np.sqrt(2), lags


def week_steps(series: np.ndarray) -> np.ndarray:
    """The difference between the last two weeks' means, scaled to have the variance of one white sample."""
    means, counts = usual(series, WEEK), usual(~np.isnan(series) * 1.0, WEEK) * WEEK
    steps = np.full(series.shape, np.nan)
    with np.errstate(all="ignore"):
        scaled = (means[WEEK:] - means[:-WEEK]) / np.sqrt(1 / counts[WEEK:] + 1 / counts[:-WEEK])
    steps[2 * WEEK - 1 :] = scaled[WEEK - 1 :]
    return steps


def _quantile(series: np.ndarray, share: float) -> np.ndarray:
    count = (~np.isnan(series)).sum(axis=0)
    return np.sort(series, axis=0)[
        (share * count).astype(int).clip(0, len(series) - 1), np.arange(len(count))
    ]


def _winsorise(series: np.ndarray, exact: np.ndarray | bool = False) -> np.ndarray:
    """Centred, and limited to 3.5 standard deviations except in the `exact` columns."""
    centred = series - _quantile(series, 0.5)
    limit = np.where(exact, np.inf, 3.5 * _quantile(np.abs(centred), 0.85) / 1.44)
    return np.clip(centred, -limit, limit)


def robust_variance(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = (~np.isnan(series)).sum(axis=0)
    return np.nansum(_winsorise(series) ** 2, axis=0) / np.maximum(count, 1), count


def covariances(
    series: np.ndarray, exact: np.ndarray, lags: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Covariances between columns, and the number of pairs behind each. Only steps of equal lag pair up."""
    known, limited = ~np.isnan(series), np.nan_to_num(_winsorise(series, exact))
    groups = [known] if lags is None else [known & (lags == lag) for lag in np.unique(lags[known])]
    sums, pairs = np.zeros((2, series.shape[1], series.shape[1]))
    for group in groups:
        sums += (limited * group).T @ (limited * group)
        pairs += group.T @ (group * 1.0)
    return sums / np.maximum(pairs, 1), np.where(pairs > 3, pairs, 0)


def _memory_table() -> tuple[np.ndarray, np.ndarray]:
    """For first-order autoregressive noise: weekly over daily step variance, and long-run over weekly."""
    memory = np.linspace(0, 0.85, 35)
    contrast = np.repeat([1.0, -1.0], WEEK)
    apart = np.abs(np.subtract.outer(np.arange(2 * WEEK), np.arange(2 * WEEK)))
    weekly = np.array([contrast @ rho**apart @ contrast for rho in memory]) / (2 * WEEK)
    return weekly / (1 - memory), (1 + memory) / (1 - memory) / weekly


_RATIOS, _FACTORS = _memory_table()


def beyond_a_week(ratio: np.ndarray) -> np.ndarray:
    """The factor by which noise with this much memory adds up further over times longer than a week."""
    return np.interp(ratio, _RATIOS, _FACTORS)
