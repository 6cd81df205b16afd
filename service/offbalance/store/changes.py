"""Compares what a source delivers now with the stored readings."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

KEY = ["day", "variable"]
_ROUNDING = 1e-9  # relative; a daily mean summed in another order is no correction


@dataclass(frozen=True)
class Changes:
    new: pd.DataFrame
    corrected: pd.DataFrame
    moved: pd.DataFrame  # unchanged values whose file no longer delivers them, but another does
    retracted: pd.DataFrame  # day and variable of values that were deleted at the source
    overruled: pd.DataFrame  # values that differ from those of a source that takes precedence


def compare(
    stored: pd.DataFrame, delivered: pd.DataFrame, source_id: int, stronger: Collection[int]
) -> Changes:
    """`stored` has day, variable, value, censored, source and source_id; `stronger` sources keep theirs."""
    both = delivered.merge(stored, on=KEY, how="left", suffixes=("", "_stored"))
    known = both["value_stored"].notna()
    same = known & np.isclose(both["value"], both["value_stored"], rtol=_ROUNDING, atol=0)
    same &= both["censored"] == both["censored_stored"]
    kept = both["source_id"].isin(stronger)
    in_place = (both["source_id"] == source_id) & both["source_stored"].isin(delivered["source"].unique())
    rows = both[list(delivered.columns)]
    return Changes(
        new=rows[~known],
        corrected=rows[known & ~same & ~kept],
        moved=rows[same & ~kept & ~in_place],
        retracted=_retracted(stored[stored["source_id"] == source_id], delivered),
        overruled=rows[known & ~same & kept],
    )


def _retracted(stored: pd.DataFrame, delivered: pd.DataFrame) -> pd.DataFrame:
    """Values missing from a file that still covers their day, of a variable that still arrives.

    A file that is archived, cut short or overwritten with later days takes nothing back, and neither does
    a renamed column.
    """
    spans = delivered.groupby("source", as_index=False).agg(first=("day", "min"), last=("day", "max"))
    rows = stored[stored["variable"].isin(delivered["variable"].unique())].merge(spans, on="source")
    covered = rows.loc[rows["day"].between(rows["first"], rows["last"]), KEY]
    found = covered.merge(delivered[KEY], on=KEY, how="left", indicator=True)
    return found.loc[found["_merge"] == "left_only", KEY]
