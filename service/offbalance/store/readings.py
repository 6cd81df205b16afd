"""Daily readings with their provenance, and every value that they had before."""

import csv
import io

import pandas as pd
import sqlalchemy as sa

from offbalance.store.changes import Changes
from offbalance.store.tables import readings, revisions, storable

_ONE_READING = sa.and_(
    readings.c.plant_id == sa.bindparam("plant"),
    readings.c.day == sa.bindparam("on"),
    readings.c.variable == sa.bindparam("of"),
)
_TYPES = {"day": "datetime64[s]", "variable": object, "value": float, "censored": bool, "source": object}


def load_readings(connection: sa.Connection, plant_id: int) -> pd.DataFrame:
    """A row per variable and day, with what `changes.compare` needs."""
    return _select(connection, readings, plant_id)


def load_revisions(connection: sa.Connection, plant_id: int) -> pd.DataFrame:
    """The values that were replaced, in the same form."""
    return _select(connection, revisions, plant_id)


def in_stored_form(delivered: pd.DataFrame) -> pd.DataFrame:
    """A reader's rows as they would come back from the store, so that the two compare equal."""
    rows = delivered[[*_TYPES, "raw", "cell"]].astype(_TYPES)
    names = {name: storable(name) for name in rows["source"].unique()}
    return rows.assign(source=rows["source"].map(names).astype(object))


def save_changes(connection: sa.Connection, plant_id: int, run_id: int, changes: Changes) -> None:
    replaced = _keys(plant_id, changes.corrected) + _keys(plant_id, changes.retracted)
    if replaced:
        earlier = sa.select(readings, sa.literal(run_id)).where(_ONE_READING)
        columns = [*readings.c.keys(), "replaced_in_run"]
        connection.execute(revisions.insert().from_select(columns, earlier), replaced)
    if outdated := replaced + _keys(plant_id, changes.moved):
        connection.execute(readings.delete().where(_ONE_READING), outdated)
    for rows in (changes.new, changes.corrected, changes.moved):
        if len(rows):
            _insert(
                connection, rows.sort_values(["day", "variable"]).assign(plant_id=plant_id, run_id=run_id)
            )


def _select(connection: sa.Connection, table: sa.Table, plant_id: int) -> pd.DataFrame:
    # Days come as text and are parsed at once: so many date objects would cost more than the query.
    columns = ("variable", "value", "censored", "source", "source_id")
    query = sa.select(sa.cast(table.c.day, sa.Text), *table.c[columns]).where(table.c.plant_id == plant_id)
    with connection.execute(query) as result:
        rows = pd.DataFrame(result.cursor.fetchall(), columns=["day", *columns], dtype=object)
    rows["day"] = pd.to_datetime(rows["day"], format="%Y-%m-%d")
    return rows.astype(_TYPES | {"source_id": int})


def _keys(plant_id: int, rows: pd.DataFrame) -> list[dict[str, object]]:
    pairs = zip(rows["day"].dt.date, rows["variable"], strict=True)
    return [{"plant": plant_id, "on": day, "of": variable} for day, variable in pairs]


def _insert(connection: sa.Connection, rows: pd.DataFrame) -> None:
    """Through the driver, which is several times quicker than SQLAlchemy on years of history."""
    columns = {name: rows[name].tolist() for name in rows.columns.drop("day")}
    columns["day"] = rows["day"].to_numpy().astype("datetime64[D]").astype(str).tolist()
    for name in ("raw", "cell"):
        columns[name] = [storable(str(text)) for text in columns[name]]
    records, target = list(zip(*columns.values(), strict=True)), f"readings ({', '.join(columns)})"
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", records)
        return
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(records)
    text.seek(0)
    connection.connection.cursor().copy_expert(f"COPY {target} FROM STDIN (FORMAT csv)", text)
