"""What was read: the daily readings with their provenance, and what the user should know."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Intake:
    readings: pd.DataFrame
    """A row per variable and day: day, variable, value, censored, raw, source, cell."""
    variables: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def table(self) -> pd.DataFrame:
        """A row per day with a value and a column per measured variable, in the plant file's units."""
        table = self.readings.pivot(index="day", columns="variable", values="value")
        return table.reindex(columns=list(self.variables)).rename_axis(index="date", columns=None)
