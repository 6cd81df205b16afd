"""The two failures that users see as a message instead of a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, setting or argument is wrong. The message names the place, the cause and the cure."""


class ServiceError(RuntimeError):
    """A database, data source or mail server failed."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The nearest known word as a sentence to append to a message, or the choices if they are few."""
    by_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_case, n=1)
    if nearest:
        return f' Did you mean "{by_case[nearest[0]]}"?'
    return f" Choose from: {', '.join(by_case.values())}." if 0 < len(by_case) <= 12 else ""
