"""The daily table while it is screened, and what has been found in it so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from offbalance.detection.finding import Finding, Suspect, spoken_day
from offbalance.detection.plausibility.trailing import NORMAL_DECILE, earlier_quantiles
from offbalance.plant.layout import Stream
from offbalance.plant.model import Instrument, Plant
from offbalance.plant.units import Dimension

IN_DOUBT = "in_doubt"  # the flag of a value that waits for the next sample

Rows = Sequence[int] | np.ndarray


@dataclass(eq=False)
class Column:
    """One instrument's values in internal units. A row is a calendar day."""

    instrument: Instrument
    stream: Stream | None  # None for what a tank holds
    recorded: np.ndarray
    trusted: np.ndarray
    flags: np.ndarray
    stuck_at: list[tuple[int, float]] = field(default_factory=list)  # row of the finding, and value

    @property
    def name(self) -> str:
        return self.instrument.name

    @property
    def label(self) -> str:
        return self.instrument.label

    @property
    def is_concentration(self) -> bool:
        return self.instrument.variable.dimension is Dimension.CONCENTRATION

    @property
    def is_flow(self) -> bool:
        return self.instrument.variable.dimension is Dimension.FLOW

    @property
    def leaves_plant(self) -> bool:
        return self.stream is not None and self.stream.target is None

    @property
    def leaves_dry(self) -> bool:
        """Whether it leaves the plant without water, as gas does. No pump sets or stops such a stream."""
        return self.stream is not None and not self.stream.wet and self.leaves_plant

    @cached_property
    def written(self) -> np.ndarray:
        """The values as they stand in the user's file."""
        return self.recorded / self.instrument.unit.factor

    @cached_property
    def _deciles(self) -> np.ndarray:
        running = np.isfinite(self.recorded) & (self.recorded > 0)
        return earlier_quantiles(np.where(running, self.recorded, np.nan), (0.1, 0.5, 0.9))

    @property
    def usual(self) -> np.ndarray:
        """Per day, the median of the recent values above zero."""
        return self._deciles[1]

    @property
    def spread(self) -> np.ndarray:
        """Per day, the relative standard deviation of the recent values above zero."""
        return np.log(self._deciles[2] / self._deciles[0]) / (2 * NORMAL_DECILE)

    def samples(self) -> np.ndarray:
        """The rows whose values no check has withheld yet."""
        return np.flatnonzero(~np.isnan(self.trusted))

    def withhold(self, rows: Rows) -> None:
        """Keep values from the balances. The reason must have been known on each value's own day."""
        self.trusted[rows] = np.nan

    def flag(self, rows: Rows, reason: str) -> None:
        """Say, in hindsight, why values are set aside."""
        rows = np.asarray(rows, dtype=int)
        self.flags[rows[~np.isnan(self.recorded[rows]) & (self.flags[rows] == "")]] = reason

    def spoken(self, value: float) -> str:
        """A value in the plant file's unit. A code such as 9,999,999 keeps all its digits."""
        unit = self.instrument.unit
        written = value / unit.factor
        return f"{spoken_number(written, 10 if abs(written) >= 1e6 else 6)} {unit.text}"

    def roughly(self, value: float) -> str:
        unit = self.instrument.unit
        return f"{spoken_number(value / unit.factor)} {unit.text}"


def spoken_number(number: float, digits: int = 3) -> str:
    """A rounded number with thousands marks, and with an exponent only if it would not fit otherwise."""
    return f"{float(f'{number:.{digits}g}') + 0.0:,.12g}"


def spoken_list(words: Sequence[str], most: int = 4) -> str:
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


@dataclass(frozen=True)
class Span:
    """The rows of a finding. `last` is None while it lasts."""

    first: int
    detected: int
    last: int | None


class Record:
    def __init__(self, plant: Plant, table: pd.DataFrame) -> None:
        self.plant = plant
        self._days = table.index
        self.length = len(table)
        streams = {stream.name: stream for stream in plant.layout.streams}
        self.columns: dict[str, Column] = {}
        for name, values in zip(table.columns, table.to_numpy(dtype=float).T, strict=True):
            instrument = plant.instruments[name]
            flags = np.full(len(values), "", dtype=object)
            stream = streams.get(instrument.variable.place)
            self.columns[name] = Column(instrument, stream, values.copy(), values.copy(), flags)
        self.findings: list[Finding] = []
        self.notes: list[str] = []
        self._explained: dict[str, list[Span]] = {name: [] for name in self.columns}

    def day(self, row: int) -> date:
        return self._days[row].date()

    def spoken_day(self, row: int) -> str:
        return spoken_day(self.day(row))

    def rows(self, span: Span) -> np.ndarray:
        return np.arange(span.first, self.length if span.last is None else span.last + 1)

    def during(self, span: Span) -> str:
        """When something happened, to end a sentence with."""
        first = self.spoken_day(span.first)
        if span.last is None:
            return f"since {first}"
        return f"on {first}" if span.last == span.first else f"from {first} to {self.spoken_day(span.last)}"

    def explain(self, columns: Sequence[Column], span: Span) -> None:
        """Keep later checks from reporting what these columns read before a fault was recognised."""
        for column in columns:
            self._explained[column.name].append(span)

    def is_explained(self, name: str, span: Span) -> bool:
        """Whether a span begins in the first days of a fault that has been reported by its detection."""
        return any(
            known.first <= span.first <= known.detected <= span.detected for known in self._explained[name]
        )

    def report(
        self,
        kind: str,
        span: Span,
        suspects: Sequence[Column | Suspect],
        summary: str,
        advice: str,
        balances: Sequence[str] = (),
    ) -> None:
        """Add a finding, unless an earlier one explains it."""
        named = tuple(one if isinstance(one, Suspect) else Suspect(one.name) for one in suspects)
        if self.is_explained(named[0].variable, span):
            return
        end = None if span.last is None else self.day(span.last)
        start, detected_on = self.day(span.first), self.day(span.detected)
        self.findings.append(Finding(kind, start, detected_on, end, named, summary, advice, tuple(balances)))


def reads(span: Span) -> str:
    """The verb that goes with `Record.during`."""
    return "has read" if span.last is None else "read"
