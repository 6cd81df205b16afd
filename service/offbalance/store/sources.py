"""What is remembered of each source between runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import sqlalchemy as sa

from offbalance.store.tables import sources, storable


@dataclass(frozen=True)
class StoredSource:
    id: int
    fingerprint: str | None
    last_day: date | None
    warnings: list[str]


def register_sources(connection: sa.Connection, plant_id: int, keys: Sequence[str]) -> list[StoredSource]:
    """The plant's sources in the order of the keys. Those no longer named keep their readings."""
    mine = sources.c.plant_id == plant_id
    known = set(connection.scalars(sa.select(sources.c.key).where(mine)))
    for key in keys:
        if key not in known:
            connection.execute(sources.insert().values(plant_id=plant_id, key=key, warnings=[]))
    if dropped := known - set(keys):
        forget = sources.update().where(mine, sources.c.key.in_(dropped))
        connection.execute(forget.values(fingerprint=None, warnings=[]))
    rows = {row.key: row for row in connection.execute(sources.select().where(mine))}
    return [
        StoredSource(row.id, row.fingerprint, row.last_day, row.warnings)
        for row in map(rows.__getitem__, keys)
    ]


def save_source(connection: sa.Connection, source: StoredSource) -> None:
    warnings = [storable(warning) for warning in source.warnings]
    update = sources.update().where(sources.c.id == source.id)
    connection.execute(
        update.values(fingerprint=source.fingerprint, last_day=source.last_day, warnings=warnings)
    )


def read_again(connection: sa.Connection, source_ids: Sequence[int]) -> None:
    """Have these sources read in full at the next run, whether they have changed or not."""
    connection.execute(sources.update().where(sources.c.id.in_(source_ids)).values(fingerprint=None))
