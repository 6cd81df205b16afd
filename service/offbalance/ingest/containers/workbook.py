"""Reads the sheets of an xlsx, xls or ods workbook, with the values that its formulas last had."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from offbalance.errors import InputError
from offbalance.ingest.cells.grid import Grid, columns_of
from offbalance.ingest.containers import limits

_DAMAGED = (CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, KeyError, EOFError)
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')
_CELL_TAG = re.compile(rb"<(?:\w+:)?c\s[^>]*>")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)[\s/>]([^<]*)")


def read_workbook(path: Path, name: str) -> list[Grid]:
    limits.enforce(path.stat().st_size, limits.WORKBOOK_BYTES, "bytes for a workbook", name)
    content = path.read_bytes()  # so that the content decides the format, whatever the file is called
    try:
        percentages = _inspect(zipfile.ZipFile(io.BytesIO(content)), name) if content[:2] == b"PK" else {}
        return list(_sheets(CalamineWorkbook.from_filelike(io.BytesIO(content)), name, percentages))
    except InputError:
        raise
    except BaseException as error:
        if isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{name}: it is protected by a password. Save a copy without one.") from None
        # A panic of the Rust parser is a BaseException whose class cannot be imported.
        if isinstance(error, (*_DAMAGED, ValueError, RuntimeError)) or "Panic" in type(error).__name__:
            raise InputError(
                f"{name}: cannot read it as a workbook; it may be damaged or still being written. "
                "Open it and save it again as xlsx."
            ) from None
        raise


def _sheets(book: Any, name: str, percentages: dict[str, list[tuple[int, int]]]) -> Iterator[Grid]:
    cells = 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
        _limit_cells(cells, name)
        rows = sheet.to_python(skip_empty_area=False)
        for row, column in percentages.get(about.name, ()):
            if row < len(rows) and column < len(rows[row]) and isinstance(rows[row][column], float):
                # As shown; a fourth decimal keeps the point from passing for a thousands mark.
                rows[row][column] = re.sub(r"(\.\d{3})%", r"\g<1>0%", f"{rows[row][column] * 100:.12g}%")
        _spread_merged(rows, sheet.merged_cell_ranges or ())
        yield Grid(name, columns_of(rows), about.name, form="xlsx workbook" if percentages else "workbook")


def _limit_cells(cells: int, name: str) -> None:
    cure = "Delete stray cells far from the table, or split it."
    limits.enforce(cells, limits.WORKBOOK_CELLS, "cells in a workbook", name, cure)


def _spread_merged(rows: list[list[Any]], ranges: Any) -> None:
    """A merged name or date holds for all its cells. A merged number was measured only once."""
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]) and not isinstance(rows[top][left], int | float):
            for row in rows[top : bottom + 1]:
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])


def _inspect(archive: zipfile.ZipFile, name: str) -> dict[str, list[tuple[int, int]]]:
    """Enforce the limits before the parser sets memory aside, and find the cells shown as percentages."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.enforce(unpacked, limits.UNPACKED_BYTES, "bytes when unpacked", name)
    if archive.testzip():  # it unpacks bit by bit, and finds a member that is larger than it claims
        raise zipfile.BadZipFile
    members = archive.namelist()
    if "content.xml" in members:
        _limit_cells(_ods_extent(archive.read("content.xml")), name)
        return {}
    if "xl/workbook.xml" not in members:
        raise InputError(f"{name}: this is not an xlsx, xls or ods workbook. Unpack it, or save it as xlsx.")
    styles = _percent_styles(archive.read("xl/styles.xml")) if "xl/styles.xml" in members else set()
    percentages = {}
    for sheet, member in _xlsx_sheets(archive):
        xml = archive.read(member)
        _limit_cells(xml.count(b"</c>"), name)  # quick, and cells need not state their address
        _limit_cells(_xlsx_extent(xml), name)
        percentages[sheet] = list(_styled_cells(xml, styles)) if styles else []
    return percentages


def _xlsx_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    members = {member.lower(): member for member in archive.namelist()}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        member = str(PurePosixPath("/xl", targets.get(link, "")))[1:].lower()
        if member in members:
            yield sheet.get("name", ""), members[member]


def _column_index(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _xlsx_extent(xml: bytes) -> int:
    columns, height = set(), 0
    for match in _FILLED_CELL.finditer(xml):
        columns.add(match[1])
        height = max(height, int(match[2]))
    return height * (max(map(_column_index, columns), default=0) + 1)


def _ods_extent(xml: bytes) -> int:
    """The cells of the largest sheet up to its last filled row and column, with repeats written out."""
    largest = row = column = width = 0
    for match in _ODS_TAG.finditer(xml):
        repeated = re.search(rb'-repeated="(\d{1,18})"', match[2])
        count = int(repeated[1]) if repeated else 1
        if match[1] == b"table":
            row = width = 0
        elif match[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in match[2]:
                width = max(width, column)
                largest = max(largest, row * width)
    return largest


def _percent_styles(xml: bytes) -> set[bytes]:
    styles = ElementTree.fromstring(xml)
    formats = {"9", "10"} | {  # built in, by ECMA-376 part 1, 18.8.30
        entry.get("numFmtId")
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", ""))
    }
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % index for index, style in cell_styles if style.get("numFmtId") in formats}


def _styled_cells(xml: bytes, styles: set[bytes]) -> Iterator[tuple[int, int]]:
    for tag in _CELL_TAG.finditer(xml):
        style = re.search(rb'\ss="(\d+)"', tag[0])
        if style and style[1] in styles and (cell := _FILLED_CELL.match(tag[0])):
            yield int(cell[2]) - 1, _column_index(cell[1])
