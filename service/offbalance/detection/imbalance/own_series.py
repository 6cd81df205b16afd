"""Asks an instrument's own readings whether they moved when the balances did."""

import numpy as np

_SIDE = 42  # days on each side of the onset
_FEWEST = 30  # earlier positions needed to know how much the readings move by themselves
_SMALLEST_MOVE = 0.02
# A pump that is controlled by its faulty meter hides the step, so this can tip a ranking but not overrule it.
_STRONGEST = 2.5


def own_evidence(readings: np.ndarray, profile: np.ndarray, bias: float) -> float:
    """The log likelihood ratio that the readings hold a bias with this course, which ends where they end."""
    known = np.flatnonzero(readings > 0)
    profile = np.concatenate([np.zeros(len(readings) - len(profile)), profile])
    first = int(np.argmax(profile > 0)) - _SIDE
    course = profile[max(first, 0) : int(np.argmax(profile >= 0.9 * profile.max())) + _SIDE]
    positions = first + _SIDE - len(course)  # at which such a course would be over before the onset
    if positions < _FEWEST or bias <= -1 or len(known) < _FEWEST:
        return 0.0
    logs = np.interp(np.arange(len(readings)), known, np.log(readings[known]))
    contrast = (course - course.mean()) / np.sum((course - course.mean()) ** 2)
    moves = np.correlate(logs, contrast)  # the size that the course seems to have, at each position
    earlier = moves[:positions][-730:]
    usual = np.hypot(np.sqrt(np.mean(earlier**2)) * 1.2, _SMALLEST_MOVE)

    def log_density(move: float) -> float:
        return float(-2.5 * np.log1p((move / usual) ** 2 / 4))  # Student's t with 4 degrees of freedom

    ratio = log_density(moves[first] - np.log1p(bias)) - log_density(moves[first])
    return float(np.clip(ratio, -_STRONGEST, _STRONGEST))
