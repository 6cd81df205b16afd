"""Instruments that stop delivering values while the rest of the plant goes on."""

import numpy as np

from offbalance.detection.plausibility.record import Column, Record, Span, spoken_list
from offbalance.detection.plausibility.trailing import runs
from offbalance.plant.layout import flow

MISSING_DATA = "missing_data"
SHORTEST = 7  # days without a value
LEAST_SAMPLES = 5  # to know an instrument's rhythm
RHYTHM = 30  # recent intervals between samples


def find_gaps(record: Record) -> None:
    logged = np.zeros(record.length, dtype=bool)
    for column in record.columns.values():
        logged |= ~np.isnan(column.recorded)
    for column in record.columns.values():
        for span in _gaps_of(record, column, logged):
            _report(record, column, span)
    _note_silence(record, logged)


def _gaps_of(record: Record, column: Column, logged: np.ndarray) -> list[Span]:
    """Gaps are counted in days on which a value was due: others were logged, and the stream ran."""
    sampled = ~np.isnan(column.recorded)
    meter = record.columns.get(flow(column.instrument.variable.place).name)
    due = np.flatnonzero(sampled | (logged & (meter.recorded != 0) if meter else logged))
    samples = np.flatnonzero(sampled[due])
    intervals = np.diff(samples, append=len(due))
    gaps = []
    for at in np.flatnonzero(intervals > SHORTEST):
        if at + 1 < LEAST_SAMPLES:
            continue
        earlier = np.sort(intervals[max(0, at - RHYTHM) : at])
        usual = earlier[-1 - len(earlier) // 10]
        # The longest recent pause is allowed for, since sampling may have become rarer on purpose.
        longest = intervals[max(0, at - LEAST_SAMPLES) : at].max()
        allowed = max(SHORTEST, min(4 * usual, 2 * usual + 14), longest * 3 // 2)
        if intervals[at] > allowed:
            last = due[samples[at + 1]] - 1 if at + 1 < len(samples) else None
            gaps.append(Span(due[samples[at]] + 1, due[samples[at] + allowed], last))
    return gaps


def _report(record: Record, column: Column, span: Span) -> None:
    verb = "has given" if span.last is None else "gave"
    summary = f"The {column.label} {verb} no value {record.during(span)}."
    advice = (
        "Check that the values are still taken, and that they reach the export under the same column name. "
        'An instrument that was given up should be removed from "measured" in the plant file.'
    )
    record.report(MISSING_DATA, span, [column], summary, advice)


def _note_silence(record: Record, logged: np.ndarray) -> None:
    pauses = runs(~logged)
    usual = np.median(np.diff(np.flatnonzero(logged))) if logged.sum() > 1 else np.inf
    long = [Span(first, first, after - 1) for first, after in pauses if after - first > max(14, 3 * usual)]
    if long:
        record.notes.append(
            f"There is no value at all {spoken_list([record.during(span) for span in long])}."
        )
