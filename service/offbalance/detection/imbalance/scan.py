"""Goes through a record day by day, as the daily job would, and raises each cause when it shows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from offbalance.balances.linear import System
from offbalance.detection.imbalance.bias_filter import BiasFilter, DailyNoise
from offbalance.detection.imbalance.cause import Cause
from offbalance.detection.imbalance.causes import Causes
from offbalance.detection.imbalance.jumps import Jump, Jumps
from offbalance.detection.imbalance.noise import Noise, NoiseLearner
from offbalance.detection.imbalance.steps import WEEK

WARM_UP = 14  # days of noise to learn from before anything is raised
# Days that a change must have lasted, by the number of changes that its balance has had in the last year.
# Bursts are some balances' habit, and in those only a lasting change is news.
_SHORTEST = (5, 7, 14, 28)
_FEWEST_SAMPLES = 3
_HABIT = 2  # changes in a year, from which on further ones are learnt from as noise
# Onsets are tried for each of the last days, and ever more coarsely back to half a year.
_LEVELS, _PER_LEVEL = 7, 3
_SLOTS = _LEVELS * _PER_LEVEL
# Added to the threshold, by a change's days. Short spans come round more often and have heavier tails.
_USUAL_SPAN, _LONG_SPAN = 12, 50
_HANDICAPS = 2.5 * np.log(_USUAL_SPAN / np.arange(_LONG_SPAN + 1).clip(_SHORTEST[0]))
_SUSPECT_THRESHOLD = 12.0  # for a further change in an instrument that is already blamed


@dataclass(frozen=True)
class Scan:
    causes: tuple[Cause, ...]
    daily_noise: DailyNoise
    noise: Noise  # the latest
    threshold: float


def threshold_for(false_alarms_per_year: float, balances: int) -> float:
    """The squared standard score at which changes are seen by chance this often in the whole plant.

    The run length of one such test grows as exp(z²/2)/z (Siegmund and Venkatraman, 1995), and each balance
    counts as one test. The constant depends on the onsets tried, and comes from simulation.
    """
    days = 365.25 * balances / false_alarms_per_year

    def excess(z: float) -> float:
        return float(np.sqrt(2 * np.pi) * np.exp(z**2 / 2) / (0.3 * z) - days)

    return 4.0 if excess(2.0) > 0 else float(brentq(excess, 2.0, 30.0)) ** 2


def scan(system: System, starting_noise: Callable[[int], np.ndarray], false_alarms_per_year: float) -> Scan:
    count = len(system.variables)
    learner, daily = NoiseLearner(system, starting_noise), DailyNoise.blank(system)
    filtered = BiasFilter(system, daily, _SLOTS * count)
    jumps = Jumps(len(system.balances))
    causes, onsets = Causes(system, jumps), np.zeros(_SLOTS, dtype=int)
    threshold = threshold_for(false_alarms_per_year, len(system.balances))
    for days in _learning_periods(system.days):
        noise = learner.learn(min(max(days.start, WARM_UP - 1), system.days - 1))
        daily.instruments[days], daily.tank_feeds[days] = noise.instruments, noise.tank_feeds
        daily.balances[days] = noise.balances + learner.unrest(noise, days)
        for day in range(days.start, days.stop):
            slot = _slot(day)
            onsets[slot], tried = day, slice(slot * count, (slot + 1) * count)
            filtered.drop(tried)
            np.fill_diagonal(filtered.response[:count, tried], 1)
            filtered.advance(day, noise.day_to_day)
            if day < WARM_UP - 1:
                continue
            if jump := _find_jump(filtered, day, onsets, causes, threshold):
                learner.forget(jump.onset, jump.moved & (jumps.in_last_year(day) < _HABIT))
                jumps.seen.append(jump)
            causes.review(day, filtered)
    return Scan(tuple(causes.all), daily, noise, threshold)


def _learning_periods(days: int) -> list[slice]:
    """The noise is learnt afresh at the start of each: weekly at first, then every four weeks."""
    starts = [0, *range(WARM_UP + WEEK, 8 * WEEK, WEEK), *range(8 * WEEK, days, 4 * WEEK)]
    starts = [start for start in starts if start < days]
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], days], strict=True)]


def _slot(day: int) -> int:
    """Where this day's hypotheses are kept. Days divisible by 2ⁿ are kept 2ⁿ times longer."""
    top = _LEVELS - 1
    level = min((day & -day).bit_length() - 1, top) if day else top
    return level * _PER_LEVEL + (day >> (level + (level < top))) % _PER_LEVEL


def _has_lasted(system: System, jumps: Jumps, column: int, onset: int, day: int) -> bool:
    row, since = np.abs(system.share[day, :, column]).argmax(), slice(onset, day + 1)
    samples = system.speaks[since, row] & (system.direct[since, row, column] != 0)
    habit = min(jumps.in_last_year(day)[row], len(_SHORTEST) - 1)
    return bool(samples.sum() >= _FEWEST_SAMPLES and len(samples) >= _SHORTEST[habit])


def _find_jump(
    filtered: BiasFilter, day: int, onsets: np.ndarray, causes: Causes, threshold: float
) -> Jump | None:
    """If the likeliest change is beyond its limit and has lasted, make the filter adopt it."""
    shape = len(onsets), filtered.count
    statistic = (filtered.score**2 / (filtered.information + 1)).reshape(shape)
    limits = np.full(filtered.count, threshold)
    limits[causes.blamed] = min(threshold, _SUSPECT_THRESHOLD)
    handicap = _HANDICAPS[np.minimum(day - onsets + 1, _LONG_SPAN)]
    if not (statistic > limits + handicap[:, None]).any():
        return None
    evidence = np.where(statistic > statistic.max() / 2, filtered.evidence().reshape(shape), -np.inf)
    slot, column = np.unravel_index(evidence.argmax(), shape)
    if not _has_lasted(filtered.system, causes.jumps, int(column), int(onsets[slot]), day):
        return None
    # Tempered, so that the runners-up stay possible and later days can still favour them.
    weights = np.exp((evidence - evidence.max()) / 2)
    weights /= weights.sum()
    sizes = filtered.sizes()[0].reshape(shape)
    filtered.adopt(weights.ravel())
    filtered.loosen(0.2**2 * (weights * sizes**2).sum(axis=0))
    change = filtered.system.share[day] @ (weights * sizes).sum(axis=0)
    return Jump(day, int(onsets[slot]), change)
