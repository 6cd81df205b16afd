"""Finds each measured variable's traces among all that the files hold."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from itertools import groupby
from pathlib import PurePath

from offbalance.errors import InputError
from offbalance.ingest.cells.vocabulary import OVERVIEW, fold, mentions, month_number, words
from offbalance.ingest.layout.names import Fit
from offbalance.ingest.layout.traces import Trace
from offbalance.ingest.remarks import Remarks, listed, quoted
from offbalance.ingest.values.scale import conversion
from offbalance.plant.model import Instrument


def wanted_name(instrument: Instrument) -> str:
    return str(instrument.source.column or instrument.name)


def match_traces(instrument: Instrument, traces: Sequence[Trace], remarks: Remarks) -> list[Trace]:
    """The variable's trace for each column of dates. Raises InputError if several fit equally well."""
    source, wanted = instrument.source, wanted_name(instrument)
    traces = [trace for trace in traces if _is_in_scope(trace, instrument)]
    fits = {trace: fit for trace in traces if (fit := trace.name.fit(wanted, trace.places)) is not None}
    if isinstance(source.column, int):
        by_position = [trace for trace in traces if trace.index == source.column - 1]
        as_tag = any(trace.tagged for trace in fits)
        if by_position and not as_tag:
            return _by_position(instrument, _at_own_place(instrument, by_position))
    if not fits:  # the header over the values of a long table with only one tag
        fits = {
            trace: Fit.PART for trace in traces if trace.table.header[trace.index].fit(wanted) is Fit.EXACT
        }
    if not fits and source.column is not None:
        fits = {trace: Fit.LOOSE for trace in traces if trace.name.fits_loosely(wanted)}
    best = [
        _best_in_table(instrument, {trace: fits[trace] for trace in group})
        for _, group in groupby(fits, lambda trace: trace.timeline)
    ]
    best = _at_own_place(instrument, best)
    best = [trace for trace in best if not mentions(trace.grid.sheet or "", OVERVIEW)] or best
    for trace in best[:1] if fits and min(fits.values()) is Fit.LOOSE else ():
        remarks.warn(f"{instrument.name}: no header is {quoted(wanted)}, so it is read from {trace.place}.")
    return best


def _is_in_scope(trace: Trace, instrument: Instrument) -> bool:
    sheet, file = instrument.source.sheet, instrument.source.file
    if file is not None and not _is_like(PurePath(trace.grid.source).name, file):
        return False
    return sheet is None or _is_like(trace.grid.sheet or PurePath(trace.grid.source).stem, sheet)


def _is_like(name: str, pattern: str) -> bool:
    return fold(name) == fold(pattern) or fnmatchcase(name.casefold(), pattern.casefold().replace("[", "[[]"))


def _at_own_place(instrument: Instrument, traces: list[Trace]) -> list[Trace]:
    """Of sheets or files with the same header, those that are named after the variable's stream."""
    place = words(instrument.variable.place)
    for depth in (-1, 0):
        own = [
            trace
            for trace in traces
            if _without_dates(trace.places[depth]) == _without_dates(" ".join(place))
        ]
        own = [trace for trace in own if set(place) <= set(words(trace.places[depth]))]
        if own and not set(place) <= set(words(wanted_name(instrument))):
            return own
    return traces


def _without_dates(name: str) -> tuple[str, ...]:
    return tuple(
        word for word in words(name) if not ((word.isdigit() and len(word) > 1) or month_number(word))
    )


def _by_position(instrument: Instrument, traces: list[Trace]) -> list[Trace]:
    distinct = {fold(trace.name.bare): trace for trace in traces if trace.name.parts}
    if len(distinct) > 1:
        raise InputError(
            f"{instrument.name}: column {instrument.source.column} is {_choices(distinct.values())}. "
            'Give the header as its "column", or add "file" or "sheet".'
        )
    return traces


def _best_in_table(instrument: Instrument, fits: dict[Trace, Fit]) -> Trace:
    best = [trace for trace, fit in fits.items() if fit == min(fits.values())]
    if len(best) > 1:
        best = [trace for trace in best if trace.column.filled()[trace.rows].any()] or best[:1]
        # The same name may head a concentration and a load, or stand under the name of each stream.
        place = fold(instrument.variable.place)
        best = [
            trace for trace in best if not trace.name.unit or conversion(trace.name.unit, instrument)
        ] or best
        best = [trace for trace in best if place in map(fold, trace.name.lines)] or best
    if len(best) > 1:
        names = [
            quoted(str(trace.name)) + ("" if trace.tagged else f" (number {trace.index + 1})")
            for trace in best
        ]
        cure = (
            'the whole name, or set "keep" or "value_column"'
            if best[0].tagged
            else "the whole header or its number"
        )
        raise InputError(
            f"{best[0].grid.place}: {quoted(wanted_name(instrument))} is ambiguous, since it fits "
            f'{listed(names)}. As the "column" of {instrument.name}, give {cure}.'
        )
    return best[0]


def _choices(traces: Iterable[Trace]) -> str:
    return listed([f"{quoted(str(trace.name))} in {trace.grid.place}" for trace in traces], 3)


def explain_absence(instrument: Instrument, traces: Sequence[Trace]) -> str:
    source, wanted = instrument.source, wanted_name(instrument)
    scoped = [trace for trace in traces if _is_in_scope(trace, instrument)]
    if traces and not scoped:
        where = {"file": source.file, "sheet": source.sheet}
        asked = " with a ".join(f"{kind} {quoted(name)}" for kind, name in where.items() if name is not None)
        known = listed(list(dict.fromkeys(trace.grid.place for trace in traces)))
        return f"{instrument.name}: there is no table in a {asked}. There are: {known}."
    if isinstance(source.column, int):
        return f"{instrument.name}: no file has values in a column {source.column}."
    names = {" ".join(words(trace.name.bare)): str(trace.name) for trace in scoped}
    spelt = " ".join(words(wanted))
    nearest = get_close_matches(spelt, names, n=1) or [name for name in names if spelt and spelt in name]
    hint = f" Did you mean {quoted(names[nearest[0]])}?" if nearest else ""
    return f"{instrument.name}: no column or tag {quoted(wanted)} was found.{hint}"
