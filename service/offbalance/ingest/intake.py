"""What was read: the daily readings with their provenance, and what the user should know."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"[=@]|[-+](?![\d.,]+$)")


@dataclass(frozen=True)
class Intake:
    readings: pd.DataFrame
    """A row per variable and day: day, variable, value, censored, raw, source, cell."""
    variables: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """What was lost or is in doubt."""
    notes: tuple[str, ...] = ()
    """How the files were understood, and what in them was not used."""
    listed_days: pd.DatetimeIndex = field(default_factory=lambda: pd.DatetimeIndex([]))
    """The days that have a row in the files, with or without a value."""

    def table(self) -> pd.DataFrame:
        """A row per day in the files and a column per measured variable, in the plant file's units."""
        read, columns = pd.DatetimeIndex(self.readings["day"]), pd.Index(self.variables)
        # Forms are often dated to the end of the month or the year in advance.
        days = read.unique().sort_values().union(self.listed_days[self.listed_days < read.max()])
        values = np.full((len(days), len(columns)), np.nan)
        values[days.get_indexer(read), columns.get_indexer(self.readings["variable"])] = self.readings[
            "value"
        ]
        return pd.DataFrame(values, days.rename("date"), columns)

    def table_csv(self) -> str:
        return self.table().to_csv(float_format="%.15g", lineterminator="\n")

    def cells_csv(self) -> str:
        rows = self.readings.sort_values("day", kind="stable").rename(columns={"day": "date"})
        for key in ("raw", "source", "cell"):
            # A spreadsheet would run such a text as a formula.
            rows[key] = [f"'{text}" if _FORMULA.match(text) else text for text in rows[key]]
        return rows.to_csv(index=False, float_format="%.15g", lineterminator="\n")
