"""The daily job over all plants."""

from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from offbalance.daemon import clock, logs
from offbalance.daemon.config import Config, load_config
from offbalance.daemon.delivery import Dispatch, send_waiting_mail
from offbalance.daemon.plant_job import Outcome, Task
from offbalance.daemon.stopping import Stop, Stopped, stop_on_signals
from offbalance.daemon.workers import do_tasks
from offbalance.store.database import Database
from offbalance.store.schema import open_database
from offbalance.words import counted, listed

_PATIENCE = 900  # seconds to wait for a plant that another instance is at work on
_TERMINATED = 143  # as shells report SIGTERM


@dataclass(frozen=True)
class JobResult:
    outcomes: dict[str, Outcome]  # by plant
    mail: Dispatch

    @property
    def exit_status(self) -> int:
        outcomes = set(self.outcomes.values())
        if outcomes & {Outcome.FAILED, Outcome.BUSY} or self.mail.problem:
            return 3
        if Outcome.BAD_PLANT in outcomes:
            return 2
        return _TERMINATED if Outcome.STOPPED in outcomes else 0

    def __str__(self) -> str:
        plants = [
            f"{counted(count, 'plant')} {outcome}"
            for outcome, count in Counter(self.outcomes.values()).items()
        ]
        waiting = f", {self.mail.waiting} waiting" if self.mail.waiting else ""
        return f"{listed(plants)}; {counted(self.mail.sent, 'mail')} sent{waiting}."


def run_once(path: Path, reread: bool) -> JobResult:
    stop, config, due = stop_on_signals(), load_config(path), clock.now()
    logs.start_logging(config.secrets)
    with logs.concealing(config.secrets), closing(open_database(config.database)) as database:
        return run_job(database, config, stop, due, reread)


def run_job(database: Database, config: Config, stop: Stop, due: datetime, reread: bool = False) -> JobResult:
    """Raises DatabaseError if the database is gone; any other failure is part of the result."""
    logs.info("job started", plants=len(config.plants))
    if config.smtp is None and any(entry.notify for entry in config.plants):
        logs.warning("no mail is sent", problem='the configuration has "notify" but no "smtp".')
    tasks = [Task(entry, due, reread) for entry in config.plants]
    outcomes = do_tasks(database, config, tasks, stop)
    # The instance that held a plant may have died over it, so it is not taken for done.
    busy = [replace(task, patience=_PATIENCE) for task in tasks if outcomes[task.entry.key] is Outcome.BUSY]
    outcomes |= do_tasks(database, config, busy, stop)
    mail = Dispatch()
    with suppress(Stopped):
        mail = send_waiting_mail(database, config, stop)
    result = JobResult(outcomes, mail)
    logs.info("job finished", result=str(result), seconds=round((clock.now() - due).total_seconds(), 1))
    return result
