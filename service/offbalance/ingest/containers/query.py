"""Runs a query that cannot change the database, and gives its result as cells."""

import re
import sqlite3
from datetime import date
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Date, Engine, NullPool, bindparam, create_engine, text
from sqlalchemy.exc import NoSuchModuleError, SQLAlchemyError

from offbalance.database_url import describe, parse_url
from offbalance.errors import InputError, ServiceError
from offbalance.ingest.cells.grid import ColumnBuilder, Grid
from offbalance.ingest.containers import limits

_CONNECT_SECONDS, _QUERY_SECONDS = 30, 900
_QUOTED = re.compile(r"""'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/""", re.DOTALL)
_WRITING = re.compile(r"\b(insert|update|delete|merge|into|drop|alter|create|grant|exec|execute|commit)\b")
_READ_ONLY = {
    "postgresql": ("SET TRANSACTION READ ONLY", f"SET LOCAL statement_timeout = '{_QUERY_SECONDS}s'"),
    "mysql": ("START TRANSACTION READ ONLY",),
    "mariadb": ("START TRANSACTION READ ONLY",),
    "oracle": ("SET TRANSACTION READ ONLY",),
    "sqlite": ("PRAGMA query_only = ON",),
}


def uses_since(query: str) -> bool:
    return bool(re.search(r"(?<![:\w]):since\b", _QUOTED.sub(" ", query)))


def run_query(address: str, query: str, since: date) -> Grid:
    """The result with its column names as the first row. Nothing is ever committed."""
    url = parse_url(address)
    label = describe(url)
    statement = text(_single_select(query, url, label))
    if uses_since(query):
        statement = statement.bindparams(bindparam("since", since, type_=Date))
    try:
        with _engine(url).connect() as connection:
            for command in _READ_ONLY.get(url.get_backend_name(), ()):
                connection.exec_driver_sql(command)
            return _fetch(connection, statement, label)
    except (NoSuchModuleError, ImportError):
        raise InputError(
            f'{label}: no driver for "{url.drivername}" is installed. Correct the URL, or install the driver.'
        ) from None
    except InputError:
        raise
    except (SQLAlchemyError, OSError, ValueError) as error:
        raise ServiceError(f"{label}: the query failed: {_without_secrets(error, url)}") from None


def _single_select(query: str, url: URL, label: str) -> str:
    """The query as SQLAlchemy takes it. A second statement could end the read-only transaction."""
    query = re.sub(r";\s*(--[^\n']*\s*)*$", "", query)
    bare = _QUOTED.sub(" ", query).lower()
    # Databases differ on where such quotes end, so no semicolon can be taken as quoted.
    unclear = re.search(r"[\\$`\[#]|/\*", query)
    unguarded = url.get_backend_name() not in _READ_ONLY
    if (
        ";" in (query if unclear else bare)
        or not re.match(r"[\s(]*(select|with|values|table)\b", bare)
        or (unguarded and _WRITING.search(bare))
    ):
        raise InputError(f"{label}: the query must be a single SELECT that only reads.")
    if unknown := set(re.findall(r"(?<![:\w]):([a-z_]\w*)", bare)) - {"since"}:
        raise InputError(f'{label}: the query uses ":{min(unknown)}", but only ":since" has a value.')
    query = _QUOTED.sub(lambda match: match[0].replace(":", r"\:"), query)
    return query.replace(":since::", "(:since)::")  # SQLAlchemy would not see the name before a cast


def _engine(url: URL) -> Engine:
    if url.get_backend_name() == "sqlite":
        # Without this mode, a mistyped path would create an empty database.
        file = Path((url.database or "").removeprefix("file:")).resolve().as_uri() + "?mode=ro"
        return create_engine("sqlite://", creator=lambda: sqlite3.connect(file, uri=True), poolclass=NullPool)
    if url.get_backend_name() == "postgresql" and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": str(_CONNECT_SECONDS)})
    return create_engine(url, poolclass=NullPool)


def _fetch(connection: Connection, statement: Any, label: str) -> Grid:
    result = connection.execution_options(stream_results=True).execute(statement)
    columns, cells = [], 0
    for name in tuple(result.keys()):
        columns.append(ColumnBuilder())
        columns[-1].add_texts([name])
    for rows in result.partitions(50_000):
        cells += len(rows) * len(columns)
        limits.enforce(cells, limits.QUERY_CELLS, "cells from a query", label, 'Narrow it with ":since".')
        for column, values in zip(columns, zip(*rows, strict=True), strict=True):
            column.add_cells(values)
    return Grid(label, [column.build() for column in columns], form="query")


def _without_secrets(error: Exception, url: URL) -> str:
    message = str(getattr(error, "orig", None) or error)
    options = [
        value for key, value in url.query.items() if re.search("pass|pwd|secret|token|odbc", key.lower())
    ]
    for secret in filter(None, [url.password, *options]):
        message = message.replace(str(secret), "***")
    return message.strip().partition("\n")[0]
