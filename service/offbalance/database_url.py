"""Database URLs as users type them."""

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from offbalance.errors import InputError


def parse_url(text: str) -> URL:
    """The URL that a text names. `str()` of the result hides the password; `describe` is safer still."""
    try:
        url = make_url(text.strip())
    except (ArgumentError, ValueError):
        # The text is not quoted: it may hold a password.
        raise InputError(
            "cannot read the database URL. Write it like sqlite:///offbalance.db or "
            "postgresql://user:password@host:5432/database."
        ) from None
    if "@" in (url.host or ""):
        # The rest of the password would pass for the host, and drivers print the host.
        raise InputError('the password in the database URL holds an "@". Write it as "%40".')
    if url.drivername in ("postgres", "postgresql"):  # SQLAlchemy 2.1 would choose psycopg 3
        return url.set(drivername="postgresql+psycopg2")
    return url


def describe(url: URL) -> str:
    """The URL without user, password and options, fit for messages and logs."""
    return str(URL.create(url.get_backend_name(), host=url.host, port=url.port, database=url.database))
