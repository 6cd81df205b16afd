"""Cuts a table, wide or long, into traces: the cells that hold one measured thing over time."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pandas as pd

from offbalance.ingest import vocabulary
from offbalance.ingest.date_text import is_date, is_time
from offbalance.ingest.grid import Column, Grid, Integers
from offbalance.ingest.names import Name, split_unit
from offbalance.ingest.numbers import is_number, is_value
from offbalance.ingest.remarks import Remarks, quoted
from offbalance.ingest.rows import bad_quality, chosen_rows, sample_rows, sound_rows, without_dated_sums
from offbalance.ingest.tables import Table
from offbalance.ingest.timeline import Timeline, best_timeline, find_timelines
from offbalance.ingest.vocabulary import fold
from offbalance.plant.reading import ReadingSettings

_MOST_TAGS = 50_000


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

    def place_of(self, row: int) -> str:
        return f"{self.grid.place}, {self.grid.line(row)}, {self.title}"


def find_traces(
    table: Table, settings: ReadingSettings, wanted: Collection[str], remarks: Remarks
) -> list[Trace]:
    timelines = find_timelines(table, settings.date_column)
    timed = {index for dates in table.dates for index in dates.indexes}
    timed |= {index for timeline in timelines for index in timeline.indexes}
    free = [index for index in range(len(table.header)) if index not in timed]
    rows = chosen_rows(table, sound_rows(table, remarks), settings, remarks)
    main = best_timeline(timelines)
    if _tag_columns(main, free, rows, wanted):
        samples = sample_rows(table, rows, settings, remarks)
        if keys := _tag_columns(main, free, samples, wanted) or _tag_columns(main, free, rows, wanted):
            return list(_long(main, keys, [index for index in free if index not in keys], samples, settings))
    if any(table.is_headed(index, vocabulary.QUALITY) for index in free) and main.repeats:
        rows = sample_rows(table, rows, settings, remarks) if len(timelines) == 1 else rows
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
        unit = right if right in free and _holds_units(table, right) else None
        qualifier = index - 1 if index - 1 in free and _holds_qualifiers(table, index - 1) else None
        yield Trace(timeline, table.header[index], index, own, unit_index=unit, qualifier_index=qualifier)


def _long(
    timeline: Timeline, keys: list[int], free: list[int], rows: Integers, settings: ReadingSettings
) -> Iterator[Trace]:
    table = timeline.table
    values = _value_columns(table, free, settings.value_column)
    alone = len(values) == 1 and (
        table.is_headed(values[0], vocabulary.VALUE)
        or any(table.is_headed(key, vocabulary.TAG) for key in keys)
    )
    unit = next((index for index in free if len(values) == 1 and _holds_units(table, index)), None)
    qualifier = next((index for index in free if len(values) == 1 and _holds_qualifiers(table, index)), None)
    columns = [_key_column(table, key, rows) for key in keys]
    groups = _groups(columns)
    order = np.argsort(groups.astype(np.min_scalar_type(groups.max(initial=0))), kind="stable")
    for members in np.split(order, np.cumsum(np.bincount(groups))[:-1]) if len(rows) else ():
        tag = tuple(filter(None, (column.text(members[0]) for column in columns)))
        for index in values:
            header = table.header[index]
            parts = ((header.unit.text,) if header.unit else ()) if alone else header.parts
            yield Trace(timeline, Name(tag + parts), index, rows[members], True, unit, qualifier)


def _key_column(table: Table, index: int, rows: Integers) -> Column:
    """The tags of these rows. One that is written only where it changes holds for the rows below."""
    column = table.grid.columns[index].take(rows).as_texts()
    if (column.codes == 0).mean() < 0.4 if len(rows) else True:
        return column
    last = np.maximum.accumulate(np.where(column.codes > 0, np.arange(len(column)), 0))
    return Column(column.codes[last], column.texts, column.numbers)


def _groups(columns: list[Column]) -> Integers:
    """A number for each row, the same for rows whose tags differ only in case and spacing."""
    groups = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        same, _ = pd.factorize(np.array(["".join(text.casefold().split()) for text in column.texts], object))
        groups = pd.factorize(groups * len(same) + same[column.codes])[0]
    return groups


def _tag_columns(timeline: Timeline, free: list[int], rows: Integers, wanted: Collection[str]) -> list[int]:
    """The columns that say what a row's value is. A wide table has none."""
    table = timeline.table
    numeric = [index for index in free if _holds_numbers(table, index)]
    tags = [index for index in free if _may_hold_tags(table, index)]
    if not tags or not set(numeric) - set(tags) or not len(rows):
        return []
    folded = {fold(name) for name in wanted}
    named = [index for index in tags if folded & {fold(text) for text in table.grid.columns[index].texts[1:]}]
    headed = [index for index in tags if table.is_headed(index, vocabulary.TAG | vocabulary.PLACE)]
    one_value = len(set(numeric) - set(tags)) == 1 or any(
        fold(table.heading(index)) in vocabulary.VALUE for index in numeric
    )
    varying = [index for index in headed if len(set(table.samples[index])) > 1]
    keys = sorted({*named, *headed}) if one_value or timeline.repeats or varying else []
    # Further columns count if they tell apart rows that would otherwise repeat each other.
    some = rows[:50_000]
    seen = pd.DataFrame({"date": timeline.dates.cells.codes[some]})
    seen["time"] = timeline.clock[1][some] if timeline.clock else 0
    for index in keys:
        seen[index] = _key_column(table, index, some).codes
    for index in sorted(set(tags) - set(keys), key=lambda index: len(table.grid.columns[index].texts)):
        repeated, codes = seen.duplicated().sum(), _key_column(table, index, some).codes
        if repeated < 0.2 * len(some):
            break
        if len(set(codes.tolist())) * 2 <= max(len(some), 8) or not keys:
            seen[index] = codes
            if seen.duplicated().sum() < 0.8 * repeated and (
                keys or table.grid.columns[index].filled()[some].all()
            ):
                keys.append(index)
            else:
                del seen[index]
    if not keys and not any(name.parts for name in table.header):
        return tags[:1] if one_value else []
    return sorted(keys)


