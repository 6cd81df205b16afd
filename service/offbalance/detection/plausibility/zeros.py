"""Meters whose zeros passed as a pause, but go on for longer than they ever did."""

import math

import numpy as np

from offbalance.detection.plausibility.lasting import ReadsZero
from offbalance.detection.plausibility.record import Column, Record, Span
from offbalance.detection.plausibility.trailing import runs
from offbalance.detection.plausibility.witnesses import Verdict, Witnesses

# All in samples.
MEMORY = 365
LEAST_HISTORY = 30
SHORTEST = 14
SHUT_DOWN = 60  # after its report, a stream that no balance misses counts as shut down


def find_long_zeros(record: Record, witnesses: Witnesses) -> None:
    for column in record.columns.values():
        rows = column.samples()
        values = column.trusted[rows]
        for first, after in () if column.is_concentration else runs(values == 0):
            if after - first >= SHORTEST:
                earlier = values[max(0, first - MEMORY) : first]
                _judge(record, witnesses, column, rows[first:after], earlier, lasts=after == len(rows))


def _judge(
    record: Record, witnesses: Witnesses, column: Column, run: np.ndarray, earlier: np.ndarray, lasts: bool
) -> None:
    level = column.usual[run[0]]
    if math.isnan(level):
        needed, verdict = max(SHORTEST, _samples_until_missed(witnesses, column, run)), Verdict.CONTRADICTED
    else:
        longest = max((after - first for first, after in runs(earlier == 0)), default=0)
        needed = max(SHORTEST, 3 * longest)
        verdict = _verdict(record, witnesses, column, run[:needed], earlier)
    if needed > len(run) or verdict is Verdict.CONFIRMED:
        return
    if verdict is Verdict.CONTRADICTED:
        column.withhold(run[needed - 1 :])
        column.flag(run, ReadsZero.kind)
    elif len(run) > needed + SHUT_DOWN:
        record.notes.append(
            f"The {column.label} still read zero on {record.spoken_day(run[needed + SHUT_DOWN])}. "
            "Its stream is taken to have been shut down."
        )
        run, lasts = run[: needed + SHUT_DOWN], False
    ReadsZero(column, level).report(record, Span(run[0], run[needed - 1], None if lasts else run[-1]))


def _verdict(
    record: Record, witnesses: Witnesses, column: Column, run: np.ndarray, earlier: np.ndarray
) -> Verdict:
    """Whether the stream did rest."""
    verdicts = [witnesses.verdict(column, row, column.usual[run[0]]) for row in run[-SHORTEST:]]
    if verdicts.count(Verdict.CONTRADICTED) > max(2, verdicts.count(Verdict.CONFIRMED)):
        return Verdict.CONTRADICTED
    meters = [other for other in record.columns.values() if other.is_flow]
    if len(meters) > 1 and not any(np.nan_to_num(meter.recorded[run]).any() for meter in meters):
        return Verdict.UNKNOWN  # a whole plant without water is rarer than a dead logger
    is_switched = np.unique(earlier).size <= 3  # a pump at a set rate is turned off by hand
    is_sporadic = np.count_nonzero(earlier) < max(LEAST_HISTORY, len(earlier) / 4)
    no_flow = any(
        other is not column
        and other.stream is column.stream
        and other.is_flow
        and not other.recorded[run].any()
        for other in record.columns.values()
    )
    rests = is_switched or is_sporadic or no_flow or Verdict.CONFIRMED in verdicts
    return Verdict.CONFIRMED if rests else Verdict.UNKNOWN


def _samples_until_missed(witnesses: Witnesses, column: Column, run: np.ndarray) -> int:
    """For a meter that never ran: after how many samples something has left where nothing came in."""
    soonest = len(run) + 1
    for witness in witnesses.of(column):
        inflow, outflow = witness.inflow[run], witness.outflow[run]
        is_alone = witness.is_alone(column)
        missed = np.flatnonzero(is_alone & (np.minimum(inflow, outflow) == 0) & (inflow + outflow > 0))
        soonest = min([soonest, *(missed[:1] + 1)])
    return soonest
