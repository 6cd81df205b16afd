"""Writes an export as one long CSV table, or as a workbook with a sheet for each kind of figure."""

import csv
import io
import math
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import pandas as pd
import xlsxwriter

from offbalance.monitor.export import Export
from offbalance.monitor.well_balanced import SHORTEST_DAYS
from offbalance.report.phrases import short_day

_COLUMNS = ("date", "variable", "unit", "value", "flag", "reconciled", "uncertainty", "well_balanced")
_ESTIMATE_DIGITS, _UNCERTAINTY_DIGITS = 6, 3
_STAMP = "offbalance export"
_GUIDE = (
    ("Values", "As recorded, never altered. Shaded values have a flag."),
    ("Flags", "Empty for a good value; else why it is doubted, absent or estimated."),
    ("Reconciled", "The best estimate from all values and balances, unmeasured variables included."),
    ("Uncertainty", "Its standard deviation. About 95 % of true values lie within twice this."),
    ("Periods", f"Stretches of at least {SHORTEST_DAYS} days over which the balances close."),
    ("Variables", "Each variable's instrument, unit, state on the last day and learnt noise."),
)


def render_csv(export: Export) -> str:
    """A row per day and variable."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    labels = [(_as_text(name), _as_text(unit.text)) for name, unit in export.units.items()]
    frames = (export.recorded, export.flags, *_rounded(export), export.well_balanced)
    for day, *rows in zip(export.recorded.index.date, *(f.to_numpy().tolist() for f in frames), strict=True):
        for label, value, flag, estimate, doubt, verdict in zip(labels, *rows, strict=True):
            writer.writerow((day, *label, _digits(value), flag, _digits(estimate), _digits(doubt), verdict))
    return text.getvalue()


def render_workbook(export: Export) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        workbook.set_properties({"subject": _STAMP})
        sheets = _Sheets(workbook)
        sheets.table("About", ("Plant", export.report.plant.name), [*_GUIDE, *_remarks(export)], width=90)
        reconciled, uncertainty = _rounded(export)
        sheets.daily("Values", export, export.recorded, shade=True)
        sheets.daily("Flags", export, export.flags)
        sheets.daily("Reconciled", export, reconciled)
        sheets.daily("Uncertainty", export, uncertainty)
        sheets.table("Periods", ("Balance", "Start", "End", "Days", "Mean error [%]"), _periods(export))
        sheets.table(
            "Variables", ("Variable", "Instrument", "Unit", "State", "Noise [%]"), _variables(export)
        )
    return content.getvalue()


def is_export(content: bytes) -> bool:
    """Whether a file was written by `render_csv` or `render_workbook`."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as workbook:
            return _STAMP.encode() in workbook.read("docProps/core.xml")
    except (zipfile.BadZipFile, KeyError):
        return content.startswith(",".join(_COLUMNS).encode())


def describe_periods(export: Export) -> str:
    if not any(chart.equation for chart in export.report.balances):
        return "No balance could be charted, so no period is known to be well balanced."
    if not export.plant_periods:
        return f"There is no period of {SHORTEST_DAYS} days or more in which all balances close."
    spans = (f"{short_day(each.start)} to {short_day(each.end)}" for each in export.plant_periods)
    return f"All balances close from {'; '.join(spans)}."


def _as_text(cell: str) -> str:
    """A CSV cell that a spreadsheet will not take for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def _digits(number: float) -> str:
    return "" if math.isnan(number) else repr(number).removesuffix(".0")


def _rounded(export: Export) -> tuple[pd.DataFrame, pd.DataFrame]:
    return (
        export.reconciled.map(lambda number: float(f"{number:.{_ESTIMATE_DIGITS}g}")),
        export.uncertainty.map(lambda number: float(f"{number:.{_UNCERTAINTY_DIGITS}g}")),
    )


def _percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 1)


def _remarks(export: Export) -> Iterator[tuple[str, str]]:
    report = export.report
    yield "Well balanced", describe_periods(export)
    yield from (("Estimate", estimate.summary) for estimate in report.estimates)
    yield from (("Note", note) for note in report.notes)
    yield from (("Finding", finding.summary) for finding in report.findings)


def _periods(export: Export) -> Iterator[Sequence[object]]:
    named = [("All balances", stretch) for stretch in export.plant_periods]
    for title, stretch in named + [(chart.title, stretch) for chart, stretch in export.balance_periods]:
        yield title, stretch.start, stretch.end, stretch.days, _percent(stretch.mean_error)


def _variables(export: Export) -> Iterator[Sequence[object]]:
    for name, unit in export.units.items():
        if instrument := export.report.instruments.get(name):
            yield (
                name,
                export.report.plant.label(name),
                unit.text,
                instrument.state,
                _percent(instrument.noise),
            )
        else:
            yield name, None, unit.text, "unmeasured", None


class _Sheets:
    def __init__(self, workbook: xlsxwriter.Workbook) -> None:
        self.workbook = workbook
        self.heading = workbook.add_format({"bold": True, "bottom": 1})
        self.day = workbook.add_format({"num_format": "yyyy-mm-dd", "align": "left"})
        self.shaded = workbook.add_format({"bg_color": "#FCE4B3"})
        self.wrapped = workbook.add_format({"text_wrap": True, "valign": "top"})

    def table(
        self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]], width: int = 24
    ) -> None:
        sheet = self._begin(name, header)
        sheet.set_column(0, 0, 36, self.wrapped)
        sheet.set_column(1, len(header) - 1, width, self.wrapped)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells):
                self._write(sheet, row, column, cell)

    def daily(self, name: str, export: Export, frame: pd.DataFrame, shade: bool = False) -> None:
        header = ["date", *(f"{variable} [{unit.text}]" for variable, unit in export.units.items())]
        sheet = self._begin(name, header)
        for column, title in enumerate(header):
            sheet.set_column(column, column, max(len(title) + 2, 12))
        days = zip(frame.index.date, frame.to_numpy().tolist(), export.flags.to_numpy().tolist(), strict=True)
        for row, (day, cells, flags) in enumerate(days, 1):
            self._write(sheet, row, 0, day)
            for column, (cell, flag) in enumerate(zip(cells, flags, strict=True), 1):
                self._write(sheet, row, column, cell, self.shaded if shade and flag else None)

    def _begin(self, name: str, header: Sequence[str]) -> xlsxwriter.worksheet.Worksheet:
        sheet = self.workbook.add_worksheet(name)
        sheet.freeze_panes(1, 1)
        for column, title in enumerate(header):
            self._write(sheet, 0, column, title, self.heading)
        return sheet

    def _write(
        self, sheet: xlsxwriter.worksheet.Worksheet, row: int, column: int, cell: object, style: object = None
    ) -> None:
        """By type, because the library's own `write` turns some texts into formulas or links."""
        if isinstance(cell, date):
            sheet.write_datetime(row, column, cell, self.day)
        elif isinstance(cell, int | float) and math.isfinite(cell):
            sheet.write_number(row, column, cell, style)
        elif isinstance(cell, float) and math.isinf(cell):
            sheet.write_string(row, column, str(cell), style)
        elif isinstance(cell, str) and cell:
            sheet.write_string(row, column, cell, style)
