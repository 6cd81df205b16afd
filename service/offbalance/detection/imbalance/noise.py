"""Learns the noise of instruments and balances, and its memory, from a plant's own residuals.

Only differences are used: from one sample to the next, and from one week to the next. A standing bias
leaves them alone and a step touches few of them, so a fault does not pass for noise.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from offbalance.balances.linear import System
from offbalance.balances.rows import usual
from offbalance.detection.imbalance.steps import (
    WALK,
    WEEK,
    beyond_a_week,
    covariances,
    robust_variance,
    sample_steps,
    week_steps,
)
from offbalance.detection.imbalance.variance_fit import SMALLEST, fit_variances

_WINDOW = 365  # days that are learnt from
_EARLY = 120  # days within which no week can be spared
# Priors, as a variance and the standard deviation of its logarithm.
_INSTRUMENT_SPREAD = 0.8
_UNEXPLAINED, _UNEXPLAINED_SPREAD = 0.015**2, 2.0  # what no instrument accounts for, such as storage
_UNEXPLAINED_MEMORY_SPREAD = 1.2
_TANK_FEED, _TANK_FEED_SPREAD = 0.05**2, 1.5
_MEMORY, _MEMORY_SPREAD = 1.7, 0.35  # week-to-week over day-to-day variance, at a lag-1 correlation of 0.2
_LONG_MEMORY = 4.0  # likewise, at 0.5
_UNSEEN = 0.25**2  # a balance is taken to be this noisy until it has _ENOUGH samples
_ENOUGH = 10
# Steps overlap and have heavy tails, so it takes this many to count as one independent value.
_PER_SAMPLE_STEP, _PER_WEEK_STEP = 2.5, 6


@dataclass(frozen=True)
class Noise:
    """Long-run variances: what one day adds to the variance of a long sum, memory included."""

    instruments: np.ndarray
    balances: np.ndarray  # beyond what the instruments explain
    tank_feeds: np.ndarray  # likewise, of what enters each tank
    scatter: np.ndarray  # per instrument, the plain variance of one day
    day_to_day: np.ndarray  # per balance, half the variance of the step from one sample to the next
    long_run: np.ndarray  # per balance, in all


@dataclass(frozen=True)
class _Loadings:
    """How the sources of noise enter each balance's residual, on average over the days learnt from."""

    direct: np.ndarray
    creep: np.ndarray  # an instrument's lasting effect through the tank
    reach: np.ndarray  # of the unexplained noise on a weekly step; in a tank that noise is in the feed


