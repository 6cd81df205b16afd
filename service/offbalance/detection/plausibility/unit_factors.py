"""The factors by which a column jumps when it is written in another unit."""

import math
from dataclasses import dataclass

from offbalance.plant.units import Dimension, Unit, parse_unit

# The commoner units come first, and win when two fit.
_UNITS = {
    Dimension.FLOW: ("m3/d", "m3/h", "L/s", "ML/d", "m3/s", "L/d", "MGD", "gpm", "gpd", "L/min", "L/h"),
    Dimension.CONCENTRATION: ("mg/L", "g/L", "% solids", "ug/L"),
    Dimension.LOAD: ("kg/d", "t/d", "kg/h", "g/d"),
    Dimension.MASS: ("kg", "t"),
}
_POWERS_OF_TEN = (10.0, 0.1, 100.0, 0.01, 1e3, 1e-3)
LEAST_FACTOR = 3.0  # a smaller jump is as likely a change in the plant or a fault of the instrument


@dataclass(frozen=True)
class UnitFactor:
    factor: float  # of the numbers now over the numbers before
    unit: str | None  # None for a decimal point that has moved


def nearest_unit(unit: Unit, ratio: float, is_strict: bool = False) -> UnitFactor | None:
    """The other unit that would explain numbers `ratio` times their usual size."""
    if ratio <= 0:
        return None
    # A conductivity is filed as a concentration, but has other units.
    names = () if unit.text.lower().endswith(("/cm", "/m")) else _UNITS.get(unit.dimension, ())
    candidates = [UnitFactor(unit.factor / parse_unit(name, unit.dimension).factor, name) for name in names]
    candidates += [UnitFactor(power, None) for power in _POWERS_OF_TEN]
    # The days since the jump may be wet or dry ones, so the fit is loose, more so for a large factor.
    for leeway in (0.1,) if is_strict else (0.1, 0.25):
        for candidate in candidates:
            size = abs(math.log(candidate.factor))
            allowed = min(leeway * size, 4 * leeway) if size > math.log(6) else 0.15
            if size > math.log(LEAST_FACTOR) and abs(math.log(ratio / candidate.factor)) < allowed:
                return candidate
    return None
