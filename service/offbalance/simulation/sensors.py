"""What an on-line sensor reads of a true signal: the models of Rieger et al. (2003). Times are in minutes."""

import numpy as np
from scipy.signal import oaconvolve
from scipy.special import gammainc, gammaincinv

from offbalance.plant.sensor import MINUTES_PER_DAY, Sensor, Timing

_ROUNDING = 1e-9  # keeps a moment that falls on a reading from slipping to the one before


def time_constant(timing: Timing) -> float:
    """Of each of the equal lags in series, whose step response is the gamma distribution."""
    return timing.response_time / float(gammaincinv(timing.order, 0.9))


def respond(timing: Timing, signal: np.ndarray, step: float) -> np.ndarray:
    """The delayed and smoothed signal: exact if each value holds for one step, and the first held before."""
    if not timing.order or not timing.response_time:
        delay = int(np.ceil(timing.response_time / step - _ROUNDING))
        return signal[np.maximum(np.arange(len(signal)) - delay, 0)]
    steps_per_lag = time_constant(timing) / step
    length = min(int(gammaincinv(timing.order, 1 - 1e-12) * steps_per_lag) + 2, len(signal))
    weights = np.diff(gammainc(timing.order, np.arange(length) / steps_per_lag), prepend=0)
    return signal[0] + oaconvolve(signal - signal[0], weights)[: len(signal)]


def measure(
    sensor: Sensor, span: tuple[float, float], signal: np.ndarray, step: float, random: np.random.Generator
) -> np.ndarray:
    """The output at each step of a signal without gaps, in the unit of the signal and the range."""
    timing, minutes = sensor.timing, np.arange(len(signal)) * step
    response = respond(timing, signal, step)
    # The paper's standard noise: a normal value each minute, joined by straight lines.
    knots = np.arange(int(minutes[-1]) + 2)
    noise = np.interp(minutes, knots, random.standard_normal(len(knots)))
    every, takes = sensor.calibration
    age = (minutes + _ROUNDING) % every if every else minutes  # since the last calibration ended
    drift = sensor.daily_drift(span) * age / MINUTES_PER_DAY
    reading = np.clip(response + sensor.reading_noise(response, span) * noise + drift, *span)
    if takes:
        reading = _hold(reading, age < every - takes)
    if timing.interval:
        reading = _hold(reading, np.diff((minutes + _ROUNDING) // timing.interval, prepend=-1) > 0)
    return reading


def _hold(reading: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    return reading[np.maximum.accumulate(np.where(fresh, np.arange(len(reading)), 0))]
