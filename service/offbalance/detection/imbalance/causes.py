"""Keeps the list of causes: the fewest faulty instruments that explain today's imbalances."""

import numpy as np

from offbalance.balances.gaps import days_since
from offbalance.balances.linear import System
from offbalance.balances.rows import USUAL_DAYS
from offbalance.detection.imbalance.bias_filter import BiasFilter
from offbalance.detection.imbalance.cause import Cause
from offbalance.detection.imbalance.jumps import MEMORY, Jump, Jumps
from offbalance.detection.imbalance.levels import Levels

# Standard errors by which an imbalance must pass the tolerance, with and without a change having been seen.
_MARGIN_AFTER_JUMP, _MARGIN = 0.9, 2.5
_TOGETHER = 6  # days within which two onsets count as one
_SILENT = 60  # days without data after which a balance neither raises nor ends anything
_DRIFT = 0.004  # standard deviation of a faulty instrument's daily change


class Causes:
    def __init__(self, system: System, jumps: Jumps) -> None:
        self.system, self.jumps = system, jumps
        self.all: list[Cause] = []
        self.open: list[Cause] = []
        self._spent = [-1] * len(system.balances)  # jumps up to this day belong to causes that are over
        longest = np.minimum(np.arange(system.days), _SILENT)[:, None]
        self._heard = days_since(system.stands) <= longest

    @property
    def blamed(self) -> list[int]:
        return [lead for cause in self.open for lead in cause.leads]

    def review(self, day: int, filtered: BiasFilter) -> None:
        share = self.system.share[day]
        if (
            not self.open
            and (np.abs(share @ filtered.state[: filtered.count]) <= self.system.tolerance[day]).all()
        ):
            return
        today = Levels(share, filtered)
        row = self._unexplained(day, today, self.blamed)
        if row is not None and not self._blame_another(day, today):
            self._raise(day, today, row)
        for cause in self.open:
            if len(cause.leads) > 1:
                self._simplify(cause, day, today)
        self._follow(day, today)
        self._allow_drift(day, filtered)

    def _unexplained(self, day: int, today: Levels, leads: list[int]) -> int | None:
        """The balance that is most clearly beyond its tolerance once these instruments are allowed for."""
        remainder, error = today.remainder(leads)
        excess = np.abs(remainder) - self.system.tolerance[day] - today.misfit(leads)
        # A change is seen when chance makes it look large. Near the tolerance, it must prove its size.
        margin = np.clip(self.system.tolerance[day] / 2, _MARGIN_AFTER_JUMP * error, _MARGIN * error)
        beyond = np.flatnonzero(self._heard[day] & (excess > margin))
        for row in beyond[np.argsort(-excess[beyond] / (error[beyond] + 1e-12))].tolist():
            # Beside an open cause, the change that was seen may have been that one's.
            apart = not leads or abs(remainder[row]) > _MARGIN * error[row]
            changed = apart and self.jumps.behind(day, row, remainder[row], self._spent[row])
            # Without a change, an imbalance may be the standing error of a fitted sludge composition.
            if changed or excess[row] > _MARGIN * np.hypot(error[row], self.system.slack[day, row]):
                return int(row)
        return None

    def _others(self, cause: Cause) -> list[int]:
        return [lead for lead in self.blamed if lead not in cause.leads]

    def _blame_another(self, day: int, today: Levels) -> bool:
        """Give an open cause another instrument, if that explains everything."""
        for cause in self.open:
            better = today.best_addition(self._others(cause), cause.row)
            if self._unexplained(day, today, [*self._others(cause), better]) is None:
                cause.leads = [better]
                return True
        return False

    def _simplify(self, cause: Cause, day: int, today: Levels) -> None:
        """Go back to one instrument if that now explains a cause which is still there."""
        others = self._others(cause)
        single = today.best_addition(others, cause.row)
        before, after = (np.abs(today.remainder(leads)[0]) for leads in (others, [*others, single]))
        allowed = np.maximum(self.system.tolerance[day], today.misfit([*others, single]))
        if (after < allowed).all() and after.max() < before.max() / 3:
            cause.leads = [single]

    def _raise(self, day: int, today: Levels, row: int) -> None:
        """Open a cause, unless a related one began at the same time: then it is part of that."""
        lead = today.best_addition(self.blamed, row)
        if lead in self.blamed:
            return
        sign = float(np.sign(today.remainder(self.blamed)[0][row]))
        jump = self.jumps.behind(day, row, sign, self._spent[row])
        onset = jump.onset if jump else max(0, day - MEMORY)
        for cause in self.open:
            if self._began_together(cause, jump, day) and self._is_related(cause, row, today):
                cause.leads.append(lead)
                return
        cause = Cause([lead], row, sign, self.system.tolerance[day, row], onset, day, sudden=jump is not None)
        self.all.append(cause)
        self.open.append(cause)

    @staticmethod
    def _began_together(cause: Cause, jump: Jump | None, day: int) -> bool:
        if jump is None:
            return day - cause.detected <= MEMORY / 2
        # Onsets are tried afresh once a change is adopted; and the longer one took to show, the vaguer it is.
        doubt = max(_TOGETHER, (jump.day - jump.onset) / 2)
        return cause.onset - doubt <= jump.onset <= cause.detected + doubt

    def _is_related(self, cause: Cause, row: int, today: Levels) -> bool:
        """Whether a balance lies at the cause's stage, or is one that its instruments would upset."""
        here, there = (set(self.system.balances[index].stages) for index in (row, cause.row))
        return bool(here & there) or bool(np.abs(today.share[row, cause.leads]).max() > 0.2)

    def _follow(self, day: int, today: Levels) -> None:
        leads, first, successors = self.blamed, 0, []
        for cause in self.open:
            own = slice(first, first := first + len(cause.leads))
            cause.measure(today.part(leads, own))
            if not self._heard[day, cause.row]:
                continue
            leap = cause.leap(day, self.jumps)
            if leap and today.has_twin(cause.leads[0]):  # it could as well be a second instrument
                successors.append(cause.hand_over(leap, day))
                continue
            cause.follow(day, self.jumps)
            if cause.end is not None and cause.calm_since is not None:
                self._spent[cause.row] = cause.calm_since - 1
        self.all += successors
        self.open = [cause for cause in self.open if cause.end is None] + successors

    def _allow_drift(self, day: int, filtered: BiasFilter) -> None:
        """What is faulty may go on drifting, and that must not be laid on other instruments."""
        drift = np.zeros(filtered.count)
        for cause in self.open:
            # A large bias also seems to change while the sensitivities catch up with it.
            recent = day - max([cause.onset, *cause.steps]) <= USUAL_DAYS
            drift[cause.leads] = _DRIFT + recent * 0.1 * np.minimum(filtered.state[cause.leads] ** 2, 1)
        filtered.loosen(drift**2)
