"""The long-running service: the job on its schedule, and HTTP."""

import ipaddress
import socket
import threading
import time
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from apscheduler.schedulers.background import BackgroundScheduler
from waitress import create_server

from offbalance.daemon import clock, logs
from offbalance.daemon.config import Config, load_config
from offbalance.daemon.delivery import send_waiting_mail
from offbalance.daemon.job import run_job
from offbalance.daemon.schedule import parse_schedule
from offbalance.daemon.stopping import POLL, Stop, Stopped, stop_on_signals
from offbalance.daemon.web import Website
from offbalance.errors import InputError
from offbalance.store.database import Database, DatabaseError
from offbalance.store.schema import open_database

RETRY_SECONDS = 300
_HTTP_THREADS = 8  # health checks and scrapes must get through while visitors wait for reports


def serve(path: Path) -> None:
    """Returns once SIGTERM or Ctrl-C has stopped it."""
    stop, config = stop_on_signals(), load_config(path)
    logs.start_logging(config.secrets)
    with logs.concealing(config.secrets), closing(open_database(config.database)) as database:
        limits = {"threads": _HTTP_THREADS, "max_request_body_size": 4096}
        server = create_server(
            Website(database, config), sockets=[_listen(config)], ident="offbalance", **limits
        )
        threading.Thread(target=server.run, daemon=True).start()
        keep_schedule(database, config, stop)
        server.task_dispatcher.shutdown()
    logs.info("stopped")


def keep_schedule(database: Database, config: Config, stop: Stop) -> None:
    """The scheduler only notes that the job is due. It runs here, so never twice at once."""
    dues = [clock.now()]  # the run at the start catches up whatever was missed
    # Without the grace time, a run that is a second late, as after standby, would be skipped.
    scheduler = BackgroundScheduler(
        timezone=config.timezone, job_defaults={"misfire_grace_time": None, "coalesce": True}
    )
    trigger = parse_schedule(config.schedule, config.timezone)
    scheduler.add_job(lambda: dues.append(clock.now().replace(second=0, microsecond=0)), trigger)
    scheduler.start()
    logs.info("scheduled", schedule=config.schedule, next_run=trigger.get_next_fire_time(None, clock.now()))
    unfinished: datetime | None = None
    retry_at = 0.0
    while not stop.asked:
        if dues or time.monotonic() > retry_at:
            while dues:
                unfinished = dues.pop(0)
            unfinished = _attempt(database, config, stop, unfinished)
            retry_at = time.monotonic() + RETRY_SECONDS
        time.sleep(POLL)
    scheduler.shutdown()


def _attempt(database: Database, config: Config, stop: Stop, due: datetime | None) -> datetime | None:
    """Do the job if it is due, or else send what waits. Returns `due` if the job must be tried again."""
    try:
        if due:
            run_job(database, config, stop, due)
        else:
            with suppress(Stopped):
                send_waiting_mail(database, config, stop)
    except DatabaseError as error:
        logs.error("database failed", problem=str(error), retry_in_seconds=RETRY_SECONDS)
        return due
    return None


def _listen(config: Config) -> socket.socket:
    host, port = config.listen
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(f'cannot listen on {host}:{port}: {error.strerror}. Change "listen".') from None
    address, port = listener.getsockname()[:2]
    logs.info("listening", url=f"http://{f'[{address}]' if ':' in address else address}:{port}/")
    if config.http_password is None and not ipaddress.ip_address(address).is_loopback:
        logs.warning(
            "no password", problem='anyone who reaches this port can read the reports. Set "http_password".'
        )
    return listener
