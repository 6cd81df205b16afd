"""Values far from their instrument's level: a single bad one, or the beginning of something lasting."""

import math
from collections import Counter
from collections.abc import Iterator
from statistics import median

import numpy as np

from offbalance.detection.finding import BAD_VALUE
from offbalance.detection.plausibility.bad_values import note_doubt, report_bad_value
from offbalance.detection.plausibility.doubt import Judge
from offbalance.detection.plausibility.history import ODD, WILD_METER, History
from offbalance.detection.plausibility.lasting import Fault, UnitChange, name_fault
from offbalance.detection.plausibility.record import Column, Record, Span
from offbalance.detection.plausibility.witnesses import LARGEST_ERROR, Verdict, Witnesses

LASTING = 3  # samples in a row
MOST_REPEATS = 3  # findings for one and the same wrong number
FIRST_DAY_ERROR = 0.25  # of a balance that can still vouch for a first lab value
FIRST_DAY_METER_ERROR = 1.5  # a meter may start on a day on which a tank fills


def find_jumps(record: Record, witnesses: Witnesses) -> None:
    for column in record.columns.values():
        _Follower(record, witnesses, column).follow()


class _Follower:
    """Goes through one instrument's samples in their order."""

    def __init__(self, record: Record, witnesses: Witnesses, column: Column) -> None:
        self.record, self.witnesses, self.column = record, witnesses, column
        self.history = History(column)
        self.judge = Judge(record, witnesses, column, self.history)
        self.rows: list[int] = column.samples().tolist()
        self.values: list[float] = column.trusted[self.rows].tolist()
        self.repeats: Counter[float] = Counter()

    def follow(self) -> None:
        self._guard_first_sample()
        history, values, at = self.history, self.values, 0
        while (at := history.accept_ordinary(values, at)) < len(values):
            if self.judge.doubts(self.rows[at], values[at]):
                at = self._settle(at)
            else:
                history.accept(values[at])
                at += 1
        self._review_first_reading()

    def _guard_first_sample(self) -> None:
        """A first value has nothing to be compared with but the balances of its day."""
        column = self.column
        if not self.rows or column.instrument.typical is not None:
            return
        row = self.rows[0]
        if column.is_concentration:
            errors = np.abs([one.errors[row] for one in self.witnesses.all if column.name in one.values])
            is_doubted = (errors > FIRST_DAY_ERROR).any() or (errors.size and np.isnan(errors).all())
        else:
            errors = np.abs([one.errors[row] for one in self.witnesses.of(column)])
            is_doubted = ((errors > FIRST_DAY_METER_ERROR) & (errors < LARGEST_ERROR)).any()
        if is_doubted:
            column.withhold([row])

    def _review_first_reading(self) -> None:
        """A meter's second value is believed at any level, so a wrong first one shows only by a balance."""
        column, rows, values = self.column, self.rows, self.values[:3]
        if column.is_concentration or len(values) < 3 or min(values) <= 0 or column.flags[rows[0]]:
            return
        first, usual = values[0], median(values[1:])
        is_alone = 1 / ODD < values[1] / values[2] < ODD and not 1 / WILD_METER < first / usual < WILD_METER
        if is_alone and self.witnesses.verdict(column, rows[0], usual) is Verdict.CONTRADICTED:
            report_bad_value(self.record, column, rows[0], rows[2], usual)

    def _settle(self, first: int) -> int:
        """Deal with a doubted sample and those that follow it. Returns the next one to look at."""
        doubted, later = [first], self._running_after(first)
        while len(doubted) < LASTING:
            at = next(later, None)
            if at is None or not self._continues(first, at):
                return self._settle_brief(doubted, at)
            if self._first_sample_was_wrong(first, at):
                return self._drop_first_sample(first, at)
            doubted.append(at)
        return self._settle_lasting(doubted)

    def _running_after(self, start: int) -> Iterator[int]:
        """The following samples, without the rests of a pump: zero is zero in every unit."""
        skips_rests = self.history.stops and self.values[start] != 0
        return (at for at in range(start + 1, len(self.rows)) if not (skips_rests and self.values[at] == 0))

    def _continues(self, first: int, at: int) -> bool:
        """Whether a sample is nearer to the doubted one than to the usual level."""
        history, doubted, value = self.history, self.values[first], self.values[at]
        if not history.is_possible(doubted) and not history.is_possible(value):
            return True
        if history.ordinary[0] <= doubted <= history.ordinary[1] or math.isnan(history.level):
            return False
        ratio = min(max(doubted / history.level, 0.04), 25.0)
        if not history.is_possible(doubted) and 0.4 < ratio < 2.5:
            return False
        halfway = history.level * math.sqrt(ratio)
        return value > halfway if ratio > 1 else value < halfway

    def _first_sample_was_wrong(self, first: int, second: int) -> bool:
        return (
            (first, second) == (1, 2)
            and self.column.instrument.typical is None
            and min(self.values[:3]) > 0
            and self.history.is_possible(self.values[1])
            and len(self.history.values) == 1
        )

    def _drop_first_sample(self, first: int, second: int) -> int:
        """Two samples that agree outvote the only one before them."""
        self.column.withhold([self.rows[first]])
        self.history.restart([self.values[first], self.values[second]])
        self._report_bad(0, decided=second)
        return second + 1

    def _settle_brief(self, doubted: list[int], decided: int | None) -> int:
        rows = [self.rows[at] for at in doubted]
        self.column.withhold(rows)
        if decided is None:
            note_doubt(self.record, self.column, rows)
            return len(self.rows)
        for at in doubted:
            if at == doubted[0] or self.judge.doubts(self.rows[at], self.values[at]):
                self._report_bad(at, decided)
        return decided

    def _report_bad(self, at: int, decided: int) -> None:
        row, value = self.rows[at], self.values[at]
        self.repeats[value] += 1
        if self.repeats[value] <= MOST_REPEATS:
            report_bad_value(self.record, self.column, row, self.rows[decided], self.history.level)
            return
        self.column.flag([row], BAD_VALUE)
        if self.repeats[value] == MOST_REPEATS + 1:
            self.record.notes.append(
                f"The {self.column.label} reads {self.column.spoken(value)} time and again, which seems to "
                "stand for no value. Such days are set aside without further findings."
            )

    def _settle_lasting(self, doubted: list[int]) -> int:
        rows, values = [self.rows[at] for at in doubted], [self.values[at] for at in doubted]
        verdicts = [self.judge.verdict(row) for row in rows]
        excess = self.witnesses.excess(self.column, rows, since=rows[0])
        fault = name_fault(self.column, self.history, values, verdicts, excess)
        if fault is None:
            self.column.withhold(rows[:-1])
            ratio = median(values) / self.history.level
            if ratio > 0:
                self.history.rescale(ratio)
            self.history.accept(values[-1])
            return doubted[-1] + 1
        last, seen = self._find_end(fault, doubted[-1])
        self.column.withhold([*rows, *self.rows[doubted[-1] : seen]])
        self.column.flag(self.rows[doubted[0] : None if last is None else last + 1], fault.kind)
        fault.report(self.record, Span(rows[0], rows[-1], None if last is None else self.rows[last]))
        return seen

    def _find_end(self, fault: Fault, last: int) -> tuple[int | None, int]:
        """The fault's last sample, and the one that shows it to be over."""
        sound, since = 0, self.rows[last]
        for at in self._running_after(last):
            last, sound = (at, 0) if self._persists(fault, at, since) else (last, sound + 1)
            if sound == fault.samples_to_end:
                return last, at
        return None, len(self.rows)

    def _persists(self, fault: Fault, at: int, since: int) -> bool:
        if fault.persists(self.values[at]):
            return True
        # A storm in the new unit can read like a dry day in the old one, but not to the balances.
        excess = self.witnesses.excess(self.column, [self.rows[at]], since)
        return isinstance(fault, UnitChange) and fault.fits(excess)
