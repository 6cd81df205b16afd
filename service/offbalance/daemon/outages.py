"""The service's own findings: what keeps a plant's data from being checked."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from offbalance.daemon.config import Source
from offbalance.detection.finding import spoken_day
from offbalance.store.findings import BROKEN_PLANT, BROKEN_SOURCE, STALE_DATA
from offbalance.store.lifecycle import Outage

_GRACE = 5  # days on top of the usual gap: a long weekend, and a day to enter the values
_RECENT = 60  # days with data from which the usual gap is taken
_CHECK_THE_EXPORT = (
    "Check that the export still runs, and that its files or rows arrive where the service looks."
)


def broken_source(source: Source, problem: str, today: date) -> Outage:
    return Outage(
        BROKEN_SOURCE,
        source.key,
        f"cannot read {source.label}",
        f"Reading {source.label} failed: {problem}",
        "Pass this on to whoever looks after that export. It is tried again at each run, "
        "and all other data is checked meanwhile.",
        today,
    )


def broken_plant(problem: str, today: date) -> Outage:
    return Outage(
        BROKEN_PLANT,
        "",
        "the plant cannot be checked",
        f"The plant cannot be checked: {problem}",
        "Pass this on to whoever looks after the plant file. Until it is mended, a new fault goes unnoticed.",
        today,
    )


def stale_data(days: pd.DatetimeIndex, today: date, after_days: int | None) -> Outage | None:
    """`days` are those with any value. By default, the plant's rhythm says how long a silence may last."""
    if days.empty:
        summary = "The sources hold no value of any measured variable."
        return Outage(STALE_DATA, "", "no data has arrived", summary, _CHECK_THE_EXPORT, today)
    last = days[-1].date()
    gaps = days[-_RECENT:].to_series().diff().dt.days.dropna()
    usual = int(np.quantile(gaps, 0.9, method="lower")) if len(gaps) else 1
    if (today - last).days <= (after_days or usual + _GRACE):
        return None
    summary = f"Data has stopped coming: the last values are those of {spoken_day(last)}."
    return Outage(
        STALE_DATA, "", "data has stopped coming", summary, _CHECK_THE_EXPORT, last + timedelta(days=1)
    )
