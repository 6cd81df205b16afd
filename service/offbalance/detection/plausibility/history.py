"""What an instrument usually reads, learnt from the values that were accepted."""

import math

from offbalance.detection.plausibility.record import Column

WINDOW = 90  # samples
SETTLED = 10  # samples from which the scatter is the instrument's own
LONG = 30  # samples from which a meter that never dipped is taken to run steadily
REFRESH = 30  # samples at most between two updates of the limits

ODD = 2.5  # a value this many times the usual one, or as far below, is put to the balances
# Without a balance, this factor makes a value wild. Storms move flows more than concentrations.
WILD_CONCENTRATION, WILD_TRACE, WILD_METER = 3.5, 7.0, 6.0
WIDEST_CONCENTRATION = 8.0  # inside the plant; however it scatters, a slipped decimal point is seen
ZERO_DRIFT = 0.02  # of the usual value: a meter at rest may read this far below zero
WILD_DELIVERY = 100.0  # for the first values of what comes from outside, which may be a storage term
TRACE = 5.0  # g/m³; below it, results scatter widely and meet detection limits
MOST_CONCENTRATED = 1.5e6  # g/m³: more than a cubic metre of dried sludge weighs


class History:
    def __init__(self, column: Column) -> None:
        self._is_concentration = column.is_concentration
        self._leaves_plant = column.leaves_plant
        self._is_delivered = column.stream is not None and column.stream.source is None
        self._typical = column.instrument.typical
        top = MOST_CONCENTRATED if column.is_concentration else math.inf
        self.possible = column.instrument.range or (-math.inf, top)
        self.values: list[float] = []  # those above zero
        self._former_level = math.nan
        self._last_stop: int | None = None  # the number of values when it last read zero
        self._refresh()

    def accept(self, value: float) -> None:
        if value <= 0:
            self._last_stop = len(self.values)
            # A storage term swings both ways; its level is the size of its swings.
            if value == 0 or -value < ZERO_DRIFT * self.level:
                return
        self.values.append(abs(value))
        if len(self.values) >= self._next_refresh or not self.ordinary[0] <= abs(value) <= self.ordinary[1]:
            self._refresh()

    def accept_ordinary(self, values: list[float], start: int) -> int:
        """Accept values from `start` on while they are ordinary. Returns where the first odd one is."""
        while start < len(values):
            low, high = self.ordinary
            batch = values[start : start + self._next_refresh - len(self.values)]
            count = next(
                (at for at, value in enumerate(batch) if not (low <= value <= high and value > 0)), len(batch)
            )
            self.values += batch[:count]
            start += count
            if count < len(batch):
                break
            self._refresh()
        return start

    def restart(self, values: list[float]) -> None:
        self.values = [value for value in values if value > 0]
        self._refresh()

    def rescale(self, factor: float) -> None:
        """Move to a new level and keep what is known of the scatter."""
        self._former_level = self.level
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

    @property
    def is_steady(self) -> bool:
        """Whether most of its recent values lie within half as much again of each other."""
        recent = sorted(self.values[-LONG:])
        return bool(recent) and recent[-1 - len(recent) // 10] < 1.5 * recent[len(recent) // 10]

    def is_former_level(self, value: float) -> bool:
        """Whether a value is back where the instrument was before it last moved to a new level."""
        return 1 / ODD < value / self._former_level < ODD

    def is_possible(self, value: float) -> bool:
        return self.possible[0] <= value <= self.possible[1]

    def is_wild(self, value: float) -> bool:
        """Whether a value is too far out to be believed without support."""
        low, high = self._believable
        if self.stops and len(self.values) < SETTLED:
            return False
        return abs(value) > high or (value < low and not self.stops)

    def _refresh(self) -> None:
        self._next_refresh = len(self.values) + min(max(1, len(self.values) // 3), REFRESH)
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
        self._believable = self._believable_range(ordered, lowest, highest)

    def _believable_range(self, ordered: list[float], lowest: float, highest: float) -> tuple[float, float]:
        count, level = len(ordered), self.level
        factor = WILD_DELIVERY if self._is_delivered and count < SETTLED // 2 else WILD_METER
        if self._is_concentration:
            factor = WILD_TRACE if level < TRACE else WILD_CONCENTRATION
        # The cube of a decile's ratio to the median lies four standard deviations out.
        below, above = ordered[count // 10] / level, ordered[-1 - count // 10] / level
        if count < SETTLED:
            below = above = 1.0
        widest = WIDEST_CONCENTRATION if self._is_concentration and not self._leaves_plant else math.inf
        low = min(
            level / factor, lowest / (2 if self._leaves_plant else 1.5), level * max(below**3, 1 / widest)
        )
        high = max(level * factor, highest * 2, level * min(above**3, widest))
        if not self._is_concentration:
            # Pumps slow down and deliveries fail, so it takes long to know how low a meter goes.
            early = ordered[0] / (2 * WILD_METER) if self._typical else -math.inf
            low = min(low, ordered[0] / 4) if count >= LONG else early
        return low, high
