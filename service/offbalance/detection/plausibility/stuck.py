"""Instruments that repeat one value for longer than chance or a pump's setting can explain."""

import math

import numpy as np

from offbalance.detection.plausibility.history import ODD, TRACE, WILD_METER
from offbalance.detection.plausibility.record import Column, Record, Span, reads
from offbalance.detection.plausibility.rounding import is_round, last_digit
from offbalance.detection.plausibility.trailing import runs
from offbalance.detection.plausibility.witnesses import ABOUT_ZERO, UPSET, Verdict, Witnesses

STUCK = "stuck"
MEMORY = 180  # samples
LEAST_HISTORY = 15  # samples
SHORTEST, SHORTEST_IF_ODD = 4, 3  # equal samples in a row
SHORTEST_IF_SMOOTH = 23  # a line drawn between weekly samples is flat where some happen to be equal
CHANCE = 1e-7  # of so many repeats, at the rate at which the instrument repeated itself before
RELAPSE = 15  # samples within which the same value continues the finding


def find_stuck(record: Record, witnesses: Witnesses) -> None:
    for column in record.columns.values():
        rows = column.samples()
        values, resume = column.trusted[rows], 0
        for first, last in runs((values[1:] == values[:-1]) & (values[1:] > 0)):
            if first < resume or last - first + 1 < SHORTEST_IF_ODD:
                continue
            run = rows[first : last + 1]
            earlier = values[max(0, first - MEMORY) : first]
            doubted, proven = _samples_needed(witnesses, column, run, earlier[earlier != 0])
            column.withhold(run[doubted - 1 :])
            if proven > len(run):
                continue
            resume = _last_relapse(values, last)
            repeats = rows[first + np.flatnonzero(values[first : resume + RELAPSE + 1] == values[first])]
            column.withhold(repeats[doubted - 1 :])
            # The first of the run is the last true value, unless the instrument jumped to it.
            column.flag(repeats[repeats <= rows[resume]][0 if _is_odd(column, run[0]) else 1 :], STUCK)
            lasts = len(rows) - 1 - resume < (RELAPSE if resume > last else 1)
            span = Span(run[0], run[proven - 1], None if lasts else rows[resume])
            _report(record, column, span, values[first : resume + 1])


def _is_odd(column: Column, row: int) -> bool:
    return not 1 / ODD < column.recorded[row] / column.usual[row] < ODD


def _samples_needed(
    witnesses: Witnesses, column: Column, run: np.ndarray, earlier: np.ndarray
) -> tuple[int, int]:
    """How many equal samples are doubted, and how many prove it stuck. More than the run has, if none would.

    Doubt comes at half the evidence, so that the repeats do not raise an imbalance before their own finding.
    """
    value, never = column.recorded[run[0]], len(run) + 1
    ratio = value / column.usual[run[0]]
    if len(earlier) < LEAST_HISTORY or ratio < ABOUT_ZERO or _is_detection_limit(column, value, earlier):
        return never, never
    repeats = earlier[1:] == earlier[:-1]
    chance = (max(repeats.sum(), (earlier == value).sum()) + 1) / (len(earlier) + 1)
    if chance < 0.5 and _is_odd(column, run[0]):
        verdict = witnesses.verdict(column, run[0], column.usual[run[0]])
        if verdict is Verdict.CONTRADICTED or (verdict is Verdict.UNKNOWN and ratio > WILD_METER):
            return SHORTEST_IF_ODD, SHORTEST_IF_ODD
    longest = max((last - first + 1 for first, last in runs(repeats)), default=1)
    needed = max(SHORTEST, 2 * longest + 1, 1 + math.ceil(math.log(CHANCE) / math.log(min(chance, 0.9))))
    if np.median(np.abs(np.diff(earlier, 2))) < np.median(np.abs(np.diff(earlier))) / 2:
        needed = max(needed, SHORTEST_IF_SMOOTH)
    doubted = max(SHORTEST_IF_ODD, needed // 2 + 1)
    if doubted <= len(run) and _may_be_a_setting(column, value, earlier):
        upset = _samples_until_upset(witnesses, column, run)
        return max(doubted, upset), max(needed, upset)
    return doubted, needed


def _is_detection_limit(column: Column, value: float, earlier: np.ndarray) -> bool:
    if not column.is_concentration or not is_round(value / column.instrument.unit.factor, 2):
        return False
    return bool(value <= np.quantile(earlier, 0.1) or value <= min(TRACE, np.median(earlier)))


def _may_be_a_setting(column: Column, value: float, earlier: np.ndarray) -> bool:
    """A pump's rate is a round number, or one that it has held before. A frozen signal is neither."""
    if column.is_concentration or column.leaves_dry:
        return False
    factor = column.instrument.unit.factor
    digits = last_digit(np.append(earlier[-LEAST_HISTORY:], value) / factor)
    is_rounder = digits[-1] > 30 * digits[:-1].min() or (digits[-1] > 0 and is_round(value / factor, 2))
    return bool(is_rounder or (earlier == value).sum() >= 2)


def _samples_until_upset(witnesses: Witnesses, column: Column, run: np.ndarray) -> int:
    """After how many samples of the run a balance shows that the stream did not keep that rate."""
    soonest = len(run) + 1
    for witness in witnesses.of(column):
        surprise = (witness.errors[run] - witness.offset[run[0]]) / witness.scatter[run[0]]
        # Capped, so that one bad value elsewhere in the balance proves nothing.
        excess = np.nan_to_num(np.minimum(surprise**2, 4 * UPSET**2) - UPSET**2 / 2).cumsum()
        upset = np.flatnonzero(excess - np.minimum(np.minimum.accumulate(excess), 0) > 8 * UPSET**2)
        soonest = min([soonest, *(upset[:1] + 1)])
    return soonest


def _last_relapse(values: np.ndarray, last: int) -> int:
    for at in (last + np.flatnonzero(values[last:] == values[last])).tolist():
        if at - last > RELAPSE:
            break
        # A coarsely rounded value also comes back by chance, but seldom twice in a row.
        if values[at - 1] == values[at]:
            last = at
    return last


def _report(record: Record, column: Column, span: Span, values: np.ndarray) -> None:
    value = values[0]
    how = "every time" if (values == value).all() else "again and again"
    summary = f"The {column.label} {reads(span)} exactly {column.spoken(value)} {how} {record.during(span)}. "
    advice = (
        "Compare the instrument's own display with the logged value. Look for a frozen signal, "
        "or for an old value that is carried forward in the spreadsheet."
    )
    if (values.min() == value) != (values.max() == value):
        summary += f"It seems unable to read {'less' if values.min() == value else 'more'}."
        advice = "Check its measuring range, its zero point, and any limit that is applied to its signal."
    else:
        summary += "Before that, its values varied."
    record.report(STUCK, span, [column], summary, advice)
    record.explain([column], span)
    column.stuck_at.append((span.detected, value))
