"""The courses that a fault may have taken over time: a step, a drift, or a step that changed later."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from offbalance.detection.imbalance.cause import Cause

# Days around the onset that the scan saw. A drift is seen long after it began.
_SHIFTS = np.array([
    -380, -280, -200, -140, -100, -75, -55, -40, -30, -22, -16, -12, -9, -7, -5, -4, -3, -2, -1,
    0, 1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 60, 85, 110,
])  # fmt: skip
_DRIFT_DAYS = (30, 75, 180, np.inf)  # until it levels off
_STEP, _DRIFT, _CHANGING = 0.65, 0.25, 0.1  # how common each is
_BEFORE_THE_RECORD = 200  # days' worth of onsets that all look like the first day


@dataclass(frozen=True)
class Courses:
    days: slice
    profiles: np.ndarray  # per course and day of the window, the bias as a share of its last value
    onsets: np.ndarray
    gradual: np.ndarray
    log_prior: np.ndarray


def courses_of(cause: Cause, days: slice) -> Courses:
    latest = min(cause.detected, days.stop - 1)
    onsets = np.unique(np.clip(cause.onset + _SHIFTS * (not cause.follows), days.start, latest))
    spacing = np.gradient(onsets * 1.0) if len(onsets) > 1 else np.ones(1)
    since = np.arange(days.start, days.stop) - onsets[:, None] + 1
    chance = spacing + _BEFORE_THE_RECORD * (onsets == 0)
    families = [(since > 0, onsets, False, _STEP * chance)]
    if cause.steps:
        families.append(((since > 0) * _history(cause, days), onsets, False, _CHANGING * chance))
    if not cause.follows:
        some = slice(None, None, 2)
        for length in _DRIFT_DAYS:
            ramps = since[some].clip(0, length)
            chances = _DRIFT / len(_DRIFT_DAYS) * 2 * spacing[some]
            families.append((ramps / ramps[:, -1:], onsets[some], True, chances))
    return Courses(
        days,
        np.vstack([profiles for profiles, *_ in families]).astype(float),
        np.concatenate([starts for _, starts, *_ in families]),
        np.concatenate([np.full(len(starts), gradual) for _, starts, gradual, _ in families]),
        np.log(np.concatenate([chances for *_, chances in families])),
    )


def _history(cause: Cause, days: slice) -> np.ndarray:
    """The sizes at which the scan saw the cause between its changes."""
    first = min(max(cause.onset, days.start), days.stop - 1)
    edges = [first, *sorted(step for step in cause.steps if first < step < days.stop), days.stop]
    levels = [np.median([cause.size_on(day) for day in range((a + b) // 2, b)]) for a, b in pairwise(edges)]
    sizes = np.repeat(levels, np.diff(edges))
    # The bias is given for the latest size, unless that is only a lull in a long fault.
    usual = sizes.mean()
    given = usual if sizes[-1] < usual < sizes[-1] + 3 * cause.error else sizes[-1]
    return np.pad(sizes / given if given > 0 else np.ones(len(sizes)), (first - days.start, 0), "edge")
