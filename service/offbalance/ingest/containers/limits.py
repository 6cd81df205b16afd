"""Limits that lie far above real use, and keep a wrong file from filling the memory."""

from offbalance.errors import InputError

TEXT_BYTES = 2_000_000_000
WORKBOOK_BYTES = 200_000_000
UNPACKED_BYTES = 1_000_000_000
TEXT_CELLS = 150_000_000
WORKBOOK_CELLS = 20_000_000
QUERY_CELLS = 50_000_000
COLUMNS = 20_000
LINE_CHARACTERS = 5_000_000


def enforce(amount: int, limit: int, what: str, place: str, cure: str = "Split it, say by year.") -> None:
    if amount > limit:
        raise InputError(f"{place}: over the limit of {limit:,} {what}. {cure}")
