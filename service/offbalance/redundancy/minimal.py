"""Lists the minimal equations: those of whose variables no part obeys a relation of its own."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

from offbalance.redundancy.algebra import names_in
from offbalance.redundancy.choice import choose_equations
from offbalance.redundancy.classification import classify
from offbalance.redundancy.engine import Derivation, with_unique_ids
from offbalance.redundancy.equation import Equation
from offbalance.redundancy.laws import Laws
from offbalance.redundancy.modular import PRIME, Vector, subtract

CAP = 500
_STEPS_PER_EQUATION = 200


@dataclass(frozen=True)
class MinimalEquations:
    equations: tuple[Equation, ...]  # shortest first
    complete: bool


def minimal_equations(derivation: Derivation, cap: int = CAP) -> MinimalEquations:
    """Up to `cap` equations, but never too few to hold every redundant variable."""
    cap = max(cap, derivation.independent)
    search = _search(classify(derivation.layout, derivation.measured).relations)
    found = list(islice(filter(None, islice(search, _STEPS_PER_EQUATION * cap)), cap + 1))
    complete = len(found) <= cap and next(search, None) is None
    supports = sorted(found[:cap], key=lambda support: (len(support), sorted(support)))
    # An equation of the default set keeps its id, and no other takes one.
    default = {frozenset(names_in(equation.polynomial)): equation for equation in derivation.equations}
    written = {
        support: choice.equation
        for support in supports
        if support not in default
        for choice in choose_equations(Laws(derivation.layout, support), support, 1)[:1]
    }
    named = with_unique_ids(written.values(), taken=[equation.id for equation in derivation.equations])
    every = default | dict(zip(written, named, strict=True))
    equations = tuple(every[support] for support in supports if support in every)
    return MinimalEquations(equations, complete and len(equations) == len(supports))


def _search(relations: Sequence[Vector]) -> Iterator[frozenset[str]]:
    """Each minimal set of variables once, and an empty set for each step that finds none.

    Each row of a reduced echelon form has a minimal set of variables. Any other minimal set lacks one of
    them, so the rest is divided by the first one that it lacks (Lawler's partition), short sets first.
    """
    order = count()
    queue = [
        (0, next(order), row, tuple(relations[index + 1 :]), frozenset([_own_column(row, relations)]), None)
        for index, row in enumerate(relations)
    ]
    while queue:
        _, _, row, others, required, dropped = heapq.heappop(queue)
        if dropped:
            others = tuple(_cancel(other, *dropped) for other in others if other is not dropped[0])
        holders: dict[str, Vector] = {}
        for other in sorted(others, key=len, reverse=True):
            holders |= dict.fromkeys(other, other)
        yield frozenset(row) if required <= row.keys() else frozenset()
        if all(name in row or name in holders for name in required):
            for name in sorted(row.keys() & holders.keys() - required):
                shorter = _cancel(row, holders[name], name)
                heapq.heappush(
                    queue, (len(shorter), next(order), shorter, others, required, (holders[name], name))
                )
                required |= {name}


def _own_column(row: Vector, relations: Sequence[Vector]) -> str:
    return next(name for name in row if all(other is row or name not in other for other in relations))


def _cancel(row: Vector, other: Vector, name: str) -> Vector:
    """The row plus as much of the other as takes one variable out of it."""
    if name not in row:
        return row
    result = dict(row)
    subtract(result, row[name] * pow(other[name], -1, PRIME), other)
    return result
