"""The faults that keep an instrument far from its level: what each is, when it ends, and what is said."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import median
from typing import ClassVar

from offbalance.detection.finding import Suspect
from offbalance.detection.plausibility.doubt import LARGEST_STORM
from offbalance.detection.plausibility.history import LONG, History
from offbalance.detection.plausibility.record import Column, Record, Span, reads, spoken_number
from offbalance.detection.plausibility.unit_factors import UnitFactor, nearest_unit
from offbalance.detection.plausibility.witnesses import ABOUT_ZERO, Verdict

ERRATIC, ERRATIC_FLICKER = 4.0, 1.8  # the largest of a few values over the smallest
LEAST_HISTORY = 5  # samples; with fewer, the earlier level is no more credible than the new one


@dataclass
class Fault(ABC):
    kind: ClassVar[str]
    samples_to_end: ClassVar[int] = 1
    column: Column

    @abstractmethod
    def persists(self, value: float) -> bool: ...

    @abstractmethod
    def report(self, record: Record, span: Span) -> None: ...


@dataclass
class UnitChange(Fault):
    kind = "unit_change"
    samples_to_end = 2  # one storm day in the new unit can look like a dry day in the old one
    level: float
    change: UnitFactor

    def persists(self, value: float) -> bool:
        return value <= 0 or math.log(value / self.level) / math.log(self.change.factor) > 0.4

    def fits(self, factor: float) -> bool:
        return 1 / 1.5 < factor / self.change.factor < 1.5

    def report(self, record: Record, span: Span) -> None:
        column, factor = self.column, self.change.factor
        size = f"{spoken_number(factor, 4)} times" if factor > 1 else f"1/{spoken_number(1 / factor, 4)} of"
        is_decimal = round(math.log10(factor), 6).is_integer()
        cause = (
            f"its unit has changed or its {'decimal point has moved' if is_decimal else 'scaling is wrong'}"
        )
        if self.change.unit:
            cause = f"it is logged in {self.change.unit} instead of {column.instrument.unit.text}"
        summary = (
            f"The {column.label} {reads(span)} about {size} its usual {column.roughly(self.level)} "
            f"{record.during(span)}. It looks as if {cause}."
        )
        advice = (
            "Check the unit and the scaling in the instrument, the control system and the export. "
            "Then convert the values of these days, so that the whole column has the plant file's unit."
        )
        record.report(self.kind, span, [Suspect(column.name, factor - 1)], summary, advice)


@dataclass
class ReadsZero(Fault):
    kind = "reads_zero"
    level: float

    def persists(self, value: float) -> bool:
        return value < 2 * ABOUT_ZERO * self.level

    def report(self, record: Record, span: Span) -> None:
        column = self.column
        summary = f"The {column.label} {reads(span)} about zero {record.during(span)}"
        summary += "." if math.isnan(self.level) else f", where about {column.roughly(self.level)} is usual."
        advice = (
            "Check whether the stream ran. If it did, check the meter's power, its signal and its logging."
        )
        if column.is_concentration:
            advice = "Check the analyser or the lab sheet. A day without a sample should be empty, not zero."
        record.report(self.kind, span, [column], summary, advice)


@dataclass
class OutOfRange(Fault):
    kind = "out_of_range"
    samples_to_end = 3  # values near a limit cross it back and forth
    limits: tuple[float, float]

    def persists(self, value: float) -> bool:
        return not self.limits[0] <= value <= self.limits[1]

    def report(self, record: Record, span: Span) -> None:
        column, (low, high) = self.column, self.limits
        where = "more than is physically possible"
        advice = "Check the instrument, and that the plant file gives its unit."
        if column.instrument.range:
            where = f"outside its range of {column.spoken(low)} to {column.spoken(high)}"
            advice += ' If the values are right, widen its "range" there.'
        summary = (
            f"The {column.label} {reads(span)} {where} {record.during(span)}, "
            f"beginning with {column.spoken(column.recorded[span.first])}."
        )
        record.report(self.kind, span, [column], summary, advice)


def name_fault(
    column: Column, history: History, values: list[float], verdicts: list[Verdict], excess: float
) -> Fault | None:
    """The fault behind some doubted values in a row, or None for a new level that the balances must judge.

    `excess` is how many times too high they are by the balances, which know a wet day from a dry one, or NaN.
    """
    ratio = median(values) / history.level
    known = len(history.values) >= LEAST_HISTORY or column.instrument.typical is not None
    is_back = history.is_former_level(median(values))
    if known and not is_back and not _is_real(ratio, verdicts):
        if change := _unit_change(column, history, values, Verdict.CONTRADICTED in verdicts, excess):
            return UnitChange(column, history.level, change)
        if ratio < ABOUT_ZERO:
            return ReadsZero(column, history.level)
    return None if any(map(history.is_possible, values)) else OutOfRange(column, history.possible)


def _unit_change(
    column: Column, history: History, values: list[float], contradicted: bool, excess: float
) -> UnitFactor | None:
    ratio = median(values) / history.level
    # A dead meter's last flicker is erratic or constant; values in another unit vary as before.
    erratic = ERRATIC_FLICKER if ratio < ABOUT_ZERO and history.is_steady else ERRATIC
    if max(values) > erratic * min(values) or (len(set(values)) == 1 and not history.is_fixed):
        return None
    may_be_real = not contradicted and 1 / LARGEST_STORM < ratio < LARGEST_STORM
    if may_be_real and (history.is_fixed or len(history.values) < LONG):
        return None
    # When treatment fails or recovers, what leaves the plant changes manifold.
    is_strict = may_be_real and column.is_concentration and column.leaves_plant
    unit = column.instrument.unit
    by_balances = nearest_unit(unit, excess) if contradicted and 0.5 < excess / ratio < 2 else None
    return by_balances or nearest_unit(unit, ratio, is_strict)


def _is_real(ratio: float, verdicts: list[Verdict]) -> bool:
    confirmed = verdicts.count(Verdict.CONFIRMED) > verdicts.count(Verdict.CONTRADICTED)
    return Verdict.REPAIRED in verdicts or (confirmed and 1 / LARGEST_STORM < ratio < LARGEST_STORM)
