"""Single values that look ordinary by themselves, but throw a tight balance far off for one day."""

import math
from dataclasses import dataclass

import numpy as np

from offbalance.detection.plausibility.bad_values import note_doubt, report_spike, without_slip
from offbalance.detection.plausibility.record import Column, Record, Span
from offbalance.detection.plausibility.witnesses import Witness, Witnesses

SMALLEST = 0.15  # error of a balance
SURPRISE = 9.0  # standard deviations
LEAST_DAYS = 20
LEAST_SPREAD = 0.03


@dataclass(frozen=True)
class _Blame:
    column: Column
    expected: float  # the value that would close the balance
    score: float  # how much more ordinary that value makes the day, as a sum of squares


def find_spikes(record: Record, witnesses: Witnesses) -> None:
    spikes = [(row, later, witness) for witness in witnesses.prompt for row, later in _spikes_of(witness)]
    for row, later, witness in sorted(spikes, key=lambda spike: spike[0]):
        if any(np.isnan(record.columns[name].trusted[row]) for name in witness.values):
            continue
        blames = [_blame(record.columns[name], witnesses, witness, row) for name in witness.values]
        blame = max(filter(None, blames), key=lambda blame: blame.score, default=None)
        if blame is None:
            continue
        blame.column.withhold([row])
        if not _is_convincing(blame, row):
            continue
        if later is None:
            note_doubt(record, blame.column, [row])
        elif _was_passing(record, witness, Span(row, later, row)):
            report_spike(record, blame.column, row, later, blame.expected, witness.id)


def _was_passing(record: Record, witness: Witness, span: Span) -> bool:
    """Whether the balance has closed again, and no lasting fault of any of its instruments began then."""
    then, now = np.abs(witness.errors[[span.first, span.detected]] - witness.offset[span.first])
    return now < then / 3 and not any(record.is_explained(name, span) for name in witness.values)


def _spikes_of(witness: Witness) -> list[tuple[int, int | None]]:
    """The rows on which a balance leaps off, each with the next one on which it can be formed."""
    rows = np.flatnonzero(~np.isnan(witness.errors))
    errors = (witness.errors - witness.offset)[rows]
    limit = np.maximum(np.maximum(SURPRISE * witness.scatter, 2 * witness.reach), SMALLEST)[rows]
    return [
        (rows[at], rows[at + 1] if at + 1 < len(rows) else None)
        for at in np.flatnonzero(np.abs(errors) > limit)
        if at >= LEAST_DAYS and abs(errors[at - 1]) < abs(errors[at]) / 2
    ]


def _blame(column: Column, witnesses: Witnesses, witness: Witness, row: int) -> _Blame | None:
    """The case against one instrument, unless the value that would close the balance is the stranger one."""
    value, usual = column.recorded[row], column.usual[row]
    expected = witness.closing_value(row, column.name, witness.offset[row])
    if not (value > 0 and expected > 0 and usual > 0):
        return None
    spread = max(column.spread[row], LEAST_SPREAD)
    score = (math.log(value / usual) ** 2 - math.log(expected / usual) ** 2) / spread**2
    if score <= 0 and not without_slip(value, expected):
        return None
    for other in witnesses.of(column):
        after = (other.error_if(row, {column.name: expected}) - other.offset[row]) / other.scatter[row]
        score += np.nan_to_num(other.surprise[row] ** 2 - after**2)
    return _Blame(column, expected, score) if score > 0 else None


def _is_convincing(blame: _Blame, row: int) -> bool:
    """On a wet day, water that is stored or spilt upsets a balance without any value being wrong."""
    column = blame.column
    is_ordinary = abs(math.log(blame.expected / column.usual[row])) < min(
        max(SMALLEST, 2 * column.spread[row]), 0.3
    )
    return is_ordinary or without_slip(column.recorded[row], blame.expected) is not None
