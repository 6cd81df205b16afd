"""Looks through all sources for what they hold, before any of it is given to a variable."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from offbalance.ingest.cells.grid import Grid
from offbalance.ingest.cells.vocabulary import fold
from offbalance.ingest.containers.files import read_grids
from offbalance.ingest.layout.tables import Table, find_tables
from offbalance.ingest.layout.traces import Trace, find_traces
from offbalance.ingest.remarks import Remarks, quoted
from offbalance.plant.reading import ReadingSettings


def open_files(
    paths: Iterable[str | Path],
    settings: ReadingSettings,
    wanted: Collection[str] = (),
    verbatim: bool = False,
) -> Iterator[list[Grid]]:
    """The grids of each file, which goes by its name, or by its path if another has the same name."""
    files = list(dict.fromkeys(map(Path, paths)))
    names = Counter(path.name for path in files)
    for path in files:
        # An open workbook has a small lock file beside it, which a pattern such as *.xlsx also finds.
        if len(files) == 1 or not path.name.startswith(("~$", ".~lock", "._")):
            name = path.name if names[path.name] == 1 else path.as_posix()
            name = name.encode(errors="surrogateescape").decode(errors="replace")
            yield read_grids(path, name, settings, wanted, verbatim) or [Grid(name, [])]


def survey(
    files: Iterable[list[Grid]], settings: ReadingSettings, wanted: Collection[str], remarks: Remarks
) -> list[Trace]:
    tables: list[Table] = []
    for grids in files:
        found = [find_tables(grid, wanted) for grid in grids]
        for grid, own in zip(grids, found, strict=True):
            tables += own
            if not own:
                # A sheet of notes or charts is nothing unusual, unless it has a column that is looked for.
                matters = not any(found) or _mentions_any(grid, wanted)
                (remarks.warn if matters else remarks.note)(f"{grid.place}: {_explain_no_table(grid)}")
    for name in (*settings.keep, *settings.drop):
        if tables and not any(table.columns_named(name) for table in tables):
            remarks.warn(f'No file has the column {quoted(name)} that "keep" or "drop" names.')
    return [trace for table in tables for trace in find_traces(table, settings, wanted, remarks)]


def _mentions_any(grid: Grid, wanted: Collection[str]) -> bool:
    names = set(map(fold, wanted))
    return any(fold(text) in names for column in grid.columns for text in column.texts[1:20])


def _explain_no_table(grid: Grid) -> str:
    rows = sum(any(grid.row(row)) for row in range(min(grid.height, 100)))
    if rows < 2:
        return "it has no rows of data." if rows else "it is empty."
    if len(grid.columns) == 1:
        return "it has only one column. Separate the dates and the values by commas, semicolons or tabs."
    return "no dates were found in it. A table needs dates with day, month and year, such as 2024-03-31."
