"""An error-free daily record as ordinary meters and a works laboratory would log it."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from offbalance.plant.model import SOLIDS, Instrument, Plant
from offbalance.plant.units import Dimension
from offbalance.simulation.faults import Fault, apply_faults

Sampling = Literal["daily", "sparse"]

# An instrument whose noise the plant file does not give draws its own from one of these spans.
_METER_NOISE, _LAB_NOISE = (0.015, 0.04), (0.04, 0.10)
_METER_GAPS, _LAB_GAPS = 0.005, 0.03  # shares of days without a value
_MOST_MEMORY = 0.4  # correlation of one day's error with the next day's
_LARGEST_OFFSET = 0.01
_TAIL = 6  # degrees of freedom of Student's t
_TYPOS = 0.002  # share of lab values with a slipped decimal point
_WORKING_DAYS, _THREE_DAYS = (0, 1, 2, 3, 4), (0, 2, 4)


def imperfect_record(
    plant: Plant,
    truth: pd.DataFrame,
    seed: int | Sequence[int],
    faults: Iterable[Fault] = (),
    sampling: Sampling = "daily",
    typos: bool = False,
) -> pd.DataFrame:
    """The plant's columns of `truth` with noise, small offsets, gaps and the faults, in the same units.

    Concentrations count as lab analyses. With sparse sampling the lab measures solids on working days
    and all else on three days a week. One seed gives the same noise whatever the faults and the sampling.
    """
    instruments = [instrument for name, instrument in plant.instruments.items() if name in truth]
    generators = np.random.default_rng(seed).spawn(len(instruments))
    columns = {
        instrument.name: _log(instrument, truth[instrument.name], generator, sampling, typos)
        for instrument, generator in zip(instruments, generators, strict=True)
    }
    return apply_faults(pd.DataFrame(columns, index=truth.index), faults)


def _log(
    instrument: Instrument, truth: pd.Series, random: np.random.Generator, sampling: Sampling, typos: bool
) -> np.ndarray:
    days = len(truth)
    is_lab = instrument.variable.dimension is Dimension.CONCENTRATION
    noise = random.uniform(*(_LAB_NOISE if is_lab else _METER_NOISE))
    if instrument.noise is not None or instrument.absolute_noise is not None:
        noise = instrument.starting_noise(float(truth.abs().mean()) * instrument.unit.factor)
    offset = random.uniform(-_LARGEST_OFFSET, _LARGEST_OFFSET)
    values = truth.to_numpy(float) * np.maximum(1 + offset + noise * _unit_errors(days, random), 0.05)
    values[random.random(days) < (_LAB_GAPS if is_lab else _METER_GAPS)] = np.nan
    if is_lab and typos:
        slipped = random.random(days) < _TYPOS
        values[slipped] *= random.choice([0.1, 10.0], slipped.sum())
    if is_lab and sampling == "sparse":
        sampled = _WORKING_DAYS if instrument.variable.quantity in SOLIDS else _THREE_DAYS
        values[~truth.index.day_of_week.isin(sampled)] = np.nan
    return values


def _unit_errors(days: int, random: np.random.Generator) -> np.ndarray:
    """Heavy-tailed errors of variance 1, each of which keeps a share of the one before."""
    memory = random.uniform(0, _MOST_MEMORY)
    fresh = random.standard_t(_TAIL, days) * np.sqrt((_TAIL - 2) / _TAIL)
    fading = memory ** np.arange(30)
    return np.convolve(fresh, fading)[:days] * np.sqrt(1 - memory**2)
