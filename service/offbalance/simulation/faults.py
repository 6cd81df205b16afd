"""Faults of a known size, to put into a record."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np
import pandas as pd

from offbalance.errors import InputError, did_you_mean


@dataclass(frozen=True)
class Fault:
    """An instrument that reads wrong by a share, repeats its last value, or logs nothing."""

    variable: str
    start: date
    bias: float = 0.0  # measured over true, minus 1
    end: date | None = None  # the last day affected; None lasts to the end of the record
    ramp_days: int = 0  # the bias builds up evenly, and is complete on the last of these days
    kind: Literal["bias", "stuck", "missing"] = "bias"


def apply_faults(frame: pd.DataFrame, faults: Iterable[Fault]) -> pd.DataFrame:
    """A copy of a record, with rows for days or for moments, in which the instruments have these faults."""
    faulty = frame.astype(float)
    for fault in faults:
        if fault.variable not in faulty:
            known = map(str, faulty.columns)
            raise InputError(f'the record has no "{fault.variable}".{did_you_mean(fault.variable, known)}')
        faulty[fault.variable] = _with_fault(faulty[fault.variable], fault)
    return faulty


def _with_fault(values: pd.Series, fault: Fault) -> pd.Series:
    start = pd.Timestamp(fault.start)
    during = values.index >= start
    if fault.end is not None:
        during &= values.index < pd.Timestamp(fault.end + timedelta(days=1))
    if fault.kind == "missing":
        return values.mask(during)
    if fault.kind == "stuck":
        before, since = values[values.index < start].dropna(), values[during].dropna()
        if since.empty:
            return values
        return values.mask(during & values.notna(), before.iloc[-1] if len(before) else since.iloc[0])
    grown = np.clip(((values.index - start).days.to_numpy() + 1) / max(fault.ramp_days, 1), 0, 1)
    return values * (1 + fault.bias * grown * during)
