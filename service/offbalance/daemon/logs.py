"""Structured logs on standard error: JSON lines in a pipe, `key=value` on a terminal."""

import json
import logging
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import quote, quote_plus

from offbalance.errors import ServiceError

_logger = logging.getLogger("offbalance")


def start_logging(secrets: Collection[str]) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(secrets, for_people=sys.stderr.isatty()))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _logger.setLevel(logging.INFO)


def info(event: str, **fields: object) -> None:
    _logger.info(event, extra={"fields": fields})


def warning(event: str, **fields: object) -> None:
    _logger.warning(event, extra={"fields": fields})


def error(event: str, **fields: object) -> None:
    _logger.error(event, extra={"fields": fields})


def defect(event: str, **fields: object) -> None:
    """A failure that nobody foresaw, with the traceback that a bug report needs."""
    _logger.exception(event, extra={"fields": fields})


def conceal(text: str, secrets: Collection[str]) -> str:
    """Drivers and servers quote what they were given, so their messages pass through here."""
    for secret in sorted(secrets, key=len, reverse=True):
        for form in (secret, quote(secret, safe=""), quote_plus(secret)):
            text = text.replace(form, "***")
    return text


@contextmanager
def concealing(secrets: Collection[str]) -> Iterator[None]:
    """Keeps the secrets out of a failure on its way to the user."""
    try:
        yield
    except ServiceError as failure:
        raise ServiceError(conceal(str(failure), secrets)) from None


class _Formatter(logging.Formatter):
    def __init__(self, secrets: Collection[str], for_people: bool) -> None:
        super().__init__()
        self._secrets, self._for_people = secrets, for_people

    def format(self, record: logging.LogRecord) -> str:
        moment, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        event, fields = record.getMessage(), dict(getattr(record, "fields", {}))
        if record.name != _logger.name:
            event, fields = record.name, {"problem": event}
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        for name in fields.keys() & {"problem", "traceback"}:
            fields[name] = conceal(str(fields[name]), self._secrets)
        if self._for_people:
            pairs = [
                f"{name}={json.dumps(value, ensure_ascii=False, default=str)}"
                for name, value in fields.items()
            ]
            return " ".join([f"{moment.astimezone():%H:%M:%S} {level:7} {event}", *pairs])
        line = {"time": moment.isoformat(timespec="milliseconds"), "level": level, "event": event, **fields}
        return json.dumps(line, default=str)
