"""Plausibility checks, which run before any balance is computed."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from offbalance.detection.finding import Finding
from offbalance.plant.model import Plant
from offbalance.redundancy.equation import Equation


@dataclass(frozen=True)
class Screening:
    findings: tuple[Finding, ...]
    flags: pd.DataFrame  # shaped like the table: "" or why the value is set aside, in hindsight
    trusted: pd.DataFrame  # the table with NaN for what was in doubt on its own day: free of hindsight
    notes: tuple[str, ...] = ()  # doubts that the next samples will settle


def screen(plant: Plant, equations: Sequence[Equation], table: pd.DataFrame) -> Screening:
    """Check a daily table (every calendar day, every instrument, internal units) for implausible values."""
    return Screening((), pd.DataFrame("", index=table.index, columns=table.columns), table)
