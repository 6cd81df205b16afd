"""Weighted least squares on the bilinear balances, made to withstand what the noise levels do not foresee."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from offbalance.balances.balance import Balance
from offbalance.balances.gaps import columns
from offbalance.detection.reconciliation.conditions import Condition, linearise
from offbalance.detection.reconciliation.least_squares import Solution, solve

_LEARNING_PASSES, _SETTLING_PASSES = 3, 2
_FEWEST_DAYS = 10  # to learn a condition's slack from
_EXCESS = 1.5  # of a condition's scatter over what the instruments explain, before it gets slack
_GROSS = 3.5  # standard errors of a change


@dataclass(frozen=True)
class Adjusted:
    values: pd.DataFrame
    spreads: pd.DataFrame  # standard deviations after the adjustment
    explained: pd.DataFrame  # the share of each value's variance that the balances removed


def adjust(
    balances: Sequence[Balance], rough: Sequence[Balance], values: pd.DataFrame, spreads: pd.DataFrame
) -> Adjusted:
    """Gauss-Newton passes. Between them, unruly balances get slack, and then gross errors get room.

    The `rough` balances neglect a small stream.
    """
    if not balances and not rough:
        return Adjusted(values, spreads, spreads * 0)
    names, adjusted, slack = list(values), values, None
    for number in range(_LEARNING_PASSES + _SETTLING_PASSES):
        conditions = linearise(balances, rough, columns(adjusted), columns(spreads))
        made = columns(((adjusted - values) / spreads).fillna(0))
        conditions = [_from_start(condition, made) for condition in conditions]
        slack = np.array([condition.slack**2 for condition in conditions]) if slack is None else slack
        solution = solve(conditions, names, slack)
        if number < _LEARNING_PASSES - 1:
            # Changes made without the slack may be absurd, so the next pass starts afresh.
            slack = slack + _lacking_slack(solution)
            continue
        adjusted = values + spreads * solution.changes
        if number == _LEARNING_PASSES - 1:
            spreads = spreads * _room_for_gross_errors(solution)
    explained = pd.DataFrame(solution.explained, values.index, names)
    return Adjusted(adjusted, spreads * np.sqrt(1 - explained), explained)


def _from_start(condition: Condition, made: Mapping[str, np.ndarray]) -> Condition:
    """The condition on the whole change, rather than on what is added to the changes already made."""
    done = sum(np.nan_to_num(slope) * made[name] for name, slope in condition.slopes.items())
    return replace(condition, residual=condition.residual - done)


def _lacking_slack(solution: Solution) -> np.ndarray:
    """The scatter of each condition that no instrument explains: unmeasured storage, or batchwise streams."""
    lacking = []
    for strain, variance in zip(solution.strain.T, solution.strain_variance.T, strict=True):
        heard = variance > 0
        if heard.sum() < _FEWEST_DAYS:
            lacking.append(0.0)
            continue
        scores = strain[heard] / np.sqrt(variance[heard])
        squares = (scores - scores.mean()) ** 2
        excess = np.minimum(squares, np.quantile(squares, 0.98)).mean()  # a few wild days are no scatter
        lacking.append((excess - 1) / np.median(variance[heard]) if excess > _EXCESS else 0.0)
    return np.array(lacking)


def _room_for_gross_errors(solution: Solution) -> np.ndarray:
    """Factors for the spreads, so that a day's gross error stays with the values that may have caused it."""
    scores = np.abs(solution.changes) / np.sqrt(np.maximum(solution.explained, 1e-12))
    worst = scores >= 0.9 * scores.max(axis=1, keepdims=True)
    return np.where(worst & (scores > _GROSS), scores, 1.0)
