"""Units of measure as operators write them, converted to m³/d, g/m³ and kg/d."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from enum import StrEnum

from offbalance.errors import InputError, did_you_mean

# Oxidising a mole of methane takes 64 g of oxygen; a mole fills 22.414 L at 0 °C and 1 atm.
COD_PER_METHANE = 64 / 22.414  # kg/m³


class Dimension(StrEnum):
    FLOW = "flow"  # m³/d
    CONCENTRATION = "concentration"  # g/m³
    LOAD = "load"  # kg/d
    VOLUME = "volume"  # m³
    MASS = "mass"  # kg
    TIME = "time"  # d
    TEMPERATURE = "temperature"  # °C


@dataclass(frozen=True)
class Unit:
    """A unit as written, and the factor that takes a value in it to the internal unit."""

    text: str
    dimension: Dimension
    factor: float
    period: float | None = None  # the days in a rate's denominator; None for anything but a rate


_GALLON, _POUND, _CUBIC_FOOT = 0.003785411784, 0.45359237, 0.028316846592
_VOLUMES = {
    "m3": 1.0, "cbm": 1.0, "nm3": 1.0, "l": 1e-3, "kl": 1.0, "gal": _GALLON, "kgal": 1e3 * _GALLON,
    "mgal": 1e6 * _GALLON, "ft3": _CUBIC_FOOT, "cf": _CUBIC_FOOT, "gallons": _GALLON, "scf": _CUBIC_FOOT,
    "м3": 1.0, "л": 1e-3,
}  # fmt: skip
_MASSES = {
    "ug": 1e-9, "mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "tonnes": 1e3, "lb": _POUND, "lbs": _POUND,
    "мг": 1e-6, "г": 1e-3, "кг": 1.0,
}  # fmt: skip
_TIMES = {
    "s": 1 / 86400, "sec": 1 / 86400, "min": 1 / 1440, "h": 1 / 24, "hr": 1 / 24, "hours": 1 / 24,
    "d": 1.0, "day": 1.0, "days": 1.0, "week": 7.0, "weeks": 7.0, "hour": 1 / 24, "std": 1 / 24,
    "uur": 1 / 24, "ч": 1 / 24, "tag": 1.0, "dag": 1.0, "j": 1.0, "jour": 1.0, "dia": 1.0, "día": 1.0,
    "сут": 1.0, "日": 1.0,
}  # fmt: skip
_THOUSANDS = re.compile(
    r"(?:[x×*] ?)?(?:1[,. ]?000|10³|10\^3|千|tsd\.?|thousand|mil )\s*((?:m[3³]|㎥|gal|lb|kg).{0,10})",
    re.IGNORECASE,
)
_CONCENTRATION = Dimension.CONCENTRATION
_SHORT = {
    "mgd": "MG/d", "gpd": "gal/d", "gph": "gal/h", "gpm": "gal/min", "cfs": "ft3/s", "mld": "ML/d",
    "lps": "L/s", "m3d": "m3/d", "m3h": "m3/h", "m3s": "m3/s", "mgl": "mg/L", "kgd": "kg/d",
}  # fmt: skip
_NAMED = {
    "ppm": (_CONCENTRATION, 1.0), "ppb": (_CONCENTRATION, 1e-3),
    # Shares of a sludge's mass, at the density of water.
    "%": (_CONCENTRATION, 1e4), "%solids": (_CONCENTRATION, 1e4), "%ts": (_CONCENTRATION, 1e4),
    "%ds": (_CONCENTRATION, 1e4), "g/kg": (_CONCENTRATION, 1e3), "mg/kg": (_CONCENTRATION, 1.0),
    "kg/kg": (_CONCENTRATION, 1e6), "%tr": (_CONCENTRATION, 1e4),
    # Conductivity mixes like a concentration, so it serves as a tracer.
    "us/cm": (_CONCENTRATION, 1.0), "ms/cm": (_CONCENTRATION, 1e3), "ms/m": (_CONCENTRATION, 10.0),
    "ds/m": (_CONCENTRATION, 1e3), "umho/cm": (_CONCENTRATION, 1.0),
    "°c": (Dimension.TEMPERATURE, 1.0), "degc": (Dimension.TEMPERATURE, 1.0),
}  # fmt: skip
_EXAMPLES = {
    Dimension.FLOW: ["m3/d", "m3/h", "m3/s", "L/s", "ML/d", "MGD", "gpd", "gpm"],
    Dimension.CONCENTRATION: ["mg/L", "g/L", "g/m3", "kg/m3", "% solids", "uS/cm", "mS/cm"],
    Dimension.LOAD: ["kg/d", "kg/h", "t/d", "lb/d", "m3 CH4/d"],
    Dimension.VOLUME: ["m3", "L", "ML", "gal", "MG"],
    Dimension.MASS: ["kg", "t", "lb"],
    Dimension.TIME: ["d", "h", "min", "s"],
    Dimension.TEMPERATURE: ["degC"],
}
# In a daily table, an amount is that day's amount.
_PER_DAY = {Dimension.VOLUME: Dimension.FLOW, Dimension.MASS: Dimension.LOAD}


def _amount(word: str, per_volume: bool) -> tuple[Dimension, float] | None:
    """The numerator of a unit. Case matters only where it parts mega from milli."""
    lower = word.lower()
    if lower == "ml":
        return Dimension.VOLUME, 1e3 if word[0] == "M" else 1e-6
    if word == "MG" and not per_volume:
        return Dimension.VOLUME, 1e6 * _GALLON
    if word == "Mg" and not per_volume:
        return Dimension.MASS, 1e3
    if lower.endswith("ch4") and lower[:-3] in _VOLUMES:
        return Dimension.MASS, _VOLUMES[lower[:-3]] * COD_PER_METHANE
    for dimension, table in (
        (Dimension.VOLUME, _VOLUMES),
        (Dimension.MASS, _MASSES),
        (Dimension.TIME, _TIMES),
    ):
        if lower in table:
            return dimension, table[lower]
    return None


def recognise_unit(text: str) -> Unit | None:
    """The unit that a text names, or None."""
    if (thousands := _THOUSANDS.fullmatch(text.strip())) and (unit := recognise_unit(thousands[1])):
        return replace(unit, text=text, factor=unit.factor * 1000)
    plain = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", text)).replace("μ", "u")
    plain = re.sub(r"[·.]?(d|h|s|l|L)[-−]1$", r"/\1", _SHORT.get(plain.lower(), plain))  # as in "mg L-1"
    if plain.lower() in _NAMED:
        return Unit(text, *_NAMED[plain.lower()])
    top, slash, bottom = plain.partition("/")
    bottom = bottom.lower()
    amount = _amount(top, per_volume=bottom in _VOLUMES)
    if amount is None:
        return None
    dimension, factor = amount
    if not slash:
        return Unit(text, dimension, factor)
    if bottom in _TIMES and dimension in _PER_DAY:
        return Unit(text, _PER_DAY[dimension], factor / _TIMES[bottom], _TIMES[bottom])
    if bottom in _VOLUMES and dimension is Dimension.MASS:
        return Unit(text, Dimension.CONCENTRATION, 1e3 * factor / _VOLUMES[bottom])
    return None


def parse_unit(text: str, dimension: Dimension) -> Unit:
    """The unit that a text names, which must measure the given dimension."""
    unit = recognise_unit(text)
    if unit is None:
        raise InputError(f'unknown unit "{text}".{did_you_mean(text, _EXAMPLES[dimension])}')
    if _PER_DAY.get(unit.dimension) is dimension:
        return Unit(text, dimension, unit.factor)
    if (unit.dimension, dimension) == (Dimension.TEMPERATURE, Dimension.CONCENTRATION):
        return Unit(text, dimension, unit.factor)  # heat mixes like a concentration
    if unit.dimension is not dimension:
        raise InputError(
            f'"{text}" measures a {unit.dimension}, but a {dimension} is needed here. '
            f"Use a unit such as {', '.join(_EXAMPLES[dimension][:4])}."
        )
    return unit


def split_quantity(value: str | float) -> tuple[float, str]:
    """The number and the unit (possibly empty) of a text such as "8000 m3"."""
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s,.'].*?)?\s*", str(value))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(
            f'cannot read "{value}" as a number and its unit. '
            'Write it with a decimal point and no thousands mark, like "8000 m3" or "2.5 %".'
        )
    return float(match[1]), match[2] or ""


def parse_quantity(value: str | float, dimension: Dimension, default: Unit | None = None) -> float:
    """A text such as "8000 m3" in the internal unit. A bare number needs a default unit."""
    number, text = split_quantity(value)
    if text:
        return number * parse_unit(text, dimension).factor
    if default is None:
        raise InputError(f'"{value}" needs a unit, such as "{value} {_EXAMPLES[dimension][0]}".')
    return number * default.factor


def parse_share(value: str | float) -> float:
    """A share written as "5 %" or as 0.05."""
    number, text = split_quantity(value)
    if text not in ("", "%") or number < 0:
        raise InputError(f'cannot read "{value}" as a share. Write it like "5 %".')
    if not text and number >= 1:
        raise InputError(f'"{number:g}" would be {number:.0%}. Did you mean "{number:g} %"?')
    return number / 100 if text else number
