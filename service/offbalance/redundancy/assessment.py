"""All that `offbalance equations` says about a plant."""

from dataclasses import dataclass, replace
from itertools import islice

from offbalance.plant.layout import Variable
from offbalance.plant.model import Instrument, Plant, default_label
from offbalance.plant.planning import default_planning
from offbalance.plant.units import Dimension, Unit
from offbalance.redundancy.additions import Addition, cheapest_sets, single_additions
from offbalance.redundancy.ceilings import ceilings
from offbalance.redundancy.conditioning import Rating, rate
from offbalance.redundancy.engine import Derivation, derive
from offbalance.redundancy.formula import GRAMS_PER_KG
from offbalance.redundancy.minimal import minimal_equations
from offbalance.redundancy.network import minimal_cuts
from offbalance.redundancy.practical import Ratings, merit, rate_equations
from offbalance.redundancy.typical import Typical, typical_value, with_stated
from offbalance.redundancy.verifiability import Verifiability, verifiability

MOST_CUTS = 2000
_SINGLES_SHOWN = 10
# Rating an addition derives the plant anew: this over its number of variables is how many are rated.
_RATING_EFFORT = 4000


@dataclass(frozen=True)
class Advice:
    addition: Addition
    verifiable: tuple[str, ...] | None  # instruments that become so in practice; None if that was not rated

    @property
    def gain(self) -> tuple[str, ...]:
        return self.addition.redundant if self.verifiable is None else self.verifiable


@dataclass(frozen=True)
class Listing:
    """What is known only when all minimal equations are asked for."""

    complete: bool
    cuts: int | None  # None if there are more than MOST_CUTS


@dataclass(frozen=True)
class Assessment:
    plant: Plant
    derivation: Derivation
    ratings: Ratings
    equations: tuple[Rating, ...]  # the default or the minimal ones, best first
    instruments: tuple[Verifiability, ...]
    singles: tuple[Advice, ...]
    sets: tuple[Advice, ...]
    lacking: tuple[str, ...]  # redundant instruments without a typical value
    listing: Listing | None


def assess(plant: Plant, typical: Typical, every: bool = False) -> Assessment:
    typical = with_stated(plant, typical)
    derivation = derive(plant.layout, plant.measured)
    ratings = rate_equations(plant, typical)
    instruments = verifiability(plant, ratings.practical, typical)
    equations, listing = ratings.exact, None
    if every:
        minimal = minimal_equations(derivation)
        equations = tuple(rate(plant, equation, typical) for equation in minimal.equations)
        cuts = sum(1 for _ in islice(minimal_cuts(plant.layout), MOST_CUTS + 1))
        listing = Listing(minimal.complete, cuts if cuts <= MOST_CUTS else None)
    layout, measured = plant.layout, plant.measured
    costs = {name: one.cost for name, one in (plant.planning or default_planning(layout)).candidates.items()}
    singles = _advise(
        plant, typical, instruments, single_additions(layout, measured, costs | _gas_loads(plant))
    )
    sets = _advise(plant, typical, instruments, cheapest_sets(layout, measured, costs))
    singles.sort(key=lambda advice: -len(advice.gain))
    return Assessment(
        plant=plant,
        derivation=derivation,
        ratings=ratings,
        equations=tuple(sorted(equations, key=merit)),
        instruments=instruments,
        singles=tuple(advice for advice in singles if advice.gain or advice.addition.redundant)[
            :_SINGLES_SHOWN
        ],
        sets=tuple(sets),
        lacking=tuple(name for name in derivation.redundant if name not in typical),
        listing=listing,
    )


def _gas_loads(plant: Plant) -> dict[str, float]:
    """Unless the plant file lists candidates, these are worth a mention; but few of them can be measured."""
    dry = {stream.name for stream in plant.layout.streams if not stream.wet and plant.planning is None}
    return {name: 1.0 for name, variable in plant.layout.variables.items() if variable.place in dry}


def _advise(
    plant: Plant, typical: Typical, now: tuple[Verifiability, ...], additions: list[Addition]
) -> list[Advice]:
    rated = _RATING_EFFORT // max(len(plant.layout.variables), 1)
    return [
        Advice(addition, _gain_in_practice(plant, typical, now, addition) if index < rated else None)
        for index, addition in enumerate(additions)
    ]


def _gain_in_practice(
    plant: Plant, typical: Typical, now: tuple[Verifiability, ...], addition: Addition
) -> tuple[str, ...] | None:
    """Installs the addition, reading what the other instruments imply for it, and rates the plant again."""
    if not typical or any(name not in typical for name in addition.redundant):
        return None
    if not addition.redundant and all(one.verifiable for one in now if one.redundant):
        return ()
    values = dict(typical)
    for name in addition.variables:
        variable = plant.layout.variables[name]
        if name not in values:
            if not (value := _implied(plant, variable, values)):
                return None
            values[name] = value
        plant = replace(plant, instruments={**plant.instruments, name: _new_instrument(variable)})
    ratings = (rate(plant, equation, values) for equation in derive(plant.layout, plant.measured).equations)
    after = verifiability(plant, [one for one in ratings if one.practical and one.effects], values)
    before = {one.variable for one in now if one.verifiable}.union(addition.variables)
    return tuple(one.variable for one in after if one.verifiable and one.variable not in before)


def _implied(plant: Plant, variable: Variable, typical: Typical) -> float | None:
    value = typical_value(derive(plant.layout, plant.measured).solution(variable.name), typical)
    if value is None or variable.dimension is Dimension.CONCENTRATION:
        return value
    # A small flow that is found as a difference of large ones is mostly the meters' error.
    ceiling = ceilings(plant, typical).get((variable.place, variable.quantity))
    if ceiling and not 0 < value < ceiling.amount:
        value = ceiling.amount
    return value / GRAMS_PER_KG if variable.dimension is Dimension.LOAD else value


def _new_instrument(variable: Variable) -> Instrument:
    return Instrument(variable, Unit("", variable.dimension, 1.0), default_label(variable))
