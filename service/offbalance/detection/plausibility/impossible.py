"""Values that no instrument can give. They are reported on their own day."""

import numpy as np

from offbalance.detection.finding import BAD_VALUE
from offbalance.detection.plausibility.history import MOST_CONCENTRATED, TRACE, ZERO_DRIFT
from offbalance.detection.plausibility.record import Column, Record, Span, reads
from offbalance.detection.plausibility.trailing import WINDOW, runs

ABSURD = 1e15  # in any unit
BEYOND_UNITS = 2e4  # times the usual value; below this, a change of unit may be the cause
ERROR_CODES = (-1, -99, -999, -9999, -99999, -999999, -32768)
OPENING = 10  # samples in which a stream may show that it runs both ways


def find_impossible(record: Record) -> None:
    for column in record.columns.values():
        rows = column.samples()
        values, usual = column.recorded[rows], column.usual[rows]
        impossible = np.abs(values) > ABSURD
        if column.is_concentration:
            impossible |= (values > MOST_CONCENTRATED) & ~(values < BEYOND_UNITS * usual)
        if (values < 0).any():
            is_code = np.isin(np.round(column.written[rows], 6), ERROR_CODES)
            drifts = usual < TRACE if column.is_concentration else usual > 0
            negative = ~impossible & ((values < np.where(drifts, -ZERO_DRIFT * usual, 0)) | is_code)
            impossible |= negative & ~_may_be_negative(column, values, negative)
        for first, after in runs(impossible):
            _report(record, column, rows[first:after], lasts=after == len(rows))


def _may_be_negative(column: Column, values: np.ndarray, negative: np.ndarray) -> np.ndarray:
    """Which values below zero belong to a storage term: a stream to or from outside that swings around 0."""
    stream, limits = column.stream, column.instrument.range
    if limits:
        return negative & (limits[0] < 0)
    allowed = np.zeros_like(negative)
    if column.is_concentration or stream is None or (stream.source and stream.target):
        return allowed
    for at in np.flatnonzero(negative):
        recent = slice(max(0, at - WINDOW), at)
        earlier = values[recent]
        if np.unique(earlier[allowed[recent]]).size >= 2:
            allowed[at] = True
        elif at < OPENING:
            allowed[at] = round(values[at] / column.instrument.unit.factor, 6) not in ERROR_CODES
        else:
            # An error code repeats, and reversed wiring never swings back.
            swings = np.unique(earlier[:-1][(earlier[:-1] < 0) & (earlier[1:] > 0)]).size
            accepted = earlier[~negative[recent] | allowed[recent]]
            allowed[at] = swings >= 3 or (accepted.size > 0 and _reaches_zero(accepted, values[at]))
    return allowed


def _reaches_zero(earlier: np.ndarray, value: float) -> bool:
    """Whether values that never rest at zero scatter so widely that this one continues them."""
    low, median, high = np.quantile(earlier, (0.1, 0.5, 0.9))
    return bool(earlier.all() and low < median / 4 and -value < high)


def _report(record: Record, column: Column, rows: np.ndarray, lasts: bool) -> None:
    column.withhold(rows)
    column.flag(rows, BAD_VALUE)
    value = column.recorded[rows[0]]
    span = Span(rows[0], rows[0], None if lasts and len(rows) > 1 else rows[-1])
    what = column.spoken(value) if np.isfinite(value) else "an infinite value"
    if len(rows) == 1:
        summary = f"The {column.label} read {what} {record.during(span)}, which is impossible."
    else:
        summary = (
            f"The {column.label} {reads(span)} impossible values, such as {what}, {record.during(span)}."
        )
    advice = "Look for an error code, a wrong sign or a broken formula in the source, and correct the entry."
    if value < 0 and not column.is_concentration:
        advice += ' If this stream can run both ways, give it a "range" that starts below zero.'
    record.report(BAD_VALUE, span, [column], summary, advice)
