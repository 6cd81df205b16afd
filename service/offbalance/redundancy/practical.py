"""The equations that are worth charting."""

from collections.abc import Mapping

from offbalance.plant.model import Plant
from offbalance.redundancy.engine import derive
from offbalance.redundancy.equation import Equation


def practical_equations(plant: Plant, typical: Mapping[str, float]) -> tuple[Equation, ...]:
    return derive(plant.layout, plant.measured).equations


def approximate_equations(plant: Plant, typical: Mapping[str, float]) -> tuple[Equation, ...]:
    return ()
