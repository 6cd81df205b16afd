"""Named locks between instances. A lock ends with its process, so a crash leaves none behind."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from offbalance.store.database import DatabaseError


@contextmanager
def try_lock(connection: sa.Connection, name: str) -> Iterator[bool]:
    """Hold the lock if it is free, and say whether it was. Do the guarded work on this connection."""
    number = int.from_bytes(hashlib.sha256(f"offbalance {name}".encode()).digest()[:7])
    lock = _file_lock if connection.dialect.name == "sqlite" else _advisory_lock
    with lock(connection, number) as held:
        yield held


@contextmanager
def _advisory_lock(connection: sa.Connection, number: int) -> Iterator[bool]:
    held = connection.scalar(sa.select(sa.func.pg_try_advisory_lock(number)))
    connection.commit()
    try:
        yield bool(held)
    finally:
        if held and not connection.invalidated:
            connection.rollback()
            connection.execute(sa.select(sa.func.pg_advisory_unlock(number)))
            connection.commit()


@contextmanager
def _file_lock(connection: sa.Connection, number: int) -> Iterator[bool]:
    """An empty SQLite file, opened exclusively: a file lock that works on every system."""
    folder = Path(f"{connection.engine.url.database}-locks")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise DatabaseError(f"cannot create {folder} beside the database: {error.strerror}.") from None
    with closing(sqlite3.connect(folder / f"{number:x}", timeout=0, isolation_level=None)) as file:
        try:
            file.execute("BEGIN EXCLUSIVE")
            held = True
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            held = False
        yield held
