"""Bridges the days on which a value is missing, from earlier days only."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sympy

from offbalance.redundancy.formula import Values, evaluate, variables_in

_HALFLIFE = 3  # samples
_DAILY_DRIFT = 0.03  # by which a true value wanders off from its last samples, as a random walk
_FIRST_ERROR = 0.2  # relative error of a forecast, until its own errors are known


def columns(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return dict(zip(table.columns, table.to_numpy(dtype=float).T, strict=True))


def daily(expression: sympy.Expr, values: Values) -> np.ndarray:
    """An expression's value on each day, NaN where it is not finite."""
    result = evaluate(expression, values) + np.zeros(len(next(iter(values.values()))))
    return np.where(np.isfinite(result), result, np.nan)


def forecast(table: pd.DataFrame) -> pd.DataFrame:
    """For each day, a weighted mean of the samples before it."""
    return table.ewm(halflife=_HALFLIFE, ignore_na=True).mean().shift()


def forecast_variance(table: pd.DataFrame) -> pd.DataFrame:
    """The relative variance that a day adds to a sum when a forecast stands in for its value."""
    expected = forecast(table)
    squares = ((table - expected) / expected.abs().clip(lower=1e-12)).pow(2).clip(upper=4)
    count = squares.notna().cumsum()
    learnt = squares.ewm(halflife=20, ignore_na=True).mean().fillna(0)
    variance = (count * learnt + 3 * _FIRST_ERROR**2) / (count + 3)
    # Within a gap every day repeats the same error, so it weighs more the longer the gap lasts.
    gap = days_since(table.notna().to_numpy())
    return variance * (0.5 + 0.5 * gap) + (_DAILY_DRIFT * np.maximum(gap - 3, 0)) ** 2


def days_since(known: np.ndarray) -> np.ndarray:
    """Per day and column, the days since the last True: 0 on such a day."""
    day = np.arange(len(known))[:, None]
    return day - np.maximum.accumulate(np.where(known, day, -1), axis=0)


def pooled(terms: Sequence[sympy.Expr], values: Values, days: slice) -> float:
    """The mean daily sum over a period in which the streams were sampled on different days."""
    total = 0.0
    for term in terms:
        samples = {name: values[name][days] for name in variables_in(term)}
        if any(np.isnan(series).all() for series in samples.values()):
            return np.nan
        loads = np.atleast_1d(evaluate(term, samples))
        if not np.isfinite(loads).any():
            loads = np.atleast_1d(evaluate(term, {name: np.nanmean(x) for name, x in samples.items()}))
        total += float(loads[np.isfinite(loads)].mean()) if np.isfinite(loads).any() else np.nan
    return total
