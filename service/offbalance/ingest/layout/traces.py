"""Cuts a table, wide or long, into traces: the cells that hold one measured thing over time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from offbalance.ingest.cells import vocabulary
from offbalance.ingest.cells.grid import Column, Grid, Integers
from offbalance.ingest.cells.vocabulary import fold
from offbalance.ingest.layout.names import Name, split_unit
from offbalance.ingest.layout.rows import (
    bad_quality,
    chosen_rows,
    sample_rows,
    sound_rows,
    without_dated_sums,
)
from offbalance.ingest.layout.tables import Table
from offbalance.ingest.layout.tags import (
    group_rows,
    holds_qualifiers,
    holds_units,
    tag_cells,
    tag_columns,
    value_columns,
)
from offbalance.ingest.layout.timeline import Timeline, best_timeline, find_timelines
from offbalance.ingest.remarks import Remarks, quoted
from offbalance.plant.reading import ReadingSettings
from offbalance.plant.units import Unit


@dataclass(frozen=True, eq=False)
class Trace:
    timeline: Timeline
    name: Name
    index: int  # the column of its values
    rows: Integers
    tagged: bool = False  # it shares its column with other tags
    unit_index: int | None = None  # the column with a unit per row
    qualifier_index: int | None = None  # the column that holds a "<" apart from its value

    @property
    def table(self) -> Table:
        return self.timeline.table

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @property
    def column(self) -> Column:
        return self.grid.columns[self.index]

    @property
    def unit(self) -> Unit | None:
        """The unit in its header, or else in its first row."""
        if self.name.unit or self.unit_index is None:
            return self.name.unit
        texts = self.grid.columns[self.unit_index].sample(self.rows, 1)
        return split_unit(f"[{texts[0]}]")[1] if texts else None

    @cached_property
    def places(self) -> tuple[str, ...]:
        return tuple(filter(None, (PurePath(self.grid.source).stem, self.grid.sheet)))

    @property
    def title(self) -> str:
        """What the user calls it within its table."""
        kind = "tag" if self.tagged else "row" if self.grid.turned else "column"
        return f"{kind} {quoted(str(self.name)) if self.name.parts else self.index + 1}"

    @property
    def place(self) -> str:
        return f"{self.grid.place}, {self.title}"

    def raws(self, rows: Integers) -> list[str]:
        texts = self.column.texts_at(rows)
        if self.qualifier_index is None:
            return texts
        marks = self.grid.columns[self.qualifier_index].texts_at(rows)
        return [f"{mark} {text}".strip() for mark, text in zip(marks, texts, strict=True)]

    def place_of(self, row: int) -> str:
        return f"{self.grid.place}, {self.grid.line(row)}, {self.title}"


def find_traces(
    table: Table, settings: ReadingSettings, wanted: Collection[str], remarks: Remarks
) -> list[Trace]:
    timelines = find_timelines(table, settings.date_column, remarks)
    timed = {index for dates in table.dates for index in dates.indexes}
    timed |= {index for timeline in timelines for index in timeline.indexes}
    free = [index for index in range(len(table.header)) if index not in timed]
    rows = chosen_rows(table, sound_rows(table, remarks), settings, remarks)
    main = best_timeline(timelines)
    keys = tag_columns(main, free, rows, wanted)
    if keys or main.shares_times:
        rows = sample_rows(table, rows, settings, remarks)
        # A column that only told controls from samples is no part of a name.
        keys = tag_columns(main, free, rows, wanted) or keys
    if keys:
        return list(_long(main, keys, [index for index in free if index not in keys], rows, settings))
    return list(_wide(timelines, free, without_dated_sums(table, rows, remarks)))


def _wide(timelines: list[Timeline], free: list[int], rows: Integers) -> Iterator[Trace]:
    table = timelines[0].table
    for index in free:
        if not table.header[index].parts and not table.samples[index]:
            continue
        timeline = next((line for line in reversed(timelines) if line.dates.index < index), timelines[0])
        own, right = rows, index + 1
        if right in free and fold(table.heading(right)).endswith(("quality", "qualitat", "status")):
            bad = bad_quality(table.grid.columns[right], rows)
            own = rows[~bad] if bad.any() else rows
        unit = right if right in free and holds_units(table, right) else None
        qualifier = index - 1 if index - 1 in free and holds_qualifiers(table, index - 1) else None
        yield Trace(timeline, table.header[index], index, own, unit_index=unit, qualifier_index=qualifier)


def _long(
    timeline: Timeline, keys: list[int], free: list[int], rows: Integers, settings: ReadingSettings
) -> Iterator[Trace]:
    table = timeline.table
    values = value_columns(table, free, settings.value_column)
    alone = len(values) == 1 and (
        table.is_headed(values[0], vocabulary.VALUE)
        or any(table.is_headed(key, vocabulary.TAG) for key in keys)
    )
    unit = next((index for index in free if len(values) == 1 and holds_units(table, index)), None)
    qualifier = next((index for index in free if len(values) == 1 and holds_qualifiers(table, index)), None)
    columns = [tag_cells(table, key, rows) for key in keys]
    for members in group_rows(columns):
        tag = tuple(filter(None, (column.text(members[0]) for column in columns)))
        for index in values:
            header = table.header[index]
            parts = ((header.unit.text,) if header.unit else ()) if alone else header.parts
            yield Trace(timeline, Name(tag + parts), index, rows[members], True, unit, qualifier)
