"""Estimates rarely sampled sludge concentrations from the solids that are measured daily."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from offbalance.plant.model import Plant


@dataclass(frozen=True)
class Estimate:
    """One variable's estimates. Arrays have an entry per day, NaN where sampled or not estimated.

    Each day's entries rest only on samples up to that day.
    """

    variable: str
    values: np.ndarray
    scatter: np.ndarray  # relative standard deviation of a true value around the fitted line
    fit_error: np.ndarray  # relative standard error of the line, which all days up to the next sample share
    sources: Mapping[str, np.ndarray]  # per solids variable, the relative change per relative change of it
    summary: str  # the latest fit in an engineer's words, with any warning

    def to_dict(self) -> dict[str, Any]:
        return {"variable": self.variable, "summary": self.summary}


def estimate_composition(plant: Plant, table: pd.DataFrame) -> tuple[Estimate, ...]:
    return ()
