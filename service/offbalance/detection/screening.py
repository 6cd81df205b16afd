"""Plausibility checks, which run before any balance is computed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from offbalance.detection.finding import Finding
from offbalance.detection.plausibility.bounds import find_bounds
from offbalance.detection.plausibility.copies import find_copies
from offbalance.detection.plausibility.gaps import find_gaps
from offbalance.detection.plausibility.impossible import find_impossible
from offbalance.detection.plausibility.jumps import find_jumps
from offbalance.detection.plausibility.record import Record
from offbalance.detection.plausibility.repeats import withhold_repeats
from offbalance.detection.plausibility.spikes import find_spikes
from offbalance.detection.plausibility.stuck import find_stuck
from offbalance.detection.plausibility.swaps import find_swaps
from offbalance.detection.plausibility.together import join_simultaneous
from offbalance.detection.plausibility.witnesses import Witnesses
from offbalance.detection.plausibility.zeros import find_long_zeros
from offbalance.plant.model import Plant
from offbalance.redundancy.equation import Equation


@dataclass(frozen=True)
class Screening:
    findings: tuple[Finding, ...]
    flags: pd.DataFrame  # shaped like the table: "" or why the value is set aside, in hindsight
    trusted: pd.DataFrame  # the table with NaN for what was in doubt on its own day: free of hindsight
    notes: tuple[str, ...] = ()  # doubts that the next samples will settle, and what is no finding


def screen(plant: Plant, equations: Sequence[Equation], table: pd.DataFrame) -> Screening:
    """Check a daily table (every calendar day, every instrument, internal units) for implausible values."""
    record = Record(plant, table)
    # Gaps, zeros and negative values give NaN in ratios and logarithms, and NaN passes no test.
    with np.errstate(all="ignore"):
        _run_checks(record, equations)
    columns = record.columns.items()
    return Screening(
        join_simultaneous(plant, record.findings),
        pd.DataFrame({name: column.flags for name, column in columns}, table.index, dtype=object),
        pd.DataFrame({name: column.trusted for name, column in columns}, table.index),
        tuple(record.notes),
    )


def _run_checks(record: Record, equations: Sequence[Equation]) -> None:
    """Each check sees only what the earlier ones have left, so that one cause gives one finding."""
    find_gaps(record)
    find_impossible(record)
    witnesses = Witnesses(record, equations)
    for check in (find_copies, find_swaps, find_stuck, find_jumps, find_long_zeros):
        check(record, witnesses)
        witnesses.forget_withheld()
    # The finer checks need to know how the balances scatter without the gross faults.
    witnesses = Witnesses(record, equations)
    for check in (find_bounds, withhold_repeats, find_spikes):
        check(record, witnesses)
