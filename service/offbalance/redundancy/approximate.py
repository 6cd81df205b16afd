"""Finds balances that hold nearly, once an unmeasured but tiny stream is left out.

A stream that may be tiny is treated as if it were measured. Each new equation that this allows is kept if
setting the stream to zero shifts it by less than half the plant's tolerance. So a cake is left out of the
plant's flow balance, and stays in that of the press.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sympy import S

from offbalance.plant.layout import WATER, flow, load, spoken
from offbalance.plant.model import Plant
from offbalance.redundancy.algebra import coefficients, names_in, substitute
from offbalance.redundancy.ceilings import Ceiling, ceilings
from offbalance.redundancy.engine import derive, with_unique_ids
from offbalance.redundancy.equation import Equation, Term
from offbalance.redundancy.exact import exact_gradient
from offbalance.redundancy.generic import feasible_point
from offbalance.redundancy.laws import Law
from offbalance.redundancy.modular import Echelon
from offbalance.redundancy.network import regions
from offbalance.redundancy.typical import Typical, typical_value

_LEAST_ALLOWANCE, _MOST_ALLOWANCE = 0.005, 0.025
# A balance that closes worse than this casts doubt on the values by which a stream seemed tiny.
_LEAST_CLOSURE = 0.5
_DECLARED = "the plant file declares it negligible"

Tiny = Mapping[str, Ceiling]  # by unmeasured variable


@dataclass(frozen=True)
class Approximation:
    equation: Equation
    reasons: tuple[str, ...]  # a sentence per neglected stream


def find_approximations(plant: Plant, typical: Typical) -> tuple[Approximation, ...]:
    """Those that follow neither from the exact equations nor from each other, the most nearly true first."""
    exact = derive(plant.layout, plant.measured)
    point = feasible_point(plant.layout)
    span = Echelon()
    for equation in exact.basis:
        span.add(exact_gradient(equation.expression, point))
    found = []
    for tiny in _assumptions(plant, typical):
        for equation in derive(plant.layout, plant.measured.union(tiny)).equations:
            approximation = _neglect(plant, equation, tiny, typical)
            if approximation and span.add(exact_gradient(equation.expression, point)):
                found.append(approximation)
    named = with_unique_ids((one.equation for one in found), taken=exact.recipes)
    return tuple(replace(one, equation=equation) for one, equation in zip(found, named, strict=True))


def _allowance(plant: Plant) -> float:
    """The share of a balance that may be neglected. The other half of the tolerance is the instruments'."""
    return min(max(plant.tolerance / 2, _LEAST_ALLOWANCE), _MOST_ALLOWANCE)


def _assumptions(plant: Plant, typical: Typical) -> Iterator[Tiny]:
    """Ever larger sets of variables to leave out, lest a doubtful one spoil what a sure one allows."""
    limits = ceilings(plant, typical)
    largest = dict.fromkeys((WATER, *plant.layout.components), 0.0)
    for (_, quantity), ceiling in limits.items():
        largest[quantity] = max(largest[quantity], ceiling.amount)
    unknown = _unknown_amounts(plant)
    shares = {
        name: limits[key].amount / largest[key[1]]
        for name, key in unknown.items()
        if key in limits and largest[key[1]]
    }
    declared = {
        name: _declared(plant, name, typical, largest[key[1]])
        for name, key in unknown.items()
        if key in plant.negligible
    }
    tiny: dict[str, Ceiling] = {}
    for most in (0.0, _allowance(plant) / 10, _allowance(plant) / 3, _allowance(plant)):
        wider = {name: limits[unknown[name]] for name, share in shares.items() if share <= most} | declared
        if len(wider) > len(tiny):
            tiny = wider
            yield tiny
    for balance in _open_flow_balances(plant, tiny):
        if closing := _closing(plant, balance, tiny, typical):
            yield {**tiny, **closing}


def _unknown_amounts(plant: Plant) -> dict[str, tuple[str, str]]:
    """The flows and loads that the instruments do not give directly, with their stream and quantity."""
    laws = derive(plant.layout, plant.measured).laws
    return {
        (flow(stream.name) if quantity == WATER else load(stream.name, quantity)).name: (
            stream.name,
            quantity,
        )
        for stream in plant.layout.streams
        for quantity in (WATER,) * stream.wet + stream.components
        if not plant.measured.issuperset(laws.carried(stream, quantity))
    }


