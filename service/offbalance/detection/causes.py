"""Keeps the list of causes: the fewest faulty instruments that explain today's imbalances."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile

import numpy as np

from offbalance.balances.gaps import days_since
from offbalance.balances.linear import System
from offbalance.balances.rows import USUAL_DAYS
from offbalance.detection.bias_filter import OFFSET, BiasFilter

# Standard errors by which an imbalance must pass the tolerance, with and without a change having been seen.
_MARGIN_AFTER_JUMP, _MARGIN = 0.6, 2.5
_JUMP_MEMORY = 120  # days for which a change counts as the start of what follows
_SETTLED = 45  # days after which a cause's size is taken to be known
_TOGETHER = 10  # days within which two onsets count as one
_SILENT = 60  # days without data after which a balance raises nothing
_GROWTH = 1.5
_DRIFT = 0.004  # standard deviation of a faulty instrument's daily change
_SHORTEST_WAIT, _LONGEST_WAIT = 5, 30  # days for which a repair must hold


@dataclass(frozen=True)
class Jump:
    day: int
    onset: int
    change: np.ndarray  # of each balance's imbalance

    @cached_property
    def moved(self) -> np.ndarray:
        """Which balances it moved markedly."""
        return np.abs(self.change) > 0.2 * np.abs(self.change).max()


@dataclass
class Cause:
    leads: list[int]  # the instruments that explain it; more than one if no single one does
    row: int  # the balance that it upsets most
    sign: float  # of that balance's imbalance
    onset: int
    detected: int
    sudden: bool = True  # a change was seen; otherwise the onset is a rough guess
    follows: bool = False  # it took over from a smaller cause
    end: int | None = None  # its last day
    superseded: bool = False
    grew: int | None = None
    sizes: list[float] = field(default_factory=list)  # of that imbalance, daily from detection on
    error: float = 0.0  # standard error of the latest size
    biases: np.ndarray = field(default_factory=lambda: np.zeros(0))  # of the leads, as the filter saw them
    steps: list[int] = field(default_factory=list)  # the onsets of its later changes
    calm_since: int | None = None  # the day on which it first looked repaired
    reported: float = 0.0  # the size against which growth is judged

    def size_on(self, day: int) -> float:
        return self.sizes[min(max(day - self.detected, 0), len(self.sizes) - 1)]


class _Imbalances:
    """The filter's view of each balance on one day, and how given instruments would explain it."""

    def __init__(self, share: np.ndarray, filtered: BiasFilter) -> None:
        count = filtered.count
        self.share = share
        self.level = share @ filtered.state[:count]
        self.covariance = share @ filtered.covariance[:count, :count] @ share.T

    def weight(self) -> np.ndarray:
        healthy = OFFSET**2 * self.share @ self.share.T + 0.005**2 * np.eye(len(self.level))
        return np.linalg.inv(self.covariance + healthy)

    def solver(self, leads: list[int]) -> np.ndarray:
        """The matrix that turns the imbalances into these instruments' biases."""
        weighted = self.share[:, leads].T @ self.weight()
        return np.linalg.solve(weighted @ self.share[:, leads] + 1e-3 * np.eye(len(leads)), weighted)

    def remainder(self, leads: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """What these instruments leave unexplained, and its standard error."""
        if not leads:
            return self.level, np.sqrt(np.abs(np.diag(self.covariance)))
        leave = np.eye(len(self.level)) - self.share[:, leads] @ self.solver(leads)
        return leave @ self.level, np.sqrt(np.abs(np.diag(leave @ self.covariance @ leave.T)))

    def best_addition(self, leads: list[int], row: int) -> int:
        """The instrument of a balance that explains most of what the leads leave, with a believable bias."""
        weight, share = self.weight(), self.share
        if leads:
            weight = weight - weight @ share[:, leads] @ self.solver(leads)
        precision = np.einsum("jn,jn->n", share, weight @ share) + 0.5**-2
        size = share.T @ weight @ self.level / precision
        explained = size * share[row] * np.sign(self.remainder(leads)[0][row])
        return int(np.where(explained >= explained.max() / 3, size**2 * precision, -1).argmax())


class Causes:
    def __init__(self, system: System) -> None:
        self.system = system
        self.all: list[Cause] = []
        self.open: list[Cause] = []
        self.jumps: list[Jump] = []
        self._calmed = [-1] * len(system.balances)  # when each last looked repaired; earlier jumps are spent
        self._tolerance = np.array([balance.tolerance for balance in system.balances])
        self._heard = (
            days_since(~np.isnan(system.residual)) <= np.minimum(np.arange(system.days), _SILENT)[:, None]
        )

    @property
    def blamed(self) -> list[int]:
        return [lead for cause in self.open for lead in cause.leads]

    def changes_lately(self, day: int) -> np.ndarray:
        """Per balance, the number of changes in the last year."""
        recent = takewhile(lambda jump: day - jump.day < 365, reversed(self.jumps))
        return sum((jump.moved for jump in recent), np.zeros(len(self.system.balances), dtype=int))

    def review(self, day: int, filtered: BiasFilter) -> None:
        today = _Imbalances(self.system.share[day], filtered)
        row = self._unexplained(day, today, self.blamed)
        if row is not None and not self._blame_another(day, today):
            self._raise(day, today, row)
        for cause in self.open:
            if len(cause.leads) > 1:
                self._simplify(cause, day, today)
        if self.open:
            self._measure(day, today)
            self._allow_drift(day, filtered)

    def _allow_drift(self, day: int, filtered: BiasFilter) -> None:
        """What is faulty may go on drifting, and that must not be laid on other instruments."""
        drift = np.zeros(filtered.count)
        for cause in self.open:
            # A large bias also seems to change while the sensitivities catch up with it.
            recent = day - max([cause.onset, *cause.steps]) <= USUAL_DAYS
            drift[cause.leads] = _DRIFT + recent * 0.1 * np.minimum(filtered.state[cause.leads] ** 2, 1)
        filtered.loosen(drift**2)

    def _measure(self, day: int, today: _Imbalances) -> None:
        """Size each open cause: its balance's imbalance, less what the other causes add to that."""
        leads, first = self.blamed, 0
        solver = today.solver(leads)
        for cause in list(self.open):
            own = slice(first, first := first + len(cause.leads))
            others = np.delete(today.share[cause.row, leads][:, None] * solver, own, axis=0)
            reading = cause.sign * (np.eye(len(today.level))[cause.row] - others.sum(axis=0))
            cause.sizes.append(float(reading @ today.level))
            if cause.sizes[-1] >= cause.reported / 2 or len(cause.biases) != len(cause.leads):
                cause.biases = solver[own] @ today.level
            cause.error = float(np.sqrt(abs(reading @ today.covariance @ reading)))
            if self._heard[day, cause.row]:
                self._follow(cause, day)

    def _jump_behind(self, day: int, row: int, sign: float, after: int = -1) -> Jump | None:
        """The latest recent change that moved this balance markedly in this direction."""
        for jump in reversed(self.jumps):
            if day - jump.day > _JUMP_MEMORY or jump.day <= after:
                break
            if jump.moved[row]:
                return jump if sign * jump.change[row] > 0 else None
        return None

    def _unexplained(self, day: int, today: _Imbalances, leads: list[int]) -> int | None:
        """The balance that is most clearly beyond its tolerance once these instruments are allowed for."""
        remainder, error = today.remainder(leads)
        # The sensitivities are approximate, so a large fault leaves a share of itself unexplained.
        excess = np.abs(remainder) - self._tolerance - 0.2 * np.abs(today.level - remainder)
        clearness = np.where(self._heard[day], excess / (error + 1e-12), 0)
        for row in sorted(np.flatnonzero(clearness > _MARGIN_AFTER_JUMP), key=lambda row: -clearness[row]):
            # Beside an open cause, the change that was seen may have been that one's.
            apart = not leads or abs(remainder[row]) > _MARGIN * error[row]
            changed = apart and self._jump_behind(day, row, remainder[row], self._calmed[row])
            # Without a change, an imbalance may be the standing error of a fitted sludge composition.
            if changed or excess[row] > _MARGIN * np.hypot(error[row], self.system.slack[day, row]):
                return int(row)
        return None

    def _blame_another(self, day: int, today: _Imbalances) -> bool:
        """Whether everything is explained by giving an open cause another instrument."""
        for cause in self.open:
            others = [lead for lead in self.blamed if lead not in cause.leads]
            better = today.best_addition(others, cause.row)
            if self._unexplained(day, today, [*others, better]) is None:
                cause.leads = [better]
                return True
        return False

    def _simplify(self, cause: Cause, day: int, today: _Imbalances) -> None:
        """Go back to one instrument if that now explains a cause which is still there."""
        others = [lead for lead in self.blamed if lead not in cause.leads]
        single = today.best_addition(others, cause.row)
        before, after = (np.abs(today.remainder(leads)[0]) for leads in (others, [*others, single]))
        if (after < np.maximum(self._tolerance, 0.2 * before)).all() and after.max() < before.max() / 3:
            cause.leads = [single]

    def _raise(self, day: int, today: _Imbalances, row: int) -> None:
        lead = today.best_addition(self.blamed, row)
        if lead in self.blamed:
            return
        sign = float(np.sign(today.remainder(self.blamed)[0][row]))
        jump = self._jump_behind(day, row, sign, self._calmed[row])
        onset = jump.onset if jump else max(0, day - _JUMP_MEMORY)
        stages = set(self.system.balances[row].stages)
        for cause in self.open:
            near = stages & set(self.system.balances[cause.row].stages)
            if near and (abs(onset - cause.onset) <= _TOGETHER or day - cause.detected <= 2 * _TOGETHER):
                cause.leads.append(lead)
                return
        self._open(Cause([lead], row, sign, onset, day, sudden=jump is not None))

    def _open(self, cause: Cause) -> None:
        self.all.append(cause)
        self.open.append(cause)

    def _close(self, cause: Cause, end: int) -> None:
        cause.end = max(end, cause.onset)
        self.open.remove(cause)

    def _follow(self, cause: Cause, day: int) -> None:
        """Note whether a cause has ended or grown."""
        size, error, tolerance = cause.sizes[-1], cause.error, self._tolerance[cause.row]
        fall, rise = (self._jump_behind(day, cause.row, way * cause.sign, cause.detected) for way in (-1, 1))
        if (jump := fall or rise) and jump.onset not in cause.steps:
            cause.steps.append(jump.onset)
        halved = fall and size < max(tolerance, error) and size < cause.size_on(fall.onset - 1) / 2
        surely = size + 2 * error < tolerance
        if halved or surely or size < tolerance / 2:
            cause.calm_since = day if cause.calm_since is None else cause.calm_since
        elif size >= tolerance:
            cause.calm_since = None
        if cause.calm_since is not None:
            # What has stood for long is not declared over on a few good days.
            wait = 0 if surely else min((cause.calm_since - cause.onset) // 4, _LONGEST_WAIT)
            if day - cause.calm_since >= max(wait, _SHORTEST_WAIT):
                self._close(cause, self._last_day(cause, day))
                self._calmed[cause.row] = cause.calm_since - 1
            return
        patience = int(np.clip((day - cause.onset) // 20, _TOGETHER, _LONGEST_WAIT))
        if rise and cause.onset + _SETTLED <= rise.onset <= day - patience and self._has_twin(cause, day):
            before = cause.size_on(rise.onset - 1)
            if size - error - before > max(2 * tolerance, (_GROWTH - 1) * before):
                cause.superseded = True
                self._close(cause, rise.onset - 1)
                self._open(
                    Cause(cause.leads[:], cause.row, cause.sign, rise.onset, day, follows=True, sizes=[size])
                )
                return
        if len(cause.sizes) <= _TOGETHER:
            cause.reported = size
        elif min(cause.sizes[-patience:]) - 2 * error > max(
            _GROWTH * cause.reported, cause.reported + tolerance
        ):
            cause.grew, cause.reported = day, size

    def _last_day(self, cause: Cause, day: int) -> int:
        """The day before the last large fall; with none, the last day beyond the tolerance."""
        recent = [jump for jump in self.jumps if jump.day > max(cause.detected, day - _JUMP_MEMORY)]
        falls = [
            (-cause.sign * jump.change[cause.row], jump.onset) for jump in recent if jump.moved[cause.row]
        ]
        largest = max((drop for drop, _ in falls), default=0.0)
        if largest > 0:
            return max(onset for drop, onset in falls if drop > largest / 3) - 1
        high = np.flatnonzero(np.array(cause.sizes) >= self._tolerance[cause.row])
        return cause.detected + int(high[-1] if len(high) else 0)

    def _has_twin(self, cause: Cause, day: int) -> bool:
        """Whether a further step of this cause could as well be a second instrument's fault."""
        share = self.system.share[day]
        lengths = np.linalg.norm(share, axis=0) + 1e-12
        alike = np.abs(share[:, cause.leads[0]] @ share) > 0.999 * lengths * lengths[cause.leads[0]]
        return bool((alike & (lengths > 0.2)).sum() > 1)
