"""The read-only WSGI application."""

import base64
import hmac
import json
from collections.abc import Iterable
from dataclasses import dataclass
from http import HTTPStatus
from wsgiref.types import StartResponse, WSGIEnvironment

from offbalance.daemon import clock, logs
from offbalance.daemon.config import Config
from offbalance.daemon.pages import Reports, render_overview
from offbalance.metrics.collector import CONTENT_TYPE, render_metrics
from offbalance.store.database import Database, DatabaseError
from offbalance.store.fleet import PlantState, load_fleet

_HTML = "text/html; charset=utf-8"
_HEADERS = (
    ("Cache-Control", "no-store"),
    ("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:"),
    ("X-Content-Type-Options", "nosniff"),
)


@dataclass(frozen=True)
class _Response:
    body: str | bytes
    status: HTTPStatus = HTTPStatus.OK
    content_type: str = "text/plain; charset=utf-8"
    headers: tuple[tuple[str, str], ...] = ()


class Website:
    def __init__(self, database: Database, config: Config) -> None:
        self._database, self._config, self._reports = database, config, Reports(database)
        self._keys = [entry.key for entry in config.plants]

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        response = self._respond(environ)
        body = response.body.encode(errors="replace") if isinstance(response.body, str) else response.body
        headers = [("Content-Type", response.content_type), ("Content-Length", str(len(body)))]
        start_response(
            f"{response.status.value} {response.status.phrase}", [*headers, *_HEADERS, *response.headers]
        )
        return [] if environ["REQUEST_METHOD"] == "HEAD" else [body]

    def _respond(self, environ: WSGIEnvironment) -> _Response:
        path = environ.get("PATH_INFO", "/").encode("latin-1").decode(errors="replace")
        if environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return _Response(
                "This service is read-only.\n",
                HTTPStatus.METHOD_NOT_ALLOWED,
                headers=(("Allow", "GET, HEAD"),),
            )
        if path == "/healthz":  # needs no password, since container runtimes ask without one
            return self._health()
        if not self._admits(environ.get("HTTP_AUTHORIZATION", "")):
            challenge = ("WWW-Authenticate", 'Basic realm="offbalance", charset="UTF-8"')
            return _Response(
                "Give any user name and the password.\n", HTTPStatus.UNAUTHORIZED, headers=(challenge,)
            )
        try:
            return self._page(path)
        except DatabaseError as error:
            logs.error("page failed", path=path, problem=str(error))
            if path == "/metrics":
                return _Response(render_metrics(None, clock.now()), content_type=CONTENT_TYPE)
            return _Response("The database cannot be read at present.\n", HTTPStatus.SERVICE_UNAVAILABLE)

    def _page(self, path: str) -> _Response:
        if path == "/metrics":
            return _Response(render_metrics(self._fleet(), clock.now()), content_type=CONTENT_TYPE)
        if path == "/":
            return _Response(
                render_overview(self._fleet(), self._config.timezone, clock.now()), content_type=_HTML
            )
        key = path.removeprefix("/report/")
        if key not in self._keys:
            return _Response("There is no such page. All plants are listed at /\n", HTTPStatus.NOT_FOUND)
        if page := self._reports.page(key):
            return _Response(page, content_type=_HTML)
        return _Response("This plant has not been checked yet.\n", HTTPStatus.NOT_FOUND)

    def _fleet(self) -> list[PlantState]:
        with self._database.connect() as connection:
            return load_fleet(connection, self._keys)

    def _health(self) -> _Response:
        try:
            self._database.ping()
            status, state = HTTPStatus.OK, "ok"
        except DatabaseError:
            status, state = HTTPStatus.SERVICE_UNAVAILABLE, "database unavailable"
        return _Response(json.dumps({"status": state}) + "\n", status, "application/json")

    def _admits(self, authorization: str) -> bool:
        if self._config.http_password is None:
            return True
        scheme, _, credentials = authorization.partition(" ")
        try:
            password = base64.b64decode(credentials).partition(b":")[2]
        except ValueError:
            return False
        return scheme.lower() == "basic" and hmac.compare_digest(
            password, self._config.http_password.encode()
        )
