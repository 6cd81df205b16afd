"""A monthly sheet numbers its days, and names its month and year in its name, a title or the file's name."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise, takewhile
from pathlib import PurePath

import numpy as np

from offbalance.ingest.cells import vocabulary
from offbalance.ingest.cells.date_text import ERAS
from offbalance.ingest.cells.grid import Floats, Grid
from offbalance.ingest.cells.vocabulary import fold, mentions, month_number, words

_TOP = 60  # rows in which titles are looked for
_HEADERS = vocabulary.DATE - vocabulary.TIME  # a daily report numbers its hours
_DAY = re.compile(r"(\d\d?)(?:[.,]0+|[.日]|\.(\d\d?)\.)?")  # 5, "5." or "5.3."
_YEAR, _MONTH = r"(?P<year>(?:19|20)\d\d)", r"(?P<month>0?[1-9]|1[0-2])"
_IN_DIGITS = [
    re.compile(rf"(?<![\d./-]){pattern}")
    for pattern in (
        rf"{_YEAR}[-_./年 ]{_MONTH}(?![-./]?\d)",
        rf"{_MONTH}[-_./]{_YEAR}(?!\d)",
        rf"{_YEAR}-{_MONTH}-01(?!\d)",  # a cell that is formatted to show only the month
        rf"0?1\.{_MONTH}\.{_YEAR}(?!\d)",
        rf"{_YEAR}(?=\d\d(?!\d)){_MONTH}(?!\d)",
    )
]


def numbered_days(grid: Grid) -> Iterator[tuple[int, Floats]]:
    """Each column that counts the days of a month, with each row's day."""
    for index, column in enumerate(grid.columns[:10]):
        matches = map(_DAY.fullmatch, column.texts)
        written = np.array([int(match[1]) if match else np.nan for match in matches])
        days = np.where(column.codes > 0, written[column.codes], column.numbers)
        rows = np.flatnonzero((days >= 1) & (days <= 31))
        headed = any(fold(column.texts[code]) in _HEADERS for code in column.codes[:_TOP])
        if len(rows) and (np.diff(days[rows]) > 0).all() and (headed or 28 <= len(rows) == days[rows[-1]]):
            yield index, days


def named_month(grid: Grid, index: int, days: Floats) -> tuple[int, int] | None:
    """The year and the month of these days, if the sheet leaves no doubt about them."""
    first = int(((days >= 1) & (days <= 31)).argmax())
    titles = [_title(grid.row(row)) for row in range(min(first, _TOP))]
    texts = [grid.sheet or "", *titles, PurePath(grid.source).stem]
    said = [_year_and_month(text) for text in texts]
    beside_day = _DAY.fullmatch(grid.columns[index].text(first))
    # A title is often copied from the month before, so the sheet's name counts first.
    months = [
        int(beside_day[2] or 0) if beside_day else None,
        said[0][1],
        *(month for year, month in said if year),
        *(month for _, month in said),
        int(texts[0]) if re.fullmatch(_MONTH, texts[0]) else None,
    ]
    month = next(filter(None, months), None)
    for text, (year, its_month) in zip(texts, said, strict=True):
        if month and year and its_month in (month, None):
            return year + ("年度" in text and month < 4), month  # Japan's business year starts in April
    return None


def _title(cells: list[str]) -> str:
    """A row without the day on which it was printed."""
    return " ".join(takewhile(lambda cell: not mentions(cell, vocabulary.PRINTED), cells))


def _year_and_month(text: str) -> tuple[int | None, int | None]:
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"(令和|平成|\b[RH])(\d\d?)(?=[年.])", lambda era: str(ERAS[era[1]] + int(era[2])), text)
    for pattern in _IN_DIGITS:
        if match := pattern.search(text):
            return int(match["year"]), int(match["month"])
    parts = words(re.sub(r"(\d+)", r" \1 ", text))
    months = {month for word in parts if (month := month_number(word))}
    months |= {int(month) for month in re.findall(rf"(?<!\d){_MONTH}[月월]", text)}
    years = {int(word) for word in parts if re.fullmatch(_YEAR, word)} or {
        2000 + int(year)
        for name, year in pairwise(parts)
        if month_number(name) and re.fullmatch(r"\d\d", year)
    }
    if re.search(r"\d{4}[-_/]\d\d(?!\d)", text):  # 2024/25 is two years
        years = set()
    return years.pop() if len(years) == 1 else None, months.pop() if len(months) == 1 else None
