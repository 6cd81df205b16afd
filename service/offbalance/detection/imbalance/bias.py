"""Turns an instrument's coefficient in the linear system into its bias: measured over true, minus 1."""

import numpy as np

from offbalance.balances.gaps import daily
from offbalance.balances.linear import System
from offbalance.balances.rows import USUAL_DAYS

_LINEAR_RANGE = 1.8  # the factor up to which the linear system gives a bias well


def bias_of(size: float, share: np.ndarray, profile: np.ndarray) -> float:
    """From the coefficient of an instrument's shares in the balances, and the course of the fault.

    The shares and the throughput come from recent readings, which come to hold the bias too.
    """
    recent = np.convolve(profile, np.full(USUAL_DAYS, 1 / USUAL_DAYS))[: len(profile)]
    held = float(recent @ profile / (profile @ profile))
    weight = min(float(np.abs(share).max()), 1.0)
    return max(size / max(1 - size * held * (1 - weight / 2), 0.01), -0.999)


def gross_correction(system: System, row: int, column: int, days: slice, bias: float) -> float:
    """The factor that takes 1 + bias to what closes a balance over these days, if the bias is gross."""
    if 1 / _LINEAR_RANGE < 1 + bias < _LINEAR_RANGE:
        return 1.0
    balance, values = system.balances[row], dict(zip(system.variables, system.values[days].T, strict=True))
    net = (balance.inflow - balance.outflow - balance.slow) * balance.denominator
    name = system.variables[column]
    as_read, without = daily(net, values), daily(net, values | {name: 0 * values[name]})
    known = ~np.isnan(as_read + without)
    rest = without[known].sum()
    factor = 1 - as_read[known].sum() / rest if rest else 0.0
    return float(factor / (1 + bias)) if factor > 0 and (factor - 1) * bias > 0 else 1.0
