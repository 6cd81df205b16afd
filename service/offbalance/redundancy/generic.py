"""A layout's conservation laws at a random point that obeys them all, modulo a prime.

Ranks must be taken at such a point. Elsewhere the laws seem more independent than they are: the balance of
a component over a splitter, for one, only repeats that of the water.
"""

import random
from collections.abc import Iterable, Iterator
from functools import lru_cache

from offbalance.plant.layout import WATER, Layout, concentration, flow, load
from offbalance.redundancy.modular import PRIME, Echelon, Vector, collect
from offbalance.redundancy.network import crossings, equal_concentrations

Point = dict[str, int]


@lru_cache(maxsize=32)
def feasible_point(layout: Layout) -> Point:
    """A value for every variable of the layout. It is the same in every process."""
    chance = random.Random(0)
    flows = [flow(stream.name).name for stream in layout.streams if stream.wet]
    point = _random_solution(flows, _balances(layout, WATER), chance)
    for component in layout.components:
        # With the flows fixed, the laws are linear in the rest.
        names = [name for name, variable in layout.variables.items() if variable.quantity == component]
        loads = [
            {total: 1, share: -point[water] % PRIME} for total, water, share in _loads(layout, component)
        ]
        laws = [*loads, *_splits(layout, component), *_balances(layout, component)]
        point |= _random_solution(names, laws, chance)
    return point


@lru_cache(maxsize=32)
def jacobian(layout: Layout) -> tuple[Vector, ...]:
    """The gradient of each law at the feasible point, by variable name. Some rows may depend on others."""
    point = feasible_point(layout)
    rows = list(_balances(layout, WATER))
    for component in layout.components:
        rows += [
            collect([(total, 1), (water, -point[share]), (share, -point[water])])
            for total, water, share in _loads(layout, component)
        ]
        rows += [*_splits(layout, component), *_balances(layout, component)]
    return tuple(rows)


def tangent(layout: Layout) -> list[list[int]]:
    """The ways in which the feasible point can move: a row per degree of freedom, a column per variable."""
    span = Echelon()
    for row in jacobian(layout):
        span.add(row)
    solved = span.rows
    return [
        [
            -solved[name].get(free, 0) % PRIME if name in solved else int(name == free)
            for name in layout.variables
        ]
        for free in layout.variables
        if free not in solved
    ]


def _balances(layout: Layout, quantity: str) -> Iterator[Vector]:
    for stage in layout.stages:
        if quantity not in stage.reacts:
            yield collect(
                ((flow(stream.name) if quantity == WATER else load(stream.name, quantity)).name, sign)
                for stream, sign in crossings(layout, quantity, (stage.name,))
            )


def _loads(layout: Layout, component: str) -> list[tuple[str, str, str]]:
    return [
        (
            load(stream.name, component).name,
            flow(stream.name).name,
            concentration(stream.name, component).name,
        )
        for stream in layout.streams
        if stream.wet and component in stream.components
    ]


def _splits(layout: Layout, component: str) -> Iterator[Vector]:
    for first, *others in equal_concentrations(layout, component):
        for other in others:
            yield {concentration(other, component).name: 1, concentration(first, component).name: PRIME - 1}


def _random_solution(names: list[str], laws: Iterable[Vector], chance: random.Random) -> Point:
    span = Echelon()
    for law in laws:
        span.add(law)
    point = {name: chance.randrange(1, PRIME) for name in names if name not in span.rows}
    for name, row in span.rows.items():
        point[name] = -sum(value * point[other] for other, value in row.items() if other != name) % PRIME
    return point
