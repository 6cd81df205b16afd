"""The changes that the scan has seen in the balances."""

from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

MEMORY = 120  # days for which a change counts as the start of what follows


@dataclass(frozen=True)
class Jump:
    day: int  # on which it was seen
    onset: int
    change: np.ndarray  # of each balance's imbalance

    @cached_property
    def moved(self) -> np.ndarray:
        """Which balances it moved markedly."""
        return np.abs(self.change) > 0.2 * np.abs(self.change).max()


class Jumps:
    def __init__(self, balances: int) -> None:
        self.seen: list[Jump] = []
        self._balances = balances

    def after(self, day: int) -> list[Jump]:
        """Those seen after a day, latest first."""
        return list(takewhile(lambda jump: jump.day > day, reversed(self.seen)))

    def in_last_year(self, day: int) -> np.ndarray:
        """How many there were in each balance."""
        return sum((jump.moved for jump in self.after(day - 365)), np.zeros(self._balances, dtype=int))

    def recent(self, day: int, row: int, since: int) -> list[Jump]:
        """Those in one balance that are still remembered and were seen after `since`, latest first."""
        return [jump for jump in self.after(max(since, day - MEMORY)) if jump.moved[row]]

    def behind(self, day: int, row: int, sign: float, since: int) -> Jump | None:
        """The balance's latest recent change, if it went in this direction."""
        return next((jump for jump in self.recent(day, row, since)[:1] if sign * jump.change[row] > 0), None)
