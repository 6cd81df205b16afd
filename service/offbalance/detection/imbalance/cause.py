"""One cause of imbalance over its life: how it grows, and when it is over."""

from dataclasses import dataclass, field

import numpy as np

from offbalance.detection.imbalance.jumps import Jump, Jumps
from offbalance.detection.imbalance.levels import Part

_SETTLING, _SETTLED = 10, 45  # days after which its size is roughly, and well, known
_GROWTH = 1.5
_SHORTEST_WAIT, _LONGEST_WAIT = (
    5,
    30,
)  # days for which a repair or a growth must hold


@dataclass
class Cause:
    """Sizes are those of the imbalance of one balance, counted as positive."""

    leads: list[int]  # the instruments that explain it; more than one if no single one does
    row: int  # the balance in which it was clearest
    sign: float
    tolerance: float
    onset: int
    detected: int
    sudden: bool = True  # a change was seen; otherwise the onset is a rough guess
    follows: bool = False  # it took over from a smaller cause
    end: int | None = None  # its last day
    superseded: bool = False
    grew: int | None = None
    sizes: list[float] = field(default_factory=list)  # daily from its detection on
    error: float = 0.0  # standard error of the latest size
    part: Part = field(default_factory=lambda: Part(*np.zeros((3, 0))))  # the latest while it was there
    steps: list[int] = field(default_factory=list)  # the onsets of its later changes
    calm_since: int | None = None  # the day on which it began to look repaired
    _reported: float = 0.0  # the size against which growth is judged

    def size_on(self, day: int) -> float:
        return self.sizes[min(max(day - self.detected, 0), len(self.sizes) - 1)]

    def measure(self, part: Part) -> None:
        self.sizes.append(float(self.sign * part.imbalances[self.row]))
        self.error = float(part.errors[self.row])
        if self.sizes[-1] >= self._reported / 2 or len(self.part.biases) != len(part.biases):
            self.part = part

    def follow(self, day: int, jumps: Jumps) -> None:
        """Note a further change, a marked growth, or the end."""
        recent = jumps.recent(day, self.row, self.detected)
        if recent and recent[0].onset not in self.steps:
            self.steps.append(recent[0].onset)
        if self._is_over(day, jumps.behind(day, self.row, -self.sign, self.detected)):
            self.end = max(self._last_day(recent), self.onset)
        elif len(self.sizes) <= _SETTLING:
            self._reported = self.sizes[-1]
        elif self.calm_since is None:
            held = min(self.sizes[-self._patience(day) :]) - 2 * self.error
            if held > max(_GROWTH * self._reported, self._reported + self.tolerance):
                self.grew, self._reported = day, self.sizes[-1]

    def leap(self, day: int, jumps: Jumps) -> Jump | None:
        """A large and lasting step up, well after the onset."""
        rise = jumps.behind(day, self.row, self.sign, self.detected)
        if rise is None or not self.onset + _SETTLED <= rise.onset <= day - self._patience(day):
            return None
        before = float(np.median([self.size_on(rise.onset - back) for back in range(1, _SETTLED)]))
        gain = self.sizes[-1] - self.error - before
        return rise if gain > max(2 * self.tolerance, (_GROWTH - 1) * before) else None

    def hand_over(self, leap: Jump, day: int) -> "Cause":
        """End here, and go on as a new cause."""
        self.end, self.superseded = leap.onset - 1, True
        if self.grew is not None and self.grew > self.end:
            self.grew = None
        successor = Cause(self.leads[:], self.row, self.sign, self.tolerance, leap.onset, day, follows=True)
        successor.measure(self.part)
        return successor

    def _patience(self, day: int) -> int:
        return min(max((day - self.onset) // 20, _SETTLING), _LONGEST_WAIT)

    def _is_over(self, day: int, fall: Jump | None) -> bool:
        size, tolerance = self.sizes[-1], self.tolerance
        halved = fall and size < max(tolerance, self.error) and size < self.size_on(fall.onset - 1) / 2
        surely = max(size, 0) + 2 * self.error < tolerance
        if halved or surely or size < tolerance / 2:
            self.calm_since = day if self.calm_since is None else self.calm_since
        elif size >= tolerance:
            self.calm_since = None
        if self.calm_since is None:
            return False
        # What has stood for long is not declared over on a few good days.
        age = self.calm_since - self.onset
        wait = 0 if surely else min(age // 4, _LONGEST_WAIT * (1 + (age > 365)))
        return day - self.calm_since >= max(wait, _SHORTEST_WAIT)

    def _last_day(self, recent: list[Jump]) -> int:
        """The day before the last large fall; with none, the last day beyond the tolerance."""
        falls = [(-self.sign * jump.change[self.row], jump.onset) for jump in recent]
        largest = max((drop for drop, _ in falls), default=0.0)
        if largest > 0:
            return max(onset for drop, onset in falls if drop > largest / 3) - 1
        high = np.flatnonzero(np.array(self.sizes) >= self.tolerance)
        return self.detected + int(high[-1] if len(high) else 0)
