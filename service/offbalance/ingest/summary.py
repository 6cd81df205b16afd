"""Says in words how the sources were understood."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from offbalance.ingest.daily import Daily
from offbalance.ingest.dates import iso_day
from offbalance.ingest.remarks import counted, listed, quoted
from offbalance.ingest.traces import Trace
from offbalance.plant.model import Plant

_ORDERS = {"dmy": ", day first", "mdy": ", month first", "ymd": ", year first"}


def describe(
    plant: Plant, traces: Sequence[Trace], matches: Mapping[str, list[Trace]], found: Mapping[str, Daily]
) -> Iterator[str]:
    used = {trace for own in matches.values() for trace in own}
    for _, group in groupby(traces, lambda trace: trace.table):
        yield from _describe_table(list(group), used)
    for name, daily in found.items():
        if len(daily.days):
            titles = listed(list(dict.fromkeys(trace.title for trace in matches[name])), 3)
            censored = f", {daily.censored.sum():,} censored" if daily.censored.any() else ""
            yield (
                f"{name}: {counted(len(daily.days), 'day')} from {titles}, {iso_day(daily.days.min())} to "
                f"{iso_day(daily.days.max())}, {daily.values.min():.7g} to {daily.values.max():.7g} "
                f"{plant.instruments[name].unit.text}{censored}."
            )


def _describe_table(traces: list[Trace], used: set[Trace]) -> Iterator[str]:
    table, timeline = traces[0].table, traces[0].timeline
    grid = table.grid
    unused = [trace for trace in traces if trace not in used]
    if len(unused) == len(traces) and len(table.rows) < 3:
        return  # dates in a title
    dates = timeline.place.removeprefix(f"{grid.place}, ")
    order = _ORDERS.get(timeline.order or "", "") if timeline.shows_order else ""
    lines = "column" if grid.turned else "row"
    skipped = f"; {counted(len(table.undated), lines)} without a date skipped" if len(table.undated) else ""
    yield f"{grid.place}: {grid.form}; {counted(len(table.rows), lines)} dated by {dates}{order}{skipped}."
    names = [
        quoted(str(trace.name)) if trace.tagged else f"{trace.index + 1} {quoted(str(trace.name))}"
        for trace in unused
    ]
    if names:
        yield f"{grid.place}: not used: {listed(names, 100)}."
