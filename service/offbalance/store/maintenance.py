"""Work that operators did on instruments."""

from dataclasses import asdict, dataclass
from datetime import date, datetime
from typing import Literal

import sqlalchemy as sa

from offbalance.store.tables import maintenance


@dataclass(frozen=True)
class Work:
    variable: str
    kind: Literal["maintenance", "recalibration"]
    first_day: date
    last_day: date
    note: str


def record_work(connection: sa.Connection, plant_id: int, work: Work, now: datetime) -> int:
    entry = maintenance.insert().values(plant_id=plant_id, recorded_at=now, **asdict(work))
    return connection.execute(entry.returning(maintenance.c.id)).scalar_one()


def cancel_work(connection: sa.Connection, number: int, now: datetime) -> None:
    connection.execute(maintenance.update().where(maintenance.c.id == number).values(cancelled_at=now))


def load_work(connection: sa.Connection, plant_id: int) -> dict[int, Work]:
    """By number, oldest first."""
    query = maintenance.select().where(
        maintenance.c.plant_id == plant_id, maintenance.c.cancelled_at.is_(None)
    )
    return {
        row.id: Work(row.variable, row.kind, row.first_day, row.last_day, row.note)
        for row in connection.execute(query.order_by(maintenance.c.first_day, maintenance.c.id))
    }
