"""The mail queue."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from offbalance.store.tables import mail, plants


@dataclass(frozen=True)
class WaitingMail:
    id: int
    plant: str  # its key
    subject: str
    recipients: list[str]
    accepted: list[str]


def queue_mail(
    connection: sa.Connection, plant_id: int, subject: str, message: bytes, to: Sequence[str], now: datetime
) -> None:
    entry = mail.insert().values(plant_id=plant_id, subject=subject, message=message, queued_at=now)
    connection.execute(entry.values(recipients=list(to), accepted=[], attempts=0))


def waiting_mail(connection: sa.Connection) -> list[WaitingMail]:
    """Oldest first."""
    query = sa.select(mail.c.id, plants.c.key, mail.c.subject, mail.c.recipients, mail.c.accepted).join(
        plants
    )
    return [
        WaitingMail(*row)
        for row in connection.execute(query.where(mail.c.sent_at.is_(None)).order_by(mail.c.id))
    ]


def load_message(connection: sa.Connection, mail_id: int) -> bytes:
    return connection.execute(sa.select(mail.c.message).where(mail.c.id == mail_id)).scalar_one()


def record_attempt(
    connection: sa.Connection, mail_id: int, accepted: Sequence[str], problem: str | None, now: datetime
) -> None:
    """With a problem, the mail goes on waiting for the recipients who are not among the accepted."""
    attempt = mail.update().where(mail.c.id == mail_id).values(attempts=mail.c.attempts + 1, problem=problem)
    connection.execute(attempt.values(accepted=list(accepted), sent_at=None if problem else now))
