"""Learns the noise of instruments and balances, and its memory, from a plant's own residuals.

Only differences are used: from one sample to the next, and from one week to the next. A standing bias
leaves them alone and a step touches few of them, so a fault does not pass for noise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from offbalance.balances.gaps import days_since
from offbalance.balances.linear import System
from offbalance.balances.rows import usual

WEEK = 7
_WINDOW = 365  # days that are learnt from
_EARLY = 120  # days within which no week can be spared
_SMALLEST = 0.003**2  # variance of any daily value: rounding and timing leave this much
# Priors, as a variance and the standard deviation of its logarithm.
_INSTRUMENT_SPREAD = 0.8
_UNEXPLAINED, _UNEXPLAINED_SPREAD = 0.015**2, 2.0  # what no instrument accounts for, such as storage
_TANK_FEED, _TANK_FEED_SPREAD = 0.05**2, 1.5
_MEMORY, _MEMORY_SPREAD = 1.7, 0.35  # week-to-week over day-to-day variance, at a lag-1 correlation of 0.2
_LONG_MEMORY = 4.0  # likewise, at 0.5
_UNSEEN = 0.25**2  # a balance is taken to be this noisy until it has _ENOUGH samples
_ENOUGH = 10


@dataclass(frozen=True)
class Noise:
    """Long-run variances: what one day adds to the variance of a long sum, memory included."""

    instruments: np.ndarray
    balances: np.ndarray  # beyond what the instruments explain
    tank_feeds: np.ndarray  # likewise, of what enters each tank
    scatter: np.ndarray  # per instrument, the plain variance of one day
    day_to_day: np.ndarray  # per balance, half the variance of the step from one sample to the next
    long_run: np.ndarray  # per balance, in all


class NoiseLearner:
    def __init__(self, system: System, starting_noise: Callable[[int], np.ndarray]) -> None:
        """`starting_noise` gives, for a day, the standard deviation to expect of each variable."""
        self.system, self.starting_noise = system, starting_noise
        residual = np.where(system.complete, system.residual, np.nan)
        self.steps, self.lags = _sample_steps(residual)
        self.week_steps = _week_steps(residual)
        with np.errstate(all="ignore"):
            self.own_steps, self.own_lags = _sample_steps(
                np.where(system.values > 0, np.log(system.values), np.nan)
            )

    def forget(self, onset: int, balances: np.ndarray) -> None:
        """Learn nothing from these balances' weeks across a change, once their memory is known."""
        if onset > _EARLY:
            self.week_steps[onset : onset + 3 * WEEK, balances] = np.nan

    def learn(self, day: int) -> Noise:
        system, window = self.system, slice(max(0, day + 1 - _WINDOW), day + 1)
        tanks, count = system.tanks, len(system.variables)
        seen = system.complete[window]
        weights = seen / np.maximum(seen.sum(axis=0), 1)
        direct = np.einsum("tj,tjn->jn", weights, system.direct[window])
        creep = np.zeros(direct.shape)  # each day's lasting effect, through the tank, on the residual
        drain = weights[:, tanks] * system.drain[window]
        creep[tanks] = np.einsum("tj,tjn->jn", drain, system.feed[window])
        reach = np.ones(len(direct))  # how much of a balance's unexplained noise shows in a weekly step
        reach[tanks] = _WALK * (drain * system.scale[window]).sum(axis=0) ** 2
        exact = system.batchwise[day]

        # No instrument is noisier than its own series is rough.
        roughness, samples = _robust_variance(self.own_steps[window])
        expected = self.starting_noise(day) ** 2
        calm = (samples >= _ENOUGH) & (roughness < 2 * expected)
        expected = np.where(calm, np.maximum(0.85 * roughness, _SMALLEST), 0.9 * expected)
        prior = np.concatenate([expected, np.full(len(direct), _UNEXPLAINED)])
        spread = np.repeat([_INSTRUMENT_SPREAD, _UNEXPLAINED_SPREAD], [count, len(direct)])
        moments, pairs = _moments(self.steps[window], exact, self.lags[window])
        loadings = np.hstack([direct**2 + creep**2 / 2, np.eye(len(direct))])
        short = _fit(moments, pairs / 2.5, direct, loadings, prior, spread)
        day_to_day = loadings @ short

        # The latest weeks wait, in case they hold a fault that has not been found yet.
        settled = slice(window.start, window.stop - (2 * WEEK if day > _EARLY else 0))
        moments, weeks = _moments(self.week_steps[settled], exact)
        consecutive = ((self.own_lags[window] == 1) & ~np.isnan(self.own_steps[window])).sum(axis=0)
        memory = 1 + (_MEMORY - 1) * np.maximum(consecutive / np.maximum(samples, 1), 0.25)
        prior = np.concatenate([memory * short[:count], short[count:]])
        spread = np.repeat([_MEMORY_SPREAD, 1.2], [count, len(direct)])
        prior[count + tanks], spread[count + tanks] = _TANK_FEED, _TANK_FEED_SPREAD
        fixed = np.zeros(len(direct))
        fixed[tanks] = _MEMORY * short[count + tanks]
        loadings = np.hstack([direct**2 + _WALK * creep**2, np.diag(reach)])
        long = _fit(moments, weeks / 6, direct, loadings, prior, spread, fixed)
        weekly = loadings @ long + fixed

        unexplained = long[count:].copy()
        unexplained[tanks] = fixed[tanks]
        # A short memory is left to the priors. A long one is believed, and taken to be rather longer still.
        freedom, raw = 1 + np.diag(weeks) / 6, np.diag(moments)
        lean = np.log2(np.maximum(raw / day_to_day / _LONG_MEMORY, 1e-3)).clip(-1, 0.7)
        seen = np.maximum(weekly, raw * np.exp(lean * np.sqrt(2 / freedom)))
        wanted = np.maximum(seen * _beyond_a_week(seen / day_to_day), 0.3 * day_to_day)
        wanted[tanks] = weekly[tanks]
        doubt = 1 + 2 / freedom + 8 / freedom**2  # an estimate from few weeks may be too low
        unexplained += wanted * doubt - weekly + _UNSEEN * np.clip(1 - np.diag(pairs) / _ENOUGH, 0, 1) ** 2
        scatter = np.sqrt(short[:count] * long[:count])
        return Noise(
            long[:count], unexplained, long[count + tanks] * doubt[tanks], scatter, day_to_day, wanted * doubt
        )

    def unrest(self, noise: Noise, days: slice) -> np.ndarray:
        """Variance to add on each day because a balance has lately scattered more than was learnt."""
        start = max(0, days.start - 4 * WEEK)
        # Capped, so that the one large step at a fault's onset is no unrest.
        squares = np.minimum(self.steps[start : days.stop] ** 2 / noise.day_to_day, 12)
        known = ~np.isnan(squares)
        counts = usual(known.astype(float), 3 * WEEK) * 3 * WEEK
        ratio = (np.nan_to_num(usual(squares, 3 * WEEK)) * counts + 6) / (counts + 6)
        return (np.maximum(ratio - 1.8, 0) * 1.5 * noise.long_run)[days.start - start :]


