"""A table that is written in any mix of forms reads back equal."""

import csv
import io
from datetime import date, timedelta

from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from offbalance.ingest.sources import read_files
from tests.ingest.reader import plant, values, write, write_book

NAMES = {
    "influent.Q": ("Zufluß", "m3/d"),
    "influent.COD": ("COD in", "mg/L"),
    "effluent.COD": ("COD out", "mg/L"),
}
PLANT = plant(", ".join(f"{key}: {{unit: {unit}, column: {name}}}" for key, (name, unit) in NAMES.items()))
DATES = [
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d.%m.%y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y/%m/%d 00:00",
]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u00a0")]


@st.composite
def records(draw):
    # The first day shows the order of day and month; the first values show the decimal mark.
    start = date(draw(st.integers(1995, 2035)), draw(st.integers(1, 12)), draw(st.integers(13, 28)))
    days = [
        start + timedelta(step) for step in [0, 1, *sorted(draw(st.sets(st.integers(2, 40), max_size=10)))]
    ]
    number = st.integers(1, 10**8).map(lambda hundredths: hundredths / 100)
    return {day: [draw(number if i < 2 else st.none() | number) for _ in NAMES] for i, day in enumerate(days)}


def wide(header, rows, draw):
    names = [draw(st.sampled_from([name, f"{name} [{unit}]", f"{name}\n({unit})"])) for name, unit in header]
    top = [["Date", *names], *draw(st.sampled_from([[], [["", *(unit for _, unit in header)]]]))]
    cut = draw(st.integers(1, len(rows)))
    between = draw(st.sampled_from([[], [[]], top]))
    total = draw(st.sampled_from([[], [["Total", "1", "2", "3"]], [["", "1", "2", "3"]]]))
    return top + rows[:cut] + between + rows[cut:] + total


def long(header, rows, draw):
    lines = [["Sampled", "Parameter", "Result", "Unit"]]
    lines += [
        [row[0], name, cell, unit] for row in rows for (name, unit), cell in zip(header, row[1:], strict=True)
    ]
    order = draw(st.permutations(range(4)))
    return [[line[index] for index in order] for line in lines]


def across(header, rows, draw):
    return [
        list(line)
        for line in zip(
            ["", *(name for name, _ in header)], ["", *(u for _, u in header)], *rows, strict=True
        )
    ]


def time_per_tag(header, rows, draw):
    top = [cell for name, _ in header for cell in ("Time", name)]
    return [top] + [[cell for value in row[1:] for cell in (row[0], value)] for row in rows]


@settings(max_examples=80, phases=[Phase.generate])  # shrinking takes minutes, and the files are small
@given(records(), st.data())
def test_any_form_reads_back_equal(tmp_path_factory, record, data):
    draw = data.draw
    stored = draw(st.booleans())  # as a workbook's own dates and numbers
    spelling, (decimal, thousands) = draw(st.sampled_from(DATES)), draw(st.sampled_from(MARKS))
    marker, case = (
        draw(st.sampled_from(["", "-", "n/a", "?"])),
        draw(st.sampled_from([str, str.upper, str.lower])),
    )

    def cell(number):
        if number is None:
            return marker
        return number if stored else f"{number:,.2f}".translate({44: thousands, 46: decimal})

    rows = [
        [day if stored else day.strftime(spelling), *map(cell, numbers)] for day, numbers in record.items()
    ]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    header = [(case(name), unit) for name, unit in NAMES.values()]
    title = draw(
        st.sampled_from(
            [[], [["Operating record"], []], [["Plant:", "North"], ["Printed:", "2036-01-31"], []]]
        )
    )
    lines = title + draw(st.sampled_from([wide, long, across, time_per_tag]))(header, rows, draw)
    folder = tmp_path_factory.getbasetemp()
    if stored:
        path = write_book(folder, {"Log": lines}, "round_trip.xlsx")
    else:
        text = io.StringIO()
        quoting, end = (
            draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
            draw(st.sampled_from(["\n", "\r\n"])),
        )
        csv.writer(
            text, delimiter=draw(st.sampled_from(",;\t|")), quoting=quoting, lineterminator=end
        ).writerows(lines)
        encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        path = write(folder, text.getvalue().encode(encoding), "round_trip.csv")
    intake = read_files(PLANT, [path])
    for index, variable in enumerate(NAMES):
        assert values(intake, variable) == {
            str(day): row[index] for day, row in record.items() if row[index]
        }, lines