def _declared(plant: Plant, name: str, typical: Typical, largest: float) -> Ceiling:
    """A stream that is small beside the plant may still matter to its own stage, if the data show that."""
    gap = typical_value(derive(plant.layout, plant.measured).solution(name), typical) or 0.0
    return Ceiling(gap / 2 if 0 < gap <= _allowance(plant) * largest else 0.0, _DECLARED)


def _open_flow_balances(plant: Plant, tiny: Tiny) -> list[Law]:
    """Flow balances whose unknown streams come from outside or go there, then those of single stages."""
    laws = derive(plant.layout, plant.measured).laws
    known = plant.measured.union(tiny)
    found = regions(
        plant.layout, WATER, lambda s: bool(s.source and s.target) and flow(s.name).name not in known
    )
    return list(dict.fromkeys([laws.balance(WATER, stages) for stages in found] + laws.single_stages(WATER)))


def _closing(plant: Plant, balance: Law, tiny: Tiny, typical: Typical) -> Tiny:
    """The unknown streams of a flow balance, if they all go one way and the measured ones leave no gap."""
    signs = {part.factors[0]: part.sign for part in balance.parts if part.factors[0] not in tiny}
    unknown = {name: sign for name, sign in signs.items() if name not in plant.measured}
    if len(set(unknown.values())) != 1:
        return {}
    way = next(iter(unknown.values()))
    beside, opposite = (
        sum(typical.get(name, 0.0) for name, sign in signs.items() if sign == side and name not in unknown)
        for side in (way, -way)
    )
    if any(name not in typical for name, sign in signs.items() if sign != way) or opposite <= 0:
        return {}
    if opposite - beside > 2 * _allowance(plant) * opposite:
        return {}
    # The meters cannot resolve less than the allowance, so nothing smaller may be claimed.
    most = 0.99 * _allowance(plant) * opposite / len(unknown)
    return dict.fromkeys(unknown, Ceiling(most, "the measured flows close without it"))


def _neglect(plant: Plant, equation: Equation, tiny: Tiny, typical: Typical) -> Approximation | None:
    left_out = sorted(tiny.keys() & names_in(equation.expression))
    if not left_out or equation.denominator is not S.One or not equation.stages:
        return None
    zeros = dict.fromkeys(left_out, S.Zero)
    inputs, outputs = (
        tuple(
            Term(term.stream, rest)
            for term in side
            if (rest := substitute(term.expression, zeros)) is not S.Zero
        )
        for side in (equation.inputs, equation.outputs)
    )
    reasons = {plant.layout.variables[name].place: tiny[name].reason for name in left_out}
    result = replace(equation, inputs=inputs, outputs=outputs, neglected=tuple(reasons), simplified=None)
    if not inputs or not outputs or result.expression is S.Zero:
        return None
    kept = {term.stream for term in inputs + outputs}
    for term in equation.inputs + equation.outputs:
        # Little water may hold much of a component, so a word on the water says nothing of the load.
        unproved = any(not tiny[name].amount for name in names_in(term.expression) & tiny.keys())
        if term.stream not in kept and unproved and (term.stream, equation.quantity) not in plant.negligible:
            return None
    if not _hardly_shifts(
        equation, result, {name: tiny[name].amount for name in left_out}, typical, _allowance(plant)
    ):
        return None
    return Approximation(result, tuple(f"{spoken(stream)}: {reason}" for stream, reason in reasons.items()))


def _hardly_shifts(
    exact: Equation, approximate: Equation, amounts: Mapping[str, float], typical: Typical, allowance: float
) -> bool:
    slopes = coefficients(exact.expression, amounts)
    shift = 0.0
    for name, amount in amounts.items():
        slope = typical_value(slopes.get((name,), S.Zero), typical) if amount else 0.0
        if slope is None:
            return False
        shift += abs(slope) * amount
    sides = [
        [typical_value(term.expression, typical) for term in side]
        for side in (approximate.inputs, approximate.outputs)
    ]
    small, large = sorted(sum(filter(None, side)) for side in sides)
    closes = small >= _LEAST_CLOSURE * large or any(None in side for side in sides)
    return not shift or (closes and shift <= allowance * large)
