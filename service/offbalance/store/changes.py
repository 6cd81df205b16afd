"""Compares what a source delivers now with the stored readings."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

_ROUNDING = 1e-9  # relative; a daily mean summed in another order is no correction


@dataclass(frozen=True)
class Changes:
    new: pd.DataFrame
    corrected: pd.DataFrame
    moved: pd.DataFrame  # unchanged values whose file no longer delivers them, but another does
    retracted: pd.DataFrame  # stored values that were deleted at the source
    overruled: pd.DataFrame  # values that differ from those of a source that takes precedence
    result: pd.DataFrame  # the stored readings once these changes are saved


@dataclass(frozen=True)
class Origin:
    source_id: int
    stronger: Collection[int] = ()  # the sources whose values count where they differ
    files: Collection[str] = ()  # the names of the source's files


def compare(
    stored: pd.DataFrame, revisions: pd.DataFrame, delivered: pd.DataFrame, origin: Origin
) -> Changes:
    """`stored` and `revisions` have day, variable, value, censored, source and source_id."""
    source_id = origin.source_id
    delivered = delivered.assign(source_id=source_id)
    positions = _positions(stored, delivered)
    known = positions >= 0
    again, positions = delivered[known], positions[known]
    earlier = stored.iloc[positions]
    same = np.isclose(again["value"], earlier["value"], rtol=_ROUNDING, atol=0)
    same &= again["censored"].to_numpy() == earlier["censored"].to_numpy()
    kept = earlier["source_id"].isin(list(origin.stronger)).to_numpy()
    in_place = (earlier["source_id"] == source_id) & earlier["source"].isin(delivered["source"].unique())
    rewritten = ~kept & ~(same & in_place.to_numpy())
    rewritten[rewritten] = ~_is_echo(again[rewritten], earlier[rewritten], revisions, origin.files)
    absent = stored.drop(earlier.index)
    retracted = _retracted(absent[absent["source_id"] == source_id], delivered)
    untouched = stored.drop(earlier.index[rewritten].union(retracted.index))
    parts = [part[stored.columns] for part in (untouched, again[rewritten], delivered[~known]) if len(part)]
    return Changes(
        new=delivered[~known],
        corrected=again[rewritten & ~same],
        moved=again[rewritten & same],
        retracted=retracted,
        overruled=again[kept & ~same],
        result=pd.concat(parts or [untouched], ignore_index=True),
    )


def _positions(stored: pd.DataFrame, delivered: pd.DataFrame) -> np.ndarray:
    """Where each delivered reading stands among the stored ones, or -1. A merge takes ten times as long."""
    variables, names = pd.factorize(np.concatenate([stored["variable"], delivered["variable"]]))
    days = np.concatenate([stored["day"], delivered["day"]]).astype("datetime64[D]").astype(np.int64)
    keys = days * len(names) + variables
    return pd.Index(keys[: len(stored)]).get_indexer(keys[len(stored) :])


def _is_echo(
    delivered: pd.DataFrame, stored: pd.DataFrame, revisions: pd.DataFrame, files: Collection[str]
) -> np.ndarray:
    """Whether a file only repeats a value that another file, which is still there, has corrected.

    An export that grows each night is always the newest file, and would otherwise undo the correction.
    """
    columns = ["day", "variable", "value", "source"]
    replaced = pd.MultiIndex.from_frame(delivered[columns]).isin(pd.MultiIndex.from_frame(revisions[columns]))
    elsewhere = stored["source"].isin(list(files)) & (stored["source"] != delivered["source"].to_numpy())
    return replaced & elsewhere.to_numpy()


def _retracted(absent: pd.DataFrame, delivered: pd.DataFrame) -> pd.DataFrame:
    """Values missing from a file that still covers their day, of a variable that still arrives.

    A file that is archived, cut short or overwritten with later days takes nothing back, and neither does
    a renamed column.
    """
    spans = delivered.groupby("source")["day"].agg(["min", "max"]).reindex(absent["source"])
    covered = absent["day"].between(spans["min"].to_numpy(), spans["max"].to_numpy())
    return absent[covered & absent["variable"].isin(delivered["variable"].unique())]
