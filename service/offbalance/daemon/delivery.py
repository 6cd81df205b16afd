"""Sends the mail that waits in the queue."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from offbalance.alerts.smtp import MailServer, Session, connect, refusal
from offbalance.daemon import clock, logs
from offbalance.daemon.config import Config
from offbalance.daemon.stopping import Stop, await_lock
from offbalance.errors import ServiceError
from offbalance.store.database import Database, transaction
from offbalance.store.outbox import WaitingMail, load_message, record_attempt, waiting_mail

_PATIENCE = 600  # seconds to wait while another instance sends
_MAILS_PER_SESSION = 20  # servers limit how many they take over one connection


@dataclass
class Dispatch:
    sent: int = 0
    waiting: int = 0
    problem: str = ""


def send_waiting_mail(database: Database, config: Config, stop: Stop) -> Dispatch:
    """One instance sends at a time, so a plant's mails arrive in order and none goes twice."""
    if config.smtp is None:
        return Dispatch()
    with database.connect() as connection, await_lock(connection, "mail", _PATIENCE, stop) as held:
        mails = waiting_mail(connection)
        connection.rollback()
        courier = _Courier(connection, config, stop)
        if held:
            courier.send_all(config.smtp, mails)
        return Dispatch(courier.sent, len(mails) - courier.sent, courier.problem)


class _Courier:
    def __init__(self, connection: sa.Connection, config: Config, stop: Stop) -> None:
        self._connection, self._secrets, self._stop = connection, config.secrets, stop
        # Recipients are looked up at each attempt, so that mending a mistyped address delivers its mail.
        self._notify = {entry.key: entry.notify for entry in config.plants}
        self.sent, self.problem = 0, ""

    def send_all(self, server: MailServer, mails: list[WaitingMail]) -> None:
        remaining = mails[::-1]
        while remaining and not self._stop.asked:
            count = len(remaining)
            try:
                with connect(server) as session:
                    while remaining and count - len(remaining) < _MAILS_PER_SESSION and not self._stop.asked:
                        self._send(session, remaining[-1])
                        remaining.pop()
            except ServiceError as error:
                if (
                    len(remaining) == count
                ):  # else the server took some, and may take more on a new connection
                    self._record(remaining[-1], [], str(error))
                    return

    def _send(self, session: Session, mail: WaitingMail) -> None:
        recipients = self._notify.get(mail.plant) or mail.recipients
        missing = [address for address in recipients if address not in mail.accepted]
        refused = (
            session.send(load_message(self._connection, mail.id), recipients, missing) if missing else {}
        )
        problem = refusal(refused) if refused else None
        self._record(mail, [address for address in missing if address not in refused], problem)

    def _record(self, mail: WaitingMail, accepted: Sequence[str], problem: str | None) -> None:
        problem = problem and logs.conceal(problem, self._secrets)
        with transaction(self._connection):
            record_attempt(self._connection, mail.id, [*mail.accepted, *accepted], problem, clock.now())
        if problem:
            logs.error("mail waits", plant=mail.plant, subject=mail.subject, problem=problem)
            self.problem = problem
        else:
            logs.info("mail sent", plant=mail.plant, subject=mail.subject)
            self.sent += 1
