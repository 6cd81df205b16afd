"""Whether a value far from its instrument's usual level is to be doubted, or is what the plant did."""

import math

import numpy as np

from offbalance.detection.plausibility.history import LONG, TRACE, History
from offbalance.detection.plausibility.record import Column, Record
from offbalance.detection.plausibility.rounding import is_round
from offbalance.detection.plausibility.witnesses import ABOUT_ZERO, Verdict, Witnesses

LARGEST_STORM = 15.0  # times the usual flow; if all meters move further together, their unit has changed
LARGEST_SWING = 6.0  # times the usual value; beyond it, a slipped decimal point is likelier
LEEWAY = 1.7  # factor by which a value may go further than the one that vouches for it
STORM = 1.4  # times the usual flow
HABIT_DAYS = 90
DEAD_LOGGER = 3  # meters that read zero, and none that does not


class Judge:
    """Judges the odd values of one instrument."""

    def __init__(self, record: Record, witnesses: Witnesses, column: Column, history: History) -> None:
        self._record, self._witnesses, self._column, self._history = record, witnesses, column, history
        self._doubted: list[tuple[int, float]] = []  # row, and ratio to the usual value

    def verdict(self, row: int) -> Verdict:
        return self._witnesses.verdict(self._column, row, self._history.level)

    def doubts(self, row: int, value: float) -> bool:
        history = self._history
        if not history.is_possible(value):
            return True
        if math.isnan(history.level) or (history.stops and -history.ordinary[1] <= value <= 0):
            return False
        if value == 0 and len(history.values) >= LONG and self._is_logger_dead(row):
            return True
        ratio = value / history.level
        verdict = self.verdict(row)
        if verdict is Verdict.CONTRADICTED:
            return True
        if not history.is_wild(value):
            return False
        if len(history.values) == 1 and self._column.is_concentration:
            return True  # one of the two is wrong, and the third sample will tell which
        if ratio < 0 and history.stops:
            return verdict is not Verdict.CONFIRMED
        largest = LARGEST_SWING if self._column.is_concentration else LARGEST_STORM
        if verdict is Verdict.CONFIRMED and (ratio <= 0 or 1 / largest < ratio < largest):
            return False
        if self._is_natural(row, ratio) or self._is_habit(row, ratio):
            return False
        self._doubted.append((row, ratio))
        return True

    def _is_logger_dead(self, row: int) -> bool:
        """With every meter at zero all balances close, but a plant that always ran does not stand still."""
        meters = [one for one in self._record.columns.values() if one.stream and not one.is_concentration]
        values = np.array([meter.recorded[row] for meter in meters])
        return (values == 0).sum() >= DEAD_LOGGER and not np.nan_to_num(values).any()

    def _is_natural(self, row: int, ratio: float) -> bool:
        if self._column.is_concentration:
            return self._is_detection_limit(row, ratio) or self._follows_its_stream(row, ratio)
        if ratio <= 0:
            return ratio < -ABOUT_ZERO or self._can_rest(row)
        return STORM < ratio < LARGEST_STORM and self._storm(row) ** 2 * LEEWAY > ratio

    def _is_detection_limit(self, row: int, ratio: float) -> bool:
        column = self._column
        if ratio > 1 or column.recorded[row] > TRACE:
            return False
        if ratio <= 0:
            return self._history.level < 2 * TRACE
        # Some labs enter half the limit.
        is_limit = is_round(column.written[row], 1) or is_round(2 * column.written[row], 1)
        return is_limit and self._history.level < 2 * TRACE

    def _follows_its_stream(self, row: int, ratio: float) -> bool:
        """Rain dilutes a stream or washes solids out, and a thick sample is thick in every analysis."""
        column = self._column
        storm = self._storm(row)
        if storm > STORM and 1 / (storm * LEEWAY) < ratio < (storm**2 * LEEWAY if column.leaves_plant else 1):
            return True
        largest = LARGEST_STORM if column.leaves_plant else LARGEST_SWING
        return 1 / largest < ratio < largest and any(
            other.is_concentration
            and other.stream is column.stream
            and np.log(other.recorded[row] / other.usual[row]) / math.log(ratio) > 0.5
            for other in self._others()
        )

    def _storm(self, row: int) -> float:
        """How many times its usual flow the main line of the plant carries, by the other meters."""
        ratios = [meter.recorded[row] / meter.usual[row] for meter in self._main_meters(row)]
        return max((ratio for ratio in ratios if ratio < LARGEST_STORM), default=1.0)

    def _main_meters(self, row: int) -> list[Column]:
        largest = self._largest_flow(row)
        return [other for other in self._others() if other.is_flow and other.usual[row] > largest / 3]

    def _largest_flow(self, row: int) -> float:
        flows = [column.usual[row] for column in self._record.columns.values() if column.is_flow]
        return float(np.nan_to_num(flows).max(initial=0.0))

    def _can_rest(self, row: int) -> bool:
        """Pumps and deliveries pause. The wastewater and the gas do not."""
        column, stream = self._column, self._column.stream
        if stream is None or any(
            tank.outflow == stream.name for tank in self._record.plant.retention.values()
        ):
            return True
        if not stream.wet:
            return not column.leaves_dry
        is_main = column.is_flow and self._history.level > self._largest_flow(row) / 2
        return self._history.is_fixed or not is_main

    def _is_habit(self, row: int, ratio: float) -> bool:
        """Whether the like has happened twice lately, and is no slipped decimal point."""
        if ratio <= 0:
            if self._column.is_concentration:
                return False
        elif not 1 / LARGEST_SWING < ratio < LARGEST_SWING:
            return False
        alike = [
            earlier
            for earlier, other in self._doubted[-HABIT_DAYS:]
            if row - earlier <= HABIT_DAYS and (other > 1) == (ratio > 1)
        ]
        return len(alike) >= 2

    def _others(self) -> list[Column]:
        return [other for other in self._record.columns.values() if other is not self._column]
