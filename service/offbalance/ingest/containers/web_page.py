"""Reads the tables of a web page, which many reporting systems save under the name of a workbook."""

import re
from collections.abc import Collection
from html.parser import HTMLParser
from pathlib import Path

from offbalance.errors import InputError
from offbalance.ingest.cells.grid import Grid, columns_of
from offbalance.ingest.cells.numbers import is_number
from offbalance.ingest.containers import limits
from offbalance.ingest.containers.encoding import FALLBACK, find_encoding

_UNSEEN = ("script", "style", "title", "xml")
_LINE_BREAKS = ("br", "p", "div", "caption", "h1", "h2", "h3", "h4")


def is_web_page(start: bytes) -> bool:
    start = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    return start.startswith(b"<") and bool(
        re.search(rb"<(!doctype html|html|body|meta|table>|table [^:]*>)", start)
    )


def read_web_page(path: Path, name: str, names: Collection[str], encoding: str | None) -> Grid:
    """Its headings and tables one below the other, as a spreadsheet would show them."""
    limits.enforce(path.stat().st_size, limits.WORKBOOK_BYTES, "bytes for a web page", name)
    content, page = path.read_bytes(), _Page(name)
    try:
        page.feed(content.decode(find_encoding(content[:1_000_000], names, encoding), FALLBACK))
        page.close()
    except (AssertionError, UnicodeError):  # the parser asserts that declarations are well formed
        raise InputError(f"{name}: cannot read this web page. Save the data as CSV or xlsx.") from None
    if page.width < 2:
        raise InputError(f"{name}: this is a web page without a table. Save the data as CSV or xlsx.")
    return Grid(name, columns_of(page.rows), form="web page")


class _Page(HTMLParser):
    """End tags of cells and rows are optional, so any tag of a table ends the text before it."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.rows: list[list[str]] = []
        self.width = 0
        self._text: list[str] = []
        self._span: tuple[int, int] | None = None  # the rows and columns of the open cell
        self._from_above: dict[int, tuple[int, str]] = {}  # by column: a merged cell's end row and text
        self._unseen = False

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self._text.append(re.sub(r"\s+", " ", data))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self._unseen |= tag in _UNSEEN
        if tag in _LINE_BREAKS:
            self._text.append("\n")
        elif tag in ("table", "tr", "td", "th"):
            self._end_text()
            if tag in ("table", "tr") or not self.rows:
                self.rows.append([])
                self._continue_merged()
            if tag in ("td", "th"):
                self._span = _count(dict(attrs).get("rowspan")), _count(dict(attrs).get("colspan"))

    def handle_endtag(self, tag: str) -> None:
        self._unseen &= tag not in _UNSEEN
        if tag in ("table", "tr", "td", "th"):
            self._end_text()
        if tag == "table":
            self._from_above.clear()

    def close(self) -> None:
        super().close()
        self._end_text()

    def _end_text(self) -> None:
        text, span = "".join(self._text).strip(), self._span
        self._text, self._span = [], None
        if span:
            self._add_cell(text, *span)
        else:
            self.rows += [[line] for line in text.splitlines()]
        limits.enforce(self.width, limits.COLUMNS, "columns", self.name, "Is it a table?")
        limits.enforce(len(self.rows) * self.width, limits.WORKBOOK_CELLS, "cells in a web page", self.name)

    def _add_cell(self, text: str, height: int, width: int) -> None:
        """A merged name or date holds for all its cells. A merged number was measured only once."""
        row, copy = self.rows[-1], "" if height * width > 1 and is_number(text) else text
        if height > 1:
            ends = len(self.rows) + height, copy
            self._from_above |= dict.fromkeys(range(len(row), len(row) + width), ends)
        row += [text] + [copy] * (width - 1)
        self._continue_merged()

    def _continue_merged(self) -> None:
        row = self.rows[-1]
        while (above := self._from_above.get(len(row))) and len(self.rows) < above[0]:
            row.append(above[1])
        self.width = max(self.width, len(row))


def _count(span: str | None) -> int:
    return int(span) if span and re.fullmatch(r"[1-9][0-9]{0,3}", span) else 1
