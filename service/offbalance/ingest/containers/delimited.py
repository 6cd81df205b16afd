"""Splits a text file into cells."""

import csv
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from offbalance.errors import InputError
from offbalance.ingest.cells.date_text import is_date
from offbalance.ingest.cells.grid import ColumnBuilder, Grid, Integers
from offbalance.ingest.cells.numbers import is_number, votes
from offbalance.ingest.containers import limits
from offbalance.ingest.containers.encoding import FALLBACK, find_encoding
from offbalance.plant.reading import ReadingSettings

_LARGE = 4_000_000  # bytes from which pandas splits the file and converts plain numbers
_HEAD = 1000  # lines that show the form of a file
_PIECE = 500_000  # cells that are handled at once
_SPACES = "  "  # a separator: columns that are lined up with two or more spaces
_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", _SPACES: "spaces", " ": "spaces"}
_COMMON_MARKERS = ["", "NaN", "nan", "NA", "N/A", "n/a", "NULL", "null", "-", "?", "Bad", "#N/A"]


@dataclass(frozen=True)
class _File:
    path: Path
    name: str
    encoding: str

    def open(self) -> TextIO:
        return self.path.open(encoding=self.encoding, errors=FALLBACK)


class _Cells:
    """The columns of a file, as far as it is read."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.columns: list[ColumnBuilder] = []
        self.widths: list[Integers] = [np.zeros(0, np.int16)]
        self.height = 0

    def make_room(self, rows: int, width: int) -> None:
        limits.enforce(width, limits.COLUMNS, "columns", self.name, "Is it a table?")
        self.columns += [ColumnBuilder(self.height) for _ in range(len(self.columns), width)]
        self.height += rows
        limits.enforce(self.height * len(self.columns), limits.TEXT_CELLS, "cells", self.name)

    def add_rows(self, rows: list[list[str]]) -> None:
        widths = [len(row) for row in rows]
        self.make_room(len(rows), max(widths, default=0))
        self.widths.append(np.array(widths, np.int16))
        blank = [""] * len(rows)
        for column, texts in zip_longest(self.columns, zip_longest(*rows, fillvalue=""), fillvalue=None):
            if column:
                column.add_texts(texts or blank)

    def add_frame(self, frame: pd.DataFrame) -> None:
        self.make_room(len(frame), frame.shape[1])
        self.widths.append(np.full(len(frame), frame.shape[1], np.int16))
        for column, (_, cells) in zip(self.columns, frame.items(), strict=True):
            if cells.dtype.kind in "fiu":
                column.add_numbers(cells.to_numpy(float))
            else:
                column.add_parsed(np.asarray(cells, object))


def read_delimited(
    path: Path, name: str, settings: ReadingSettings, names: Collection[str], verbatim: bool
) -> Grid:
    """The cells of a text file. Unless `verbatim`, common markers in a large file come as empty cells."""
    size = path.stat().st_size
    limits.enforce(size, limits.TEXT_BYTES, "bytes for a text file", name)
    with path.open("rb") as binary:
        file = _File(path, name, find_encoding(binary.read(1_000_000), names, settings.encoding))
    try:
        with file.open() as text:
            head = list(islice(_lines(text, name), _HEAD))
        if len(re.findall(r"[\x01-\x08\x0e-\x19]", "".join(head)[:5000])) > 10:
            raise InputError(f"{name}: this is neither text nor a workbook. Export it as CSV or xlsx.")
        separator = _find_separator(head, settings)
        cells = _read_in_bulk(file, head, separator, verbatim) if size > _LARGE else None
        cells = cells or _read_by_line(file, separator)
    except UnicodeError:
        raise InputError(f'{name}: this is not {file.encoding} text. Correct "encoding".') from None
    with path.open("rb") as binary:
        binary.seek(max(size - 4, 0))
        cut_off = not binary.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    return Grid(
        name,
        [column.build() for column in cells.columns],
        separator=separator[0],
        widths=np.concatenate(cells.widths),
        cut_off=cut_off,
        form=f"{file.encoding.removesuffix('-sig')} text with {_NAMES[separator]}",
    )


def _lines(text: TextIO, name: str) -> Iterator[str]:
    longest = 5_000_000
    while line := text.readline(longest + 1):
        limits.enforce(len(line), longest, "characters in a line", name, "Is it a table?")
        yield line.replace("\0", "").replace("\x1a", "").replace("\ufeff", "")


def _find_separator(head: list[str], settings: ReadingSettings) -> str:
    """The separator that leaves most of the text as dates and numbers."""
    declared = re.fullmatch(r'"?sep=([,;|\t])"?\s*', head[0]) if head else None
    if declared:
        return declared[1]
    given = {"tab": ["\t"], "space": [_SPACES, " "], None: list(_NAMES)}
    lines = [line[:2000] for line in head if re.search(r"\d", line)]
    lines = lines[:: len(lines) // 20 + 1]

    def score(separator: str) -> float:
        rows = [row for line in lines for row in _records(iter([line]), separator) if len(row) > 1]
        cells = [cell.strip() for row in rows for cell in row]
        understood = sum(len(cell) - cell.count(" ") for cell in cells if is_number(cell) or is_date(cell))
        if separator.strip(" "):
            return understood + len(rows) / 100
        # Spaces also split titles, dates and names, so they count only where the others leave a mess.
        return understood * (0.7 if separator == _SPACES else 0.6)

    return max(given.get(settings.separator, [str(settings.separator)]), key=score)


def _records(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    """The fields of each record. A quote that is never closed costs nothing but itself."""
    if not separator.strip(" "):
        gap = re.compile(f"{separator} *")
        lines = (gap.sub("\t", line.strip()) for line in lines)
        separator = "\t"
    waiting: list[str] = []  # lines that were looked at ahead, last first
    while (line := waiting.pop() if waiting else next(lines, None)) is not None:
        if '"' not in line:
            yield line.rstrip("\n").split(separator)
            continue
        record = [line]
        while not (fields := _split_quoted(record, separator)):
            following = waiting.pop() if waiting else next(lines, None)
            record += [] if following is None else [following]
            if following is None or len(record) > 200 or _is_data(following, separator):
                waiting += reversed(record[1:])
                fields = line.rstrip("\n").replace('"', "").split(separator)
                break
        yield fields


def _split_quoted(record: list[str], separator: str) -> list[str] | None:
    """The fields of these lines, or None if they end inside quotes."""
    reader = csv.reader([*record, ""], delimiter=separator, skipinitialspace=True)
    try:
        fields = next(reader)
    except csv.Error:
        return None
    return fields if reader.line_num <= len(record) else None


def _is_data(line: str, separator: str) -> bool:
    cells = [cell.strip(' "\n') for cell in line.split(separator)]
    return len(cells) > 1 and any(map(is_date, cells)) and any(map(is_number, cells))


def _read_by_line(file: _File, separator: str) -> _Cells:
    cells = _Cells(file.name)
    with file.open() as text:
        records = _records(_lines(text, file.name), separator)
        while rows := list(islice(records, 20_000)):
            cells.add_rows(rows)
    return cells


def _is_no_number(text: str) -> bool:
    """Dates, and codes such as 007, lose their meaning as numbers."""
    return is_date(text) or bool(re.fullmatch(r"0\d+", text))


def _read_in_bulk(file: _File, head: list[str], separator: str, verbatim: bool) -> _Cells | None:
    """The cells of a large file, or None if it is too irregular for pandas to split it faithfully."""
    if len(head) < _HEAD or not separator.strip(" "):
        return None
    rows = list(_records(iter(head), separator))
    cells = _Cells(file.name)
    cells.add_rows(rows)
    width, body = len(cells.columns), rows[len(rows) // 2 :]
    samples = [[row[index].strip() for row in body if index < len(row)] for index in range(width)]
    points, commas = votes([text for sample in samples for text in sample])
    # Only a decimal mark that is beyond doubt may be applied before the cells are seen.
    certain = bool(points) != bool(commas) or (separator == "," and not commas)
    as_text = [i for i, sample in enumerate(samples) if not certain or any(map(_is_no_number, sample[::7]))]
    lines = _count_lines(file)
    limits.enforce(lines * width, limits.TEXT_CELLS, "cells", file.name)
    options = {
        "sep": separator,
        "names": range(width),
        "index_col": False,
        "skiprows": len(rows),
        "dtype": dict.fromkeys(as_text, object),
        "decimal": "," if commas else ".",
        "keep_default_na": False,
        "na_values": [""] if verbatim else _COMMON_MARKERS,
        "skip_blank_lines": False,
        "skipinitialspace": True,
        "encoding": file.encoding.removesuffix("-sig"),
        "encoding_errors": FALLBACK,
        "compression": None,
        "low_memory": False,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("error", pd.errors.ParserWarning)
        try:
            with pd.read_csv(file.path, chunksize=_PIECE // width + 1, **options) as frames:
                for frame in frames:
                    cells.add_frame(frame)
        except (ValueError, pd.errors.ParserWarning):
            return None
    # A stray quote makes pandas swallow lines.
    return cells if cells.height - len(rows) == lines - len(head) else None


def _count_lines(file: _File) -> int:
    """The lines of a file with at least two."""
    if not file.encoding.startswith(("utf-16", "utf-32")):
        with file.path.open("rb") as binary:
            ends, last = 0, b""
            while block := binary.read(1 << 20):
                ends, last = ends + int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))), block
        if ends:
            return ends + (not last.endswith(b"\n"))
    with file.open() as text:
        return sum(1 for _ in text)
