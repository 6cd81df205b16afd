"""The cheapest layout that meets the accuracy targets, by a best-first search that proves it so."""

import heapq
import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from offbalance.planning.accuracy import Reconciliation
from offbalance.planning.problem import Columns, Problem
from offbalance.planning.results import Accuracy, Progress, tidy
from offbalance.planning.typical import Linearised

# The search gives up its proof after this much work, in units of about a microsecond. Work is counted,
# not timed, so that every machine gives the same answer.
MAX_WORK = 3e7
_FIRST_TRIES = 12


class Cheapest(NamedTuple):
    added: Columns | None
    lower_bound: float | None  # None if the answer is proved


def accuracy_of(problem: Problem, plant: Linearised, added: Columns) -> dict[str, Accuracy]:
    layout = Reconciliation(plant, problem.installed + added, problem.settings.gross_errors)
    found = {}
    for name in problem.settings.accuracy:
        estimate, level = layout.estimate(problem.column[name]), abs(plant.values[problem.column[name]])
        bias, cause = estimate.bias
        found[name] = Accuracy(float(estimate.precision / level), float(bias / level), problem.names(cause))
    return found


def cheapest_layout(problem: Problem, plant: Linearised, progress: Progress) -> Cheapest:
    return _Search(problem, plant, progress).run()


def _members(layout: int) -> Iterator[int]:
    while layout:
        yield (layout & -layout).bit_length() - 1
        layout &= layout - 1


class _Search:
    """A layout is a bit per candidate, the cheapest lowest.

    A layout whose floor misses a target rules out all its parts. So every answer holds one of the
    candidates that it lacks: these form a need. Needs steer the branching and bound the cost.
    """

    def __init__(self, problem: Problem, plant: Linearised, progress: Progress) -> None:
        self.problem, self.plant, self.progress = problem, plant, progress
        self.candidates = sorted(problem.candidates, key=lambda column: problem.cost[column])
        self.costs: list[float] = problem.cost[self.candidates].tolist()
        self.everything = (1 << len(self.candidates)) - 1
        targets = {problem.column[name]: share for name, share in problem.settings.accuracy.items()}
        self.limits = {column: share * abs(plant.values[column]) for column, share in targets.items()}
        self.needs: list[int] = []
        self.work = 0.0

    def run(self) -> Cheapest:
        if not self._promising(self._reconcile(self.everything)):
            return Cheapest(None, None)
        ceiling = self.problem.budget * (1 + 1e-9) + 1e-12
        best = self._first_answer()
        if best is not None and self._cost(best) < ceiling:
            ceiling = self._cost(best) * (1 - 1e-9)
        else:
            best = None
        queue = [(0.0, 0, 0, 0)]  # the bound, then deeper first, the layout, and what it may not take
        while queue and queue[0][0] < ceiling and self.work < MAX_WORK:
            bound, _, layout, barred = heapq.heappop(queue)
            choices = self._choices(layout, barred)
            if choices is None:
                return Cheapest(self._columns(layout), None)
            for member in _members(choices):
                child = layout | 1 << member
                if (least := max(bound, self._bound(child, barred))) < ceiling:
                    heapq.heappush(queue, (least, -child.bit_count(), child, barred))
                barred |= 1 << member
        unproved = tidy(queue[0][0]) if queue and queue[0][0] < ceiling else None
        return Cheapest(None if best is None else self._columns(best), unproved)

    def _choices(self, layout: int, barred: int) -> int | None:
        """The candidates of which any answer that contains this layout takes one. None if it is one."""
        self.work += 5 + len(self.needs) / 10
        if unmet := [need & ~barred for need in self.needs if not need & layout]:
            return min(unmet, key=int.bit_count)
        reconciled = self._reconcile(layout)
        if not self._promising(reconciled):
            return self._learn_need(layout) & ~barred
        return None if self._meets(reconciled) else self.everything & ~layout & ~barred

    def _bound(self, layout: int, barred: int) -> float:
        """Its cost, and the cheapest way to meet some needs that share no candidate."""
        self.work += 5 + len(self.needs) / 10
        cost, used = self._cost(layout), 0
        for need in self.needs:
            if not need & layout and not (allowed := need & ~barred) & used:
                if not allowed:
                    return math.inf
                cost += self.costs[(allowed & -allowed).bit_length() - 1]
                used |= allowed
        return cost

    def _learn_need(self, layout: int) -> int:
        layout = self._fill(layout, list(_members(self.everything & ~layout)))
        self.needs.append(need := self.everything & ~layout)
        self.needs.sort(key=int.bit_count)
        return need

    def _fill(self, layout: int, members: list[int]) -> int:
        """A hopeless layout, with as many of these added as leave it hopeless. Halving saves trials."""
        filled = layout | sum(1 << member for member in members)
        if not self._promising(self._reconcile(filled)):
            return filled
        if len(members) == 1:
            return layout
        half = len(members) // 2
        return self._fill(self._fill(layout, members[:half]), members[half:])

    def _first_answer(self) -> int | None:
        """A good layout to beat: all candidates, less what can be spared, in several orders."""
        if not self._meets(self._reconcile(self.everything)):
            return None
        chance = random.Random(0)
        answers: list[int] = []
        while len(answers) < _FIRST_TRIES and (not answers or self.work < MAX_WORK / 3):
            layout = self.everything
            for member in sorted(_members(layout), key=lambda at: -self.costs[at] * chance.uniform(0.5, 1)):
                if self._meets(self._reconcile(layout ^ 1 << member)):
                    layout ^= 1 << member
            answers.append(layout)
        return min(answers, key=self._cost)

    def _reconcile(self, layout: int) -> Reconciliation:
        self.progress("Searching for the cheapest layout", min(self.work / MAX_WORK, 1))
        instruments, errors = (
            self.problem.installed + self._columns(layout),
            self.problem.settings.gross_errors,
        )
        sets = math.comb(len(instruments), min(errors, len(instruments)))
        self.work += 150 + len(instruments) ** 2 / 4 + sets * errors + len(self.limits) * (40 + sets / 10)
        return Reconciliation(self.plant, instruments, errors)

    def _promising(self, layout: Reconciliation) -> bool:
        return all(layout.estimate(column).floor <= limit for column, limit in self.limits.items())

    def _meets(self, layout: Reconciliation) -> bool:
        estimates = ((layout.estimate(column), limit) for column, limit in self.limits.items())
        return all(e.floor <= limit and e.precision + e.bias[0] <= limit for e, limit in estimates)

    def _cost(self, layout: int) -> float:
        return sum(self.costs[member] for member in _members(layout))

    def _columns(self, layout: int) -> Columns:
        return tuple(sorted(self.candidates[member] for member in _members(layout)))
