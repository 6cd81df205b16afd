"""Turns a user's DataFrame into the daily table that the analysis works on."""

import numpy as np
import pandas as pd

from offbalance.errors import InputError, did_you_mean
from offbalance.plant.model import Plant

_LONGEST_RECORD = 60 * 366  # days


def daily_table(plant: Plant, frame: pd.DataFrame) -> pd.DataFrame:
    """Every calendar day from the first value on, every instrument, in internal units."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The data must be a pandas DataFrame, not a {type(frame).__name__}.")
    if not plant.instruments:
        raise InputError(
            f'The plant "{plant.name}" has nothing under "measured", so there is nothing to check.'
        )
    days = _days(frame)
    series = {
        name: _numbers(frame, column, days) * instrument.unit.factor
        for name, instrument in plant.instruments.items()
        for column in [name if name in frame.columns else instrument.source.column]
        if isinstance(column, str) and column in frame.columns
    }
    if not series:
        wanted = next(iter(plant.instruments))
        hint = did_you_mean(wanted, map(str, frame.columns))
        raise InputError(f'The data has no column named after a measured variable, such as "{wanted}".{hint}')
    table = pd.DataFrame(series, index=days).sort_index().reindex(columns=list(plant.instruments))
    first, last = table.first_valid_index(), table.index.max()
    if first is None:
        raise InputError("The data holds no value of any measured variable.")
    if (last - first).days > _LONGEST_RECORD:
        raise InputError(
            f"The data runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Is one of these dates mistyped?"
        )
    return table.reindex(pd.date_range(first, last, name="date"))


def _days(frame: pd.DataFrame) -> pd.DatetimeIndex:
    labels = frame.index
    if not isinstance(labels, pd.DatetimeIndex) and "date" in frame.columns:
        labels = pd.Index(frame["date"])
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if not isinstance(labels, pd.DatetimeIndex):
        # Only ISO text is taken: pandas would guess at 01.03.2024.
        parsed = pd.to_datetime(labels.astype(str), format="ISO8601", errors="coerce")
        if len(labels) and (parsed.hasnans or pd.api.types.is_numeric_dtype(labels)):
            raise InputError(
                'The data needs days as its index or in a column "date", '
                f'but has "{labels[parsed.isna().argmax()]}". Use dates, or text like 2024-03-01.'
            )
        labels = pd.DatetimeIndex(parsed)
    if labels.hasnans:
        raise InputError(f"Row {labels.isna().argmax() + 1} of the data has no day.")
    days = labels.tz_localize(None).normalize()
    if days.has_duplicates:
        raise InputError(
            f"The data has several rows for {days[days.duplicated()][0]:%Y-%m-%d}. Give one row a day."
        )
    return days


def _numbers(frame: pd.DataFrame, column: str, days: pd.DatetimeIndex) -> np.ndarray:
    cells = frame[column]
    if isinstance(cells, pd.DataFrame):
        raise InputError(f'The data has several columns named "{column}".')
    numbers = pd.to_numeric(cells, errors="coerce")
    unreadable = (numbers.isna() & cells.notna()).to_numpy()
    if unreadable.any():
        row = unreadable.argmax()
        raise InputError(
            f'{days[row]:%Y-%m-%d}, column "{column}": cannot read "{cells.iloc[row]}" as a number.'
        )
    return numbers.to_numpy(dtype=float, na_value=np.nan)
