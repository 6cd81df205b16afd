"""Columns that are copied or computed from others. A balance that closes through them proves nothing."""

import numpy as np

from offbalance.detection.plausibility.agreement import Agreement, find_agreements, whole_plant
from offbalance.detection.plausibility.record import Column, Record, Span, reads, spoken_list, spoken_number
from offbalance.detection.plausibility.witnesses import Witness, Witnesses

COPIED, COMPUTED = "copied", "computed"
MODELLED = 5  # exact relations from the first day on, which mark a record as a model's output
CLEAR_JUMP = 0.15


def find_copies(record: Record, witnesses: Witnesses) -> None:
    balances = list(witnesses.all)
    if equation := whole_plant(record):
        balances.append(
            Witness(equation, {name: column.trusted.copy() for name, column in record.columns.items()})
        )
    agreements = find_agreements(record, balances)
    modelled_from = _note_model_output(record, agreements)
    reported: list[tuple[Agreement, tuple[Column, ...]]] = []
    never_apart = [agreement for agreement in agreements if agreement.from_outset]
    for agreement in sorted(agreements, key=lambda one: (one.proven or record.length, len(one.columns))):
        if agreement.suspected >= modelled_from:
            continue
        columns = _copy_first(agreement) if agreement.balance is None else _outflows_first(agreement)
        # Without a day on which the two were independent, nothing tells which is the copy.
        is_set_aside = agreement.balance is None and not any(
            other.columns == agreement.columns and other.suspected <= agreement.suspected
            for other in never_apart
        )
        if is_set_aside:
            columns[0].withhold(np.arange(agreement.suspected, agreement.over))
        if agreement.proven is None or agreement.proven >= modelled_from:
            continue
        if is_set_aside:
            after = record.length if agreement.last is None else agreement.last + 1
            columns[0].flag(np.arange(agreement.first, after), COPIED)
        if not any(_repeats(agreement, columns, *earlier) for earlier in reported):
            reported.append((agreement, columns))
            _report(record, agreement, columns, Span(agreement.first, agreement.proven, agreement.last))


def _note_model_output(record: Record, agreements: list[Agreement]) -> int:
    """The row from which the record is known to be computed throughout, or its length."""
    exact = sorted((one for one in agreements if one.from_outset), key=lambda one: one.suspected)
    if len(exact) < MODELLED:
        return record.length
    names = dict.fromkeys(column.name for one in exact for column in one.columns)
    record.notes.append(
        f"From the first days on, {spoken_list(list(names))} agree with each other to the last digit, as in "
        "simulated or reconciled data. They are checked as they are, but their balances prove nothing."
    )
    return exact[MODELLED - 1].suspected


def _copy_first(agreement: Agreement) -> tuple[Column, ...]:
    """The copy is the column that left its level; failing that, the later one in the plant file."""
    one, other = agreement.columns
    rows = slice(agreement.first, agreement.suspected + 1)
    jumps = [
        abs(
            np.nanmedian(np.log(np.where(c.recorded[rows] > 0, c.recorded[rows], np.nan)))
            - np.log(c.usual[rows][0])
        )
        for c in (one, other)
    ]
    return (one, other) if jumps[0] > jumps[1] + CLEAR_JUMP else (other, one)


def _outflows_first(agreement: Agreement) -> tuple[Column, ...]:
    """What leaves the plant is computed most often, and large streams more often than small ones."""
    row = agreement.suspected
    return tuple(sorted(agreement.columns, key=lambda c: (not c.leaves_plant, -c.recorded[row])))


def _repeats(
    agreement: Agreement, columns: tuple[Column, ...], earlier: Agreement, its_columns: tuple[Column, ...]
) -> bool:
    """Whether a finding that is still open has the same cause."""
    if earlier.over <= (agreement.proven or 0):
        return False
    shared = {column.name for column in columns} & {column.name for column in its_columns}
    return len(shared) >= 2 or columns[0] is its_columns[0]


def _report(record: Record, agreement: Agreement, columns: tuple[Column, ...], span: Span) -> None:
    advice = "Look for a formula or a wrong link in the spreadsheet or the export. "
    if agreement.balance is not None:
        names = spoken_list([f"the {column.label}" for column in columns], most=6)
        summary = (
            f"The balance of {names} {'has closed' if span.last is None else 'closed'} to the last digit "
            f"{record.during(span)}. One of them seems to be computed from the others, so it proves nothing."
        )
        advice += 'A value that is computed on purpose should be removed from "measured" in the plant file.'
        record.report(
            COMPUTED, span, columns, summary, advice, [agreement.balance] if agreement.balance else []
        )
        return
    copy, source = columns
    ratio = copy.written[span.detected] / source.written[span.detected]
    relation = "the same as" if abs(ratio - 1) < 1e-9 else f"{spoken_number(ratio)} times"
    summary = (
        f"The {copy.label} {reads(span)} exactly {relation} the {source.label} "
        f"{record.during(span)}. One seems to be a copy, so their agreement proves nothing."
    )
    advice += 'A value that is derived on purpose should be removed from "measured" in the plant file.'
    record.report(COPIED, span, columns, summary, advice)
    record.explain([copy], span)
