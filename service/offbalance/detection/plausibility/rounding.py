"""How finely values were written down."""

import numpy as np

_STEPS = 10.0 ** np.arange(-6, 7)


def last_digit(written: np.ndarray) -> np.ndarray:
    """Per value, the worth of its last digit that is not zero: 100 for 300, 0.01 for 2.75; 0 if unrounded."""
    worth = np.zeros(written.shape)
    for step in _STEPS:
        count = written / step
        worth[np.abs(count - np.rint(count)) <= 1e-12 * np.abs(count)] = step
    return worth


def is_round(written: float, digits: int) -> bool:
    """Whether a value has at most this many significant digits."""
    return abs(float(f"{written:.{digits}g}") - written) <= 1e-9 * abs(written)
