"""Converts from a unit that a file states to the one in the plant file."""

import re

from offbalance.plant.model import Instrument
from offbalance.plant.units import Dimension, Unit, recognise_unit

_AMOUNTS = {Dimension.VOLUME: Dimension.FLOW, Dimension.MASS: Dimension.LOAD}


def written_unit(instrument: Instrument) -> Unit:
    """The instrument's unit as a logger would know it, before a density or a methane share applies."""
    return _without_gas(instrument.unit.text) or instrument.unit


def _without_gas(text: str) -> Unit | None:
    return recognise_unit(re.sub(r"\s*CH[4₄]", "", text, flags=re.IGNORECASE))


def is_amount(unit: Unit) -> bool:
    return unit.dimension in _AMOUNTS


def conversion(stated: Unit, instrument: Instrument) -> float | None:
    """The factor to the instrument's unit, or None if there is none. An amount counts as a day's."""
    own, stated = written_unit(instrument), _without_gas(stated.text) or stated
    # Files often have all capitals or none, which turns mega into milli.
    if stated.text.replace(" ", "").casefold() == own.text.replace(" ", "").casefold():
        return 1.0
    if _AMOUNTS.get(stated.dimension, stated.dimension) is not _AMOUNTS.get(own.dimension, own.dimension):
        return None
    return float(f"{stated.factor / own.factor:.14g}")
