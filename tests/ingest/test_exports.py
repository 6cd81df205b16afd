"""Files as reporting systems, loggers and labs in several countries write them."""

import datetime

import pandas as pd
import pytest

from offbalance.errors import InputError
from offbalance.ingest.drafting.draft import draft_plant
from offbalance.ingest.sources import read_files
from offbalance.plant.file import parse_plant
from tests.ingest.reader import BOTH, COD, column, march, plant, read, said, values, write, write_book

PAGE = """<html><head><title>Export</title><style>td {color: red}</style></head><body><h1>Kläranlage</h1>
<table><tr><th rowspan=2>Date<th colspan="2">Inlet</tr><tr><th>Flow<br>m&sup3;/d<th>COD
<tr><td>13.03.2024<td><b>1.200,5</b>&nbsp;<td>&lt;10
<tr><td>14.03.2024</td><td colspan=2>1.300,5</td></tr>
<tr><td>15.03.2024</td><td></td><td>7</td></tr></table></body></html>"""


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_web_page_saved_as_a_workbook(tmp_path, encoding):
    measured = "influent.Q: {unit: m3/d, column: Inlet Flow}, influent.COD: {unit: mg/L, column: Inlet COD}"
    intake = read_files(plant(measured), [write(tmp_path, PAGE.encode(encoding), "report.xls")])
    assert values(intake) == march(1200.5, 1300.5)
    assert values(intake, "influent.COD") == march(5, None, 7)
    assert not intake.warnings


def test_merged_cells_of_a_web_page_count_towards_the_limits(tmp_path):
    with pytest.raises(InputError, match="20,000 columns"):
        read(tmp_path, "<table><tr>" + "<td colspan=9999>x" * 1000)


@pytest.mark.parametrize(
    "text",
    [
        "Date\tFlow\n13.03.2024\t1.200,5\n14.03.2024\t900\n",
        '"Date;Flow"\r\n"13.03.2024;1200,5"\r\n"14.03.2024;900"\r\n',
        'Date,Flow\n"2024-03-13,""1,200.5"""\n2024-03-14,900\n',
        '"Date,Flow";;\n"2024-03-13,1200.5";;\n"2024-03-14,900";;',
    ],
)
def test_text_saved_as_a_workbook_or_with_whole_lines_in_quotes(tmp_path, text):
    assert values(read_files(plant(), [write(tmp_path, text, "report.xls")])) == march(1200.5, 900)


def test_an_empty_cell_between_lined_up_columns(tmp_path):
    rows = [("Date", "Flow", "COD"), ("2024-03-13", 900, 5), ("2024-03-14", "", 6), ("2024-03-15", 1000, 7)]
    intake = read(tmp_path, "".join(f"{day:10}{flow:>8}{cod:>8}\n" for day, flow, cod in rows), BOTH)
    assert values(intake) == march(900, None, 1000)
    assert values(intake, "influent.COD") == march(5, 6, 7)


def monthly(tmp_path, file, sheet, title, day="{}"):
    rows = [[title], [], ["Day", "Flow"], [day.format(13), 5], [day.format(14), 6]]
    return read_files(plant(), [write_book(tmp_path, {sheet: rows}, f"{file}.xlsx")])


@pytest.mark.parametrize(
    ("file", "sheet", "title", "day"),
    [
        ("log", "03", "Jahr 2024", "{}."),
        ("log", "2024", "März", "{}"),
        ("log 2024", "Sheet1", "Bericht", "{}.03."),
        ("log_202403", "Sheet1", "Log", "{}"),
        ("log 2024", "Mar", "Printed 15 April 2025", "{}"),
        ("log 2024", "Mar", "December 2023", "{}"),
        ("log", "Sheet1", datetime.date(2024, 3, 1), "{}"),
        ("log", "Sheet1", "令和6年3月 運転月報", "{}日"),
        ("log", "3月", "令和5年度", "{}"),
    ],
)
def test_a_monthly_sheet_with_day_numbers(tmp_path, file, sheet, title, day):
    assert values(monthly(tmp_path, file, sheet, title, day)) == march(5, 6)


@pytest.mark.parametrize(("file", "title"), [("log 2023-24", "Log"), ("log", "Printed 15 April 2025")])
def test_the_year_of_a_monthly_sheet_is_not_guessed(tmp_path, file, title):
    with pytest.raises(InputError, match="names no month and year"):
        monthly(tmp_path, file, "Mar", title)


def test_the_hours_of_a_daily_report_are_not_days(tmp_path):
    rows = [["Daily report for 13 March 2024"], ["Hour", "Flow"], *([hour, 5] for hour in range(1, 25))]
    with pytest.raises(InputError, match="no dates"):
        read(tmp_path, {"Log": rows})


