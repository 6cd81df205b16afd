"""What is said about a single wrong value."""

import math
from collections.abc import Sequence

from offbalance.detection.finding import BAD_VALUE, Suspect
from offbalance.detection.plausibility.record import IN_DOUBT, Column, Record, Span

ADVICE = "Compare the entry with the lab sheet or the meter's log, and correct it at the source."


def report_bad_value(record: Record, column: Column, row: int, decided: int, usual: float) -> None:
    value = column.recorded[row]
    summary = f"The {column.label} read {column.spoken(value)} on {record.spoken_day(row)}"
    limits = column.instrument.range
    if limits and not limits[0] <= value <= limits[1]:
        summary += f", outside its range of {column.spoken(limits[0])} to {column.spoken(limits[1])}."
    elif math.isnan(usual):
        summary += ", which is impossible."
    else:
        summary += f", where about {column.roughly(usual)} is usual."
    if meant := without_slip(value, usual):
        summary += f" The decimal point may have slipped: {column.spoken(meant)} would fit."
    column.flag([row], BAD_VALUE)
    suspect = Suspect(column.name, None if math.isnan(usual) else float(value / (meant or usual) - 1))
    record.report(BAD_VALUE, Span(row, decided, row), [suspect], summary, ADVICE)


def report_spike(
    record: Record, column: Column, row: int, decided: int, expected: float, balance: str
) -> None:
    value = column.recorded[row]
    summary = (
        f"The {column.label} read {column.spoken(value)} on {record.spoken_day(row)}, where the other "
        f"instruments point to about {column.roughly(expected)}. Before and after, they agreed."
    )
    column.flag([row], BAD_VALUE)
    suspect = Suspect(column.name, float(value / expected - 1))
    record.report(BAD_VALUE, Span(row, decided, row), [suspect], summary, ADVICE, [balance])


def without_slip(value: float, usual: float) -> float | None:
    """The value with its decimal point moved to where it is usual, if that fits."""
    if not value / usual > 0:
        return None
    places = math.log10(value / usual)
    return (
        value / 10 ** round(places)
        if 0 < abs(round(places)) <= 4 and abs(places - round(places)) < 0.2
        else None
    )


def note_doubt(record: Record, column: Column, rows: Sequence[int]) -> None:
    """Mention values at the end of the record that the next sample has yet to decide about."""
    if column.flags[rows[-1]]:
        return
    column.flag(rows, IN_DOUBT)
    record.notes.append(
        f"The {column.label} read {column.spoken(column.recorded[rows[-1]])} on "
        f"{record.spoken_day(rows[-1])}, which looks wrong. It is left out until the next sample shows "
        "whether it is a single bad value or a lasting change."
    )
