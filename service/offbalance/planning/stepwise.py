"""Builds good layouts step by step, and trims them, where there are too many to try them all."""

from collections.abc import Iterator

import numpy as np

from offbalance.planning.exhaustive import Aim, Exhaustive
from offbalance.planning.problem import Columns, Problem
from offbalance.planning.tableau import Tableau, clear_column, proportional
from offbalance.planning.walk import FREE

_STEP_EFFORT = 5e7


def verifying(problem: Problem, start: Tableau) -> Exhaustive:
    """The search for additions that verify installed instruments, over the candidates that can help."""
    weight = np.zeros(len(problem.variables))
    weight[list(problem.installed)] = problem.redundant_weight[list(problem.installed)]
    owned = start.owners != FREE
    open_rows = ~start.related
    open_rows[owned] &= weight[start.owners[owned]] > 0
    left = sorted(_not_added(problem, start), key=lambda column: problem.cost[column])
    # Of candidates that tell the same about what is still open, the cheapest will do.
    distinct = proportional(start.rows[~owned | open_rows][:, left].T)
    useful = tuple(left[alike[0]] for alike in distinct)
    return Exhaustive(start, useful, problem.cost, Aim(np.zeros_like(weight), weight))


def improving(problem: Problem, start: Tableau) -> Exhaustive:
    """The search for additions that observe more, or verify the instruments that are there."""
    left = _not_added(problem, start)
    weight = problem.redundant_weight.copy()
    weight[list(left)] = 0
    return Exhaustive(start, left, problem.cost, Aim(problem.observable_weight, weight))


def grow(problem: Problem, added: Columns, only_verify: bool = False) -> Iterator[Columns]:
    """Ever larger layouts, each by the small set that gains most for its cost, while there is one."""
    tableau = problem.start.measuring(added)
    while True:
        search = (verifying if only_verify else improving)(problem, tableau)
        left = max(problem.budget - problem.price(added), 0)
        gains = {
            best.added: best.gain / max(problem.price(best.added), 1e-12)
            for best in search.search_small(left, _STEP_EFFORT)
            if best.gain > 0
        }
        if not gains:
            return
        step = max(gains, key=lambda step: gains[step])
        added, tableau = tuple(sorted(added + step)), tableau.measuring(step)
        yield added


def trim(problem: Problem, favoured: Columns, *, observe: bool, verify: bool) -> Columns:
    """All candidates, less each that the aims can spare: the dearest first, and the favoured ones last.

    With both aims, the added instruments stay verifiable too.
    """
    full = problem.start.measuring(problem.candidates)
    instruments = full.instruments
    relations, place = full.signatures().T.copy(), {column: at for at, column in enumerate(instruments)}
    guarded = verify & (problem.redundant_weight[instruments] > 0)
    if not observe:
        guarded &= np.isin(instruments, problem.installed)
    kept = []
    for column in sorted(problem.candidates, key=lambda column: (column in favoured, -problem.cost[column])):
        at = place[column]
        pivots = np.flatnonzero(relations[:, at])
        if not len(pivots):  # it verifies nothing, but nothing else tells its value
            kept += [column] if observe else []
            continue
        without = relations.copy()
        clear_column(without, pivots[0], at)
        without[pivots[0]] = 0
        lost = guarded & relations.any(axis=0) & ~without.any(axis=0)
        lost[at] = False
        if lost.any():
            kept.append(column)
        else:
            relations = without
    return tuple(sorted(kept))


def _not_added(problem: Problem, tableau: Tableau) -> Columns:
    return tuple(sorted(set(problem.candidates) - set(tableau.instruments)))
