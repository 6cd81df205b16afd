"""Instruments that stop delivering values while the rest of the plant goes on."""

from dataclasses import dataclass

import numpy as np

from offbalance.detection.plausibility.record import Column, Record, Span, spoken_list
from offbalance.detection.plausibility.trailing import runs
from offbalance.plant.layout import flow

MISSING_DATA = "missing_data"
SHORTEST = 7  # days without a value
LEAST_SAMPLES = 5  # to know an instrument's rhythm
RHYTHM = 30  # recent intervals between samples
TOGETHER = 7  # days within which instruments count as having stopped at once


@dataclass(frozen=True)
class _Gap:
    column: Column
    span: Span


def find_gaps(record: Record) -> None:
    logged = np.zeros(record.length, dtype=bool)
    for column in record.columns.values():
        logged |= ~np.isnan(column.recorded)
    gaps = [gap for column in record.columns.values() for gap in _gaps_of(record, column, logged)]
    groups: list[list[_Gap]] = []
    for gap in sorted(gaps, key=lambda gap: gap.span.detected):
        group = next((group for group in reversed(groups) if _belongs(gap.span, group[0].span)), None)
        if group is None:
            groups.append([gap])
        else:
            group.append(gap)
    for group in groups:
        _report(record, group)
    _note_silence(record, logged)


def _gaps_of(record: Record, column: Column, logged: np.ndarray) -> list[_Gap]:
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
            gaps.append(_Gap(column, Span(due[samples[at]] + 1, due[samples[at] + allowed], last)))
    return gaps


def _belongs(span: Span, first_of_group: Span) -> bool:
    return abs(span.first - first_of_group.first) <= TOGETHER


def _report(record: Record, group: list[_Gap]) -> None:
    ends = [gap.span.last for gap in group if gap.span.last is not None]
    last = max(ends) if len(ends) == len(group) else None
    span = Span(group[0].span.first, group[0].span.detected, last)
    # While it lasts, instruments that are back need no attention.
    columns = [gap.column for gap in group if last is not None or gap.span.last is None]
    names = spoken_list([f"the {column.label}" for column in columns])
    summary = f"There {'has been' if last is None else 'was'} no value from {names} {record.during(span)}."
    advice = (
        "Check that the values are still taken, and that they reach the export under the same column name. "
        'An instrument that was given up should be removed from "measured" in the plant file.'
    )
    record.report(MISSING_DATA, span, columns, summary, advice)


def _note_silence(record: Record, logged: np.ndarray) -> None:
    pauses = runs(~logged)
    usual = np.median(np.diff(np.flatnonzero(logged))) if logged.sum() > 1 else np.inf
    long = [Span(first, first, after - 1) for first, after in pauses if after - first > max(14, 3 * usual)]
    if long:
        record.notes.append(
            f"There is no value at all {spoken_list([record.during(span) for span in long])}."
        )