class NoiseLearner:
    def __init__(self, system: System, starting_noise: Callable[[int], np.ndarray]) -> None:
        """`starting_noise` gives, for a day, the standard deviation to expect of each variable."""
        self.system, self.starting_noise = system, starting_noise
        residual = np.where(system.complete, system.residual, np.nan)
        self.steps, self.lags = sample_steps(residual)
        self.week_steps = week_steps(residual)
        with np.errstate(all="ignore"):
            self.own_steps, self.own_lags = sample_steps(
                np.where(system.values > 0, np.log(system.values), np.nan)
            )

    def forget(self, onset: int, balances: np.ndarray) -> None:
        """Learn nothing from these balances' weeks across a change, once their memory is known."""
        if onset > _EARLY:
            self.week_steps[onset : onset + 3 * WEEK, balances] = np.nan

    def learn(self, day: int) -> Noise:
        """Fit the instruments and the balances' unexplained parts: day to day first, then week to week."""
        window = slice(max(0, day + 1 - _WINDOW), day + 1)
        tanks, count = self.system.tanks, len(self.system.variables)
        loadings, exact = self._loadings(window), self.system.batchwise[day]
        expected, memory = self._instrument_priors(window)

        daily, pairs = covariances(self.steps[window], exact, self.lags[window])
        short, day_to_day = _fit_days(daily, pairs, loadings, expected)
        # The latest weeks wait, in case they hold a fault that has not been found yet.
        settled = slice(window.start, window.stop - (2 * WEEK if day > _EARLY else 0))
        observed, weeks = covariances(self.week_steps[settled], exact)
        long, weekly = _fit_weeks(observed, weeks, loadings, short, memory, tanks)

        freedom = 1 + np.diag(weeks) / _PER_WEEK_STEP
        long_run = _long_run(day_to_day, weekly, np.diag(observed), freedom)
        long_run[tanks] = weekly[tanks]  # a tank's memory is in the filter
        doubt = 1 + 2 / freedom + 8 / freedom**2  # an estimate from few weeks may be too low
        unexplained = long[count:].copy()
        unexplained[tanks] = _MEMORY * short[count + tanks]
        unexplained += long_run * doubt - weekly + _UNSEEN * np.clip(1 - np.diag(pairs) / _ENOUGH, 0, 1) ** 2
        return Noise(
            instruments=long[:count],
            balances=unexplained,
            tank_feeds=long[count + tanks] * doubt[tanks],
            scatter=np.sqrt(short[:count] * long[:count]),
            day_to_day=day_to_day,
            long_run=long_run * doubt,
        )

    def _loadings(self, window: slice) -> _Loadings:
        system, seen = self.system, self.system.complete[window]
        weights = seen / np.maximum(seen.sum(axis=0), 1)
        direct = np.einsum("tj,tjn->jn", weights, system.direct[window])
        drain = weights[:, system.tanks] * system.drain[window]
        creep, reach = np.zeros(direct.shape), np.ones(len(direct))
        creep[system.tanks] = np.einsum("tj,tjn->jn", drain, system.feed[window])
        reach[system.tanks] = WALK * (drain * system.scale[window]).sum(axis=0) ** 2
        return _Loadings(direct, creep, reach)

    def _instrument_priors(self, window: slice) -> tuple[np.ndarray, np.ndarray]:
        """The day-to-day variance to expect of each instrument, and the factor from that to week to week."""
        roughness, samples = robust_variance(self.own_steps[window])
        stock = self.starting_noise(window.stop - 1) ** 2
        # Where the true value hardly moves, the roughness of the readings is mostly their noise.
        calm = (samples >= _ENOUGH) & (roughness < 2 * stock)
        expected = np.where(calm, np.maximum(0.85 * roughness, SMALLEST), 0.9 * stock)
        # Samples that are days apart remember less of each other.
        consecutive = ((self.own_lags[window] == 1) & ~np.isnan(self.own_steps[window])).sum(axis=0)
        return expected, 1 + (_MEMORY - 1) * np.maximum(consecutive / np.maximum(samples, 1), 0.25)

    def unrest(self, noise: Noise, days: slice) -> np.ndarray:
        """Variance to add on each day because a balance has lately scattered more than was learnt."""
        start = max(0, days.start - 4 * WEEK)
        # Capped, so that the one large step at a fault's onset is no unrest.
        squares = np.minimum(self.steps[start : days.stop] ** 2 / noise.day_to_day, 12)
        known = ~np.isnan(squares)
        counts = usual(known.astype(float), 3 * WEEK) * 3 * WEEK
        ratio = (np.nan_to_num(usual(squares, 3 * WEEK)) * counts + 6) / (counts + 6)
        return (np.maximum(ratio - 1.8, 0) * 1.5 * noise.long_run)[days.start - start :]


def _fit_days(
    observed: np.ndarray, pairs: np.ndarray, loadings: _Loadings, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The day-to-day variances of the sources (instruments, then balances), and each balance's total."""
    balances, count = loadings.direct.shape
    prior = np.concatenate([expected, np.full(balances, _UNEXPLAINED)])
    spread = np.repeat([_INSTRUMENT_SPREAD, _UNEXPLAINED_SPREAD], [count, balances])
    totals = np.hstack([loadings.direct**2 + loadings.creep**2 / 2, np.eye(balances)])
    variances = fit_variances(observed, pairs / _PER_SAMPLE_STEP, loadings.direct, totals, prior, spread)
    return variances, totals @ variances


def _fit_weeks(
    observed: np.ndarray,
    pairs: np.ndarray,
    loadings: _Loadings,
    short: np.ndarray,
    memory: np.ndarray,
    tanks: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Likewise from week to week, starting from the day-to-day variances."""
    balances, count = loadings.direct.shape
    prior = np.concatenate([memory * short[:count], short[count:]])
    spread = np.repeat([_MEMORY_SPREAD, _UNEXPLAINED_MEMORY_SPREAD], [count, balances])
    prior[count + tanks], spread[count + tanks] = _TANK_FEED, _TANK_FEED_SPREAD
    at_outflow = np.zeros(balances)
    at_outflow[tanks] = _MEMORY * short[count + tanks]
    totals = np.hstack([loadings.direct**2 + WALK * loadings.creep**2, np.diag(loadings.reach)])
    freedom = pairs / _PER_WEEK_STEP
    variances = fit_variances(observed, freedom, loadings.direct, totals, prior, spread, at_outflow)
    return variances, totals @ variances + at_outflow


def _long_run(
    day_to_day: np.ndarray, fitted: np.ndarray, observed: np.ndarray, freedom: np.ndarray
) -> np.ndarray:
    """Each balance's long-run variance, from the fitted and the observed variance of its weekly steps."""
    # A short memory is left to the priors. A long one is believed, and taken to be rather longer still.
    lean = np.log2(np.maximum(observed / day_to_day / _LONG_MEMORY, 1e-3)).clip(-1, 0.7)
    weekly = np.maximum(fitted, observed * np.exp(lean * np.sqrt(2 / freedom)))
    # Errors that make up for each other within a week still count over a few days.
    return np.maximum(weekly * beyond_a_week(weekly / day_to_day), 0.3 * day_to_day)