@pytest.mark.parametrize("date", ["令和6年3月13日", "R6.3.13", "13/03/2024 à 8h30", "2024/03/13 午前 9:00"])
def test_dates_of_japan_and_france(tmp_path, date):
    assert values(read(tmp_path, f"Date;Flow\n{date};5\n")) == march(5)


def test_an_afternoon_in_japanese(tmp_path):
    text = "Date;Flow\n2024/03/13 午後 1:00;5\n2024/03/15 午前 1:00;6\n"
    assert values(read(tmp_path, text, reading="day_starts: '07:00'")) == march(5, 6)


def test_dates_with_dots_that_are_daily_only_with_the_month_first(tmp_path):
    text = "Date;Flow\n03.01.2024;5\n03.02.2024;6\n03.03.2024;7\n"
    with pytest.raises(InputError, match=r"ambiguous.*date_order"):
        read(tmp_path, text)
    assert values(read(tmp_path, text, reading="date_order: mdy")) == march(5, 6, 7, start=1)


@pytest.mark.parametrize(
    ("header", "zone", "reading"),
    [
        ("Time (UTC)", "UTC", ""),
        ("Time GMT-05:00", "Etc/GMT+5", ""),
        ("UTC", "Asia/Tokyo", "timezone: Asia/Tokyo"),
    ],
)
def test_a_time_zone_in_the_header(tmp_path, header, zone, reading):
    hours = pd.date_range("2024-03-13", periods=48, freq="h", tz="Europe/Vienna")
    rows = "".join(f"{hour.tz_convert(zone):%Y-%m-%d %H:%M};{hour.day}\n" for hour in hours)
    intake = read(tmp_path, f"{header};Flow\n{rows}", reading=reading, timezone="Europe/Vienna")
    assert values(intake) == march(13, 14)


TWO_DATES = ";COD\n2024-03-15;2024-03-13;5\n2024-03-16;2024-03-14;6\n"


@pytest.mark.parametrize("header", ["Data da análise;Data da coleta", "分析日;採水日", "Eingangsdatum;Datum"])
def test_the_day_of_sampling_counts(tmp_path, header):
    intake = read(tmp_path, header + TWO_DATES, COD)
    assert values(intake, "influent.COD") == march(5, 6)
    assert not intake.warnings


def test_two_columns_of_dates_that_nothing_tells_apart(tmp_path):
    assert "date_column: 1" in said(read(tmp_path, "Date A;Date B" + TWO_DATES, COD))
    assert not read(tmp_path, "Date A;Date B" + TWO_DATES, COD, "date_column: 2").warnings


@pytest.mark.parametrize("unit", ["1000 m3/d", "10³ m³/d", "千m3/日", "Tsd. m³/d"])
def test_a_unit_in_thousands_is_converted(tmp_path, unit):
    assert values(read(tmp_path, column(1.5, header=f"Date;Flow ({unit})"))) == march(1500)


def test_an_unknown_unit_in_a_header_is_reported(tmp_path):
    assert '"Tm³/a" is unknown' in said(read(tmp_path, column(5, header="Date;Flow [Tm³/a]")))


def test_a_labs_qualifiers_after_the_number(tmp_path):
    intake = read(tmp_path, column("0.4 J", "0.5 U", "3未満", header="Date;COD"), COD)
    assert values(intake, "influent.COD") == march(0.4, 0.25, 1.5)
    assert intake.readings["censored"].tolist() == [False, True, True]


def test_commas_between_cells_settle_no_decimal_mark_where_dates_have_dots(tmp_path):
    with pytest.raises(InputError, match=r"ambiguous.*decimal: comma"):
        read(tmp_path, 'Date,Flow\n13.03.2024,"11.312"\n14.03.2024,"11.582"\n')


def test_a_number_with_foreign_marks_is_not_read_a_thousand_times_too_small(tmp_path):
    intake = read(tmp_path, column("5.100,5", "5.200,5", "5.300,5", "5,947"))
    assert values(intake) == march(5100.5, 5200.5, 5300.5)
    assert '"5,947"' in said(intake)


def test_a_tag_as_wincc_heads_it(tmp_path):
    assert values(read(tmp_path, column(5, header='"Flow Time";"Flow ValueY"'))) == march(5)


@pytest.mark.parametrize("header", ["日付;流入水量;放流 全りん", "Data;Vazão entrada;Fósforo saída"])
def test_a_draft_from_japanese_and_portuguese_headers(tmp_path, header):
    draft = draft_plant([write(tmp_path, column("900;5", "950;6", header=header))], "in_and_out")
    assert list(parse_plant(draft.text).instruments) == ["influent.Q", "effluent.P"]
