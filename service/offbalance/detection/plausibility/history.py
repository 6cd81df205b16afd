"""What an instrument usually reads, learnt from the values that were accepted."""

import math

from offbalance.detection.plausibility.record import Column

WINDOW = 90  # samples
SETTLED = 10  # samples from which the scatter is the instrument's own
LONG = 30  # samples from which a meter that never dipped is taken to run steadily
REFRESH = 10  # samples between two updates of the limits

ODD = 2.5  # a value this many times the usual one, or as far below, is put to the balances
# Without a balance, this factor makes a value wild. Storms move flows more than concentrations.
WILD_CONCENTRATION, WILD_TRACE, WILD_METER = 3.5, 7.0, 6.0
TRACE = 5.0  # g/m³; below it, results scatter widely and meet detection limits
MOST_CONCENTRATED = 1.5e6  # g/m³: more than a cubic metre of dried sludge weighs


class History:
    def __init__(self, column: Column) -> None:
        self._is_concentration = column.is_concentration
        self._typical = column.instrument.typical
        top = MOST_CONCENTRATED if column.is_concentration else math.inf
        self.possible = column.instrument.range or (-math.inf, top)
        self.values: list[float] = []  # those above zero
        self._last_stop: int | None = None  # the number of values when it last read zero
        self._refresh()

    def accept(self, value: float) -> None:
        if value <= 0:
            self._last_stop = len(self.values)
            return
        self.values.append(value)
        if len(self.values) % REFRESH == 0 or len(self.values) < SETTLED:
            self._refresh()

    def restart(self, values: list[float]) -> None:
        self.values = [value for value in values if value > 0]
        self._refresh()

    def rescale(self, factor: float) -> None:
        """Move to a new level and keep what is known of the scatter."""
        self.restart([value * factor for value in self.values[-WINDOW:]])

    @property
    def stops(self) -> bool:
        """Whether zero is among its recent values, as with a pump that rests."""
        return self._last_stop is not None and len(self.values) - self._last_stop < WINDOW

    @property
    def is_fixed(self) -> bool:
        """Whether it mostly repeats one value, as a pump at a set rate does."""
        recent = self.values[-LONG:]
        return 2 * recent.count(self.level) > len(recent) > 1

    def is_possible(self, value: float) -> bool:
        return self.possible[0] <= value <= self.possible[1]

    def is_wild(self, value: float) -> bool:
        """Whether a value is too far out to be believed without support."""
        low, high = self._believable
        if self.stops and len(self.values) < SETTLED:
            return False
        return value > high or (value < low and not self.stops)

    def _refresh(self) -> None:
        ordered = sorted(self.values[-WINDOW:])
        if self._typical and self._typical > 0 and len(ordered) < 3:
            ordered = [self._typical]
        if not ordered:
            self.level = math.nan
            self.ordinary = self._believable = self.possible
            return
        count = len(ordered)
        self.level = level = ordered[count // 2]
        # One earlier extreme may have been a wrong value that slipped through; two are a habit.
        lowest, highest = (ordered[1], ordered[-2]) if count >= SETTLED else (ordered[0], ordered[-1])
        low, high = min(level / ODD, lowest), max(level * ODD, highest)
        self.ordinary = max(low, self.possible[0]), min(high, self.possible[1])

        factor = WILD_METER
        if self._is_concentration:
            factor = WILD_TRACE if level < TRACE else WILD_CONCENTRATION
        # The cube of a decile's ratio to the median lies four standard deviations out.
        below, above = ordered[count // 10] / level, ordered[-1 - count // 10] / level
        if count < SETTLED:
            below = above = 1.0
        low = min(level / factor, lowest / 2, level * below**3)
        high = max(level * factor, highest * 2, level * above**3)
        if not self._is_concentration:
            low = min(low, ordered[0] / 4) if count >= LONG else -math.inf
        self._believable = low, high