def _may_hold_tags(table: Table, index: int) -> bool:
    sample = table.samples[index]
    if not sample or len(table.grid.columns[index].texts) > _MOST_TAGS or _holds_units(table, index):
        return False
    if sum(map(is_value, sample)) * 2 > len(sample):  # codes count only under a header that says so
        heading = fold(table.heading(index))
        return all(map(str.isdigit, sample)) and bool(
            re.fullmatch(r"(tag|param(eter)?)(id|code|no)|parameter", heading)
        )
    return (
        not any(map(is_date, sample))
        and not any(map(is_time, sample))
        and not _holds_qualifiers(table, index)
    )


def _holds_numbers(table: Table, index: int) -> bool:
    sample = table.samples[index]
    return any(map(is_number, sample)) and sum(map(is_value, sample)) * 2 > len(sample)


def _holds_units(table: Table, index: int) -> bool:
    sample = table.samples[index]
    if not sample or any(map(is_number, sample)):
        return False
    units = sum(not split_unit(text)[0] and bool(split_unit(text)[1]) for text in sample)
    return table.is_headed(index, vocabulary.UNIT) or units * 2 > len(sample)


def _holds_qualifiers(table: Table, index: int) -> bool:
    texts = table.grid.columns[index].texts
    if len(texts) > 100 or any(map(is_number, table.samples[index])):
        return False
    return bool({"<", ">"} & set(texts)) or (
        table.is_headed(index, vocabulary.QUALITY) and bool({"U", "ND"} & set(texts))
    )


def _value_columns(table: Table, free: list[int], given: int | str | None) -> list[int]:
    if given is not None and (named := [index for index in table.columns_named(given) if index in free]):
        return named
    numeric = [index for index in free if _holds_numbers(table, index)]
    exact = [
        index for index in free if fold(table.heading(index)) in vocabulary.VALUE and table.samples[index]
    ]
    measured = [index for index in numeric if not table.is_headed(index, vocabulary.ABOUT_A_VALUE)]
    measured = [index for index in measured if not table.is_headed(index, vocabulary.QUALITY)]
    values = [index for index in measured if table.is_headed(index, vocabulary.VALUE)]
    return [index for index in exact if index in numeric] or values or exact or measured or numeric
