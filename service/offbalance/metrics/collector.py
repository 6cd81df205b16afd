"""Prometheus metrics, read from the store at each scrape so that none outlives its plant or balance."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector, CollectorRegistry

from offbalance import __version__
from offbalance.detection.finding import IMBALANCE
from offbalance.store.findings import OUTAGES
from offbalance.store.fleet import PlantState

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def render_metrics(fleet: Sequence[PlantState] | None, now: datetime) -> bytes:
    """`fleet` is None while the database cannot be read."""
    registry = CollectorRegistry()
    registry.register(_FleetCollector(fleet, now))
    return generate_latest(registry)


class _FleetCollector(Collector):
    def __init__(self, fleet: Sequence[PlantState] | None, now: datetime) -> None:
        self._fleet, self._now = fleet, now

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield _gauge("build_info", "The running release.", ["version"], [(__version__, 1)])
        yield _gauge("database_up", "Whether the database could be read.", [], [(self._fleet is not None,)])
        if self._fleet is not None:
            yield from _of_the_service(self._fleet, self._now)
            yield from _of_the_checks(self._fleet)


def _of_the_service(fleet: Sequence[PlantState], now: datetime) -> Iterator[GaugeMetricFamily]:
    yield _gauge(
        "plant_info", "The name of each plant.", ["plant", "name"], [(p.key, p.name, 1) for p in fleet]
    )
    yield _gauge(
        "data_age_seconds",
        "Time since the start of the last day with a value.",
        ["plant"],
        [(p.key, p.data_age(now)) for p in fleet if p.last_day],
    )
    yield _gauge(
        "last_success_timestamp_seconds",
        "When the job last read every source and checked the plant; 0 if never.",
        ["plant"],
        [(p.key, p.succeeded_at.timestamp() if p.succeeded_at else 0) for p in fleet],
    )
    queued = [moment for plant in fleet for moment in plant.mail_queued_at]
    yield _gauge("mail_backlog", "Mails that wait to be sent.", [], [(len(queued),)])
    waited = (now - min(queued, default=now)).total_seconds()
    yield _gauge("mail_backlog_age_seconds", "How long the oldest of them has waited.", [], [(waited,)])


def _of_the_checks(fleet: Sequence[PlantState]) -> Iterator[GaugeMetricFamily]:
    yield _gauge(
        "balance_error_ratio",
        "The latest relative error of a balance.",
        ["plant", "balance"],
        [(p.key, balance, error) for p in fleet for balance, (error, _) in p.balances.items()],
    )
    yield _gauge(
        "balance_cusum_ratio",
        "The latest CUSUM of a balance over its limit; above 1 it signals.",
        ["plant", "balance"],
        [(p.key, balance, cusum) for p in fleet for balance, (_, cusum) in p.balances.items()],
    )
    yield _gauge(
        "open_findings",
        "Findings that are open.",
        ["plant", "kind"],
        [(p.key, kind, count) for p in fleet for kind, count in _open_by_kind(p).items()],
    )
    yield _gauge(
        "instrument_state",
        "1 for the state that an instrument is in.",
        ["plant", "variable", "state"],
        [(p.key, variable, state, 1) for p in fleet for variable, state in p.instruments.items()],
    )


def _open_by_kind(plant: PlantState) -> dict[str, int]:
    """With zeros for the main kinds, so that a healthy plant has a series too."""
    return dict.fromkeys((IMBALANCE, *OUTAGES), 0) | Counter(r.finding.kind for r in plant.open_findings)


def _gauge(name: str, meaning: str, labels: list[str], samples: Iterable[tuple]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"offbalance_{name}", meaning, labels=labels)
    for *values, number in samples:
        family.add_metric(values, float(number))
    return family
