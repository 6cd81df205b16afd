"""Values that come back exactly while a balance is off: the first signs of a stuck meter or of a bound."""

import numpy as np

from offbalance.detection.plausibility.record import Record
from offbalance.detection.plausibility.witnesses import Witnesses

RECENT, LEAST_REPEATS = 10, 2  # samples, and how many of them must have had the same value
PAUSE, LEAST_HISTORY = 30, 15  # samples: the latest may hold the fault, so the habit is learnt before them
HABIT = 0.1  # share of repeats from which they are the instrument's way, as with a pump's settings


def withhold_repeats(record: Record, witnesses: Witnesses) -> None:
    """It takes longer to prove such a fault than to raise an imbalance, which would name the wrong cause."""
    for column in filter(witnesses.of, record.columns.values()):
        rows = np.flatnonzero(column.recorded > 0)
        values = column.recorded[rows]
        equal = _equal_before(values)
        repeats = equal >= LEAST_REPEATS
        if len(rows) <= PAUSE + LEAST_HISTORY or not repeats.any():
            continue
        habit = np.cumsum(repeats) / np.arange(1, len(rows) + 1)
        is_new = np.append(np.ones(PAUSE + LEAST_HISTORY), habit[LEAST_HISTORY:-PAUSE]) < HABIT
        upset = witnesses.upset_days(column)[rows]
        # At a pump's new setting a balance is upset only by chance, not on a third of the days.
        is_often = 3 * (1 + _equal_before(np.where(upset, values, np.nan))) >= 1 + equal
        column.withhold(rows[repeats & is_new & upset & is_often])


def _equal_before(values: np.ndarray) -> np.ndarray:
    """Per sample, how many of the recent ones had its value."""
    count = np.zeros(len(values), dtype=int)
    for back in range(1, RECENT + 1):
        count[back:] += values[back:] == values[:-back]
    return count