# The variance of a weekly step of a random walk, per unit variance of its daily increments.
_WALK = (2 * WEEK**2 + 1) / 6


def _sample_steps(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The difference from the previous sample over √2, and how many days before that was."""
    lags = np.vstack([np.ones((1, series.shape[1]), int), days_since(~np.isnan(series))[:-1] + 1])
    earlier = np.arange(len(series))[:, None] - lags
    previous = np.where(earlier >= 0, np.take_along_axis(series, earlier.clip(0), axis=0), np.nan)
    return (series - previous) / np.sqrt(2), lags


def _week_steps(series: np.ndarray) -> np.ndarray:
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


def _robust_variance(series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = (~np.isnan(series)).sum(axis=0)
    return np.nansum(_winsorise(series) ** 2, axis=0) / np.maximum(count, 1), count


def _moments(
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


def _fit(
    moments: np.ndarray,
    freedom: np.ndarray,
    direct: np.ndarray,
    loadings: np.ndarray,
    prior: np.ndarray,
    spread: np.ndarray,
    fixed: np.ndarray | float = 0.0,
) -> np.ndarray:
    """The variances of the sources that best give these covariances: Gauss-Newton on their logarithms.

    `loadings` gives each balance's variance from the sources, and `direct` the covariances between them.
    """
    observed = np.maximum(np.diag(moments), _SMALLEST)
    first, second = np.nonzero(np.triu(np.abs(direct) @ np.abs(direct).T, 1))
    shared = np.zeros((len(first), len(prior)))
    shared[:, : direct.shape[1]] = direct[first] * direct[second]
    own_weight = np.sqrt(np.diag(freedom) / 2)
    pair_weight = np.sqrt(freedom[first, second] / (observed[first] * observed[second]))
    logs = np.log(prior)
    for _ in range(8):
        variances = np.exp(logs)
        modelled = loadings @ variances + fixed + 1e-12
        misfit = np.concatenate(
            [
                own_weight * np.log(observed / modelled),
                pair_weight * (moments[first, second] - shared @ variances),
            ]
        )
        slopes = (
            np.vstack([(own_weight / modelled)[:, None] * loadings, pair_weight[:, None] * shared])
            * variances
        )
        curvature = slopes.T @ slopes + np.diag(spread**-2.0)
        step = np.linalg.solve(curvature, slopes.T @ misfit + (np.log(prior) - logs) / spread**2)
        logs += np.clip(step, -1.5, 1.5)
        if np.abs(step).max() < 0.05:
            break
    return np.exp(logs)


def _memory_table() -> tuple[np.ndarray, np.ndarray]:
    """For first-order autoregressive noise: weekly over daily step variance, and long-run over weekly."""
    memory = np.linspace(0, 0.85, 35)
    contrast = np.repeat([1.0, -1.0], WEEK)
    apart = np.abs(np.subtract.outer(np.arange(2 * WEEK), np.arange(2 * WEEK)))
    weekly = np.array([contrast @ rho**apart @ contrast for rho in memory]) / (2 * WEEK)
    return weekly / (1 - memory), (1 + memory) / (1 - memory) / weekly


_RATIOS, _FACTORS = _memory_table()


def _beyond_a_week(ratio: np.ndarray) -> np.ndarray:
    """The factor by which noise with this much memory adds up further over times longer than a week."""
    return np.interp(ratio, _RATIOS, _FACTORS)
