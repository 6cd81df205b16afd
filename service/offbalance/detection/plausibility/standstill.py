"""Instruments that repeat one value, or read zero, for longer than they ever did."""

import math

import numpy as np

from offbalance.detection.plausibility.history import TRACE
from offbalance.detection.plausibility.lasting import ReadsZero, Stuck
from offbalance.detection.plausibility.record import Column, Record, Span
from offbalance.detection.plausibility.rounding import is_round, last_digit
from offbalance.detection.plausibility.trailing import runs
from offbalance.detection.plausibility.witnesses import Verdict, Witnesses

MEMORY = 180  # samples
LEAST_HISTORY = 15  # samples
SHORTEST = 4  # equal samples in a row
CHANCE = 1e-7  # of so many repeats, at the rate at which the instrument repeated itself before
UPSET = 2.5  # root mean square of a balance's surprise
SHORTEST_REST = 14  # samples at zero
LONGEST_REST = 60  # samples at zero, after which a stream that no balance misses counts as shut down


def find_standstills(record: Record, witnesses: Witnesses) -> None:
    for column in record.columns.values():
        rows = column.samples()
        values = column.trusted[rows]
        repeats = values[1:] == values[:-1]
        for first, last in runs(repeats):
            if last - first + 1 < SHORTEST:
                continue
            run, earlier = rows[first : last + 1], values[max(0, first - MEMORY) : first]
            lasts = last + 1 == len(rows)
            if values[first] != 0:
                _judge_repeats(record, witnesses, column, run, earlier, lasts)
            elif not column.is_concentration:
                _judge_zeros(record, witnesses, column, run, earlier, lasts)


def _judge_repeats(
    record: Record, witnesses: Witnesses, column: Column, run: np.ndarray, earlier: np.ndarray, lasts: bool
) -> None:
    value, earlier = column.recorded[run[0]], earlier[earlier != 0]
    if len(earlier) < LEAST_HISTORY or _is_detection_limit(column, value, earlier):
        return
    repeats = earlier[1:] == earlier[:-1]
    chance = max(repeats.sum() + 1, (earlier == value).sum() + 1) / (len(earlier) + 1)
    longest = max((last - first + 1 for first, last in runs(repeats)), default=1)
    needed = max(SHORTEST, 2 * longest + 1, 1 + math.ceil(math.log(CHANCE) / math.log(min(chance, 0.9))))
    if _may_be_a_setting(column, value, earlier):
        needed = max(needed, _samples_until_upset(witnesses, column, run))
    if needed <= len(run):
        column.withhold(run[needed - 1 :])
        column.flag(run[1:], Stuck.kind)
        Stuck(column, value).report(record, Span(run[0], run[needed - 1], None if lasts else run[-1]))


def _is_detection_limit(column: Column, value: float, earlier: np.ndarray) -> bool:
    if not column.is_concentration or not is_round(value / column.instrument.unit.factor, 2):
        return False
    return bool(value <= np.quantile(earlier, 0.1) or value <= min(TRACE, np.median(earlier)))


def _may_be_a_setting(column: Column, value: float, earlier: np.ndarray) -> bool:
    """A pump's rate is a round number, or one that it has held before. A frozen signal is neither."""
    if column.is_concentration:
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


def _judge_zeros(
    record: Record, witnesses: Witnesses, column: Column, run: np.ndarray, earlier: np.ndarray, lasts: bool
) -> None:
    """Zeros that passed as a pause, but go on."""
    level = column.usual[run[0]]
    if math.isnan(level):
        needed = max(SHORTEST_REST, _samples_until_missed(witnesses, column, run))
        is_dead = True
    else:
        longest = max((after - first for first, after in runs(earlier == 0)), default=0)
        needed = max(SHORTEST_REST, 3 * longest)
        if needed > len(run) or len(earlier) < 2 * LEAST_HISTORY:
            return
        verdicts = [witnesses.verdict(column, row, level) for row in run[:needed][-SHORTEST_REST:]]
        is_dead = verdicts.count(Verdict.CONTRADICTED) > verdicts.count(Verdict.CONFIRMED)
        is_switched = np.unique(earlier).size <= 3
        if not is_dead and (
            is_switched or Verdict.CONFIRMED in verdicts or _is_idle(record, column, run[:needed])
        ):
            return
    if needed > len(run):
        return
    if is_dead:
        column.withhold(run[needed - 1 :])
        column.flag(run, ReadsZero.kind)
    elif len(run) > needed + LONGEST_REST:
        record.notes.append(
            f"The {column.label} has read zero for long, from {record.spoken_day(run[0])} on. "
            "Its stream is taken to have been shut down."
        )
        run, lasts = run[: needed + LONGEST_REST], False
    ReadsZero(column, level).report(record, Span(run[0], run[needed - 1], None if lasts else run[-1]))


def _is_idle(record: Record, column: Column, rows: np.ndarray) -> bool:
    """Whether another meter of the same stream says that it did not run."""
    return any(
        other is not column
        and other.stream is column.stream
        and other.is_flow
        and not other.recorded[rows].any()
        for other in record.columns.values()
    )


def _samples_until_missed(witnesses: Witnesses, column: Column, run: np.ndarray) -> int:
    """For a meter that never ran: after how many samples something has left where nothing came in."""
    soonest = len(run) + 1
    for witness in witnesses.of(column):
        inflow, outflow = witness.sides({name: values[run] for name, values in witness.values.items()})
        is_alone = witness.is_alone(column)
        missed = np.flatnonzero(is_alone & (np.minimum(inflow, outflow) == 0) & (inflow + outflow > 0))
        soonest = min([soonest, *(missed[:1] + 1)])
    return soonest
