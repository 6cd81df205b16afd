"""Brings a plant's stored readings up to date with its sources."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial

import pandas as pd
import sqlalchemy as sa

from offbalance import __version__
from offbalance.daemon import clock, logs
from offbalance.daemon.config import Config, PlantEntry, Source
from offbalance.daemon.fetching import Delivery, fetch
from offbalance.daemon.outages import broken_source
from offbalance.daemon.stopping import Stop, Stopped, within
from offbalance.detection.finding import spoken_day
from offbalance.errors import InputError, ServiceError
from offbalance.plant.model import Plant
from offbalance.store.changes import Changes, Origin, compare
from offbalance.store.database import transaction
from offbalance.store.lifecycle import Outage
from offbalance.store.readings import in_stored_form, load_readings, load_revisions, save_changes
from offbalance.store.sources import StoredSource, read_again, register_sources, save_source
from offbalance.words import counted

_MOST_WARNINGS = 50  # kept per source
_OLDEST = timedelta(days=50 * 366)


@dataclass
class Collection:
    """One run's pass over the sources of one plant."""

    connection: sa.Connection
    config: Config
    entry: PlantEntry
    plant: Plant
    definition: str  # the content of the plant file
    plant_id: int
    run_id: int
    stop: Stop
    readings: pd.DataFrame = field(init=False)  # all that is stored
    outages: list[Outage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def collect(self, reread: bool) -> None:
        self.readings = load_readings(self.connection, self.plant_id)
        with transaction(self.connection):
            known = register_sources(self.connection, self.plant_id, [s.key for s in self.entry.sources])
        # The keys are part of it because their order settles which source counts where two disagree.
        described = "\n".join([__version__, self.definition, *(source.key for source in self.entry.sources)])
        settings = hashlib.sha256(described.encode()).hexdigest()
        # The strongest source goes first, so that a weaker one can fill in what it took back.
        for position, source in reversed(list(enumerate(self.entry.sources))):
            stored = replace(known[position], fingerprint=None) if reread else known[position]
            delivery = self._attempt(source, partial(fetch, self.plant, source, stored, settings))
            if delivery.problem:
                problem = logs.conceal(delivery.problem, self.config.secrets)
                logs.error("source failed", plant=self.entry.key, source=source.label, problem=problem)
                self.outages.append(broken_source(source, problem, clock.today(self.plant.timezone)))
            if delivery.readings is None:
                self.warnings += stored.warnings
            else:
                reread |= self._store(source, delivery, stored, known[:position], known[position + 1 :])

    def _attempt(self, source: Source, fetching: Callable[[], Delivery]) -> Delivery:
        try:
            return within(source.timeout, self.stop, fetching)
        except Stopped:
            raise
        except (InputError, ServiceError, OSError) as error:
            return Delivery(None, None, problem=str(error) or repr(error))
        except Exception as error:  # noqa: BLE001 (whatever a file holds, the other sources must be read)
            logs.defect("reader failed", plant=self.entry.key, source=source.label)
            return Delivery(None, None, problem=f"unexpected {error!r}.")

    def _store(
        self,
        source: Source,
        delivery: Delivery,
        stored: StoredSource,
        weaker: list[StoredSource],
        stronger: list[StoredSource],
    ) -> bool:
        """Returns whether the source took values back."""
        rows, misdated = _plausibly_dated(in_stored_form(delivery.readings), clock.today(self.plant.timezone))
        warnings = [*misdated, *self._worth_telling(delivery.warnings, rows)]
        origin = Origin(stored.id, [other.id for other in stronger], delivery.files)
        changes = compare(self.readings, load_revisions(self.connection, self.plant_id), rows, origin)
        if len(changes.overruled):
            warnings.insert(0, f"A source listed later overrules {_described(changes.overruled)}.")
        # A day that lies ahead now may be due by the next run, with the file unchanged.
        fingerprint = None if misdated and delivery.files else delivery.fingerprint
        last_day = rows["day"].max().date() if len(rows) else stored.last_day
        read = StoredSource(stored.id, fingerprint, last_day, list(delivery.files), warnings[:_MOST_WARNINGS])
        with transaction(self.connection):
            save_changes(self.connection, self.plant_id, self.run_id, changes)
            save_source(self.connection, read)
            if len(changes.retracted):
                read_again(self.connection, [other.id for other in weaker])
        self.readings = changes.result
        self.warnings += read.warnings
        self._log(source, changes, [warning for warning in read.warnings if warning not in stored.warnings])
        return bool(len(changes.retracted))

    def _log(self, source: Source, changes: Changes, warnings: list[str]) -> None:
        place = {"plant": self.entry.key, "source": source.label}
        new, corrected, retracted = len(changes.new), len(changes.corrected), len(changes.retracted)
        logs.info("source read", **place, new=new, corrected=corrected, retracted=retracted)
        for warning in warnings:
            logs.warning("source has a flaw", **place, problem=warning)

    def _worth_telling(self, warnings: Sequence[str], rows: pd.DataFrame) -> list[str]:
        """The reader warns of each variable that it did not find, as is normal with several sources."""
        absent = self.plant.instruments.keys() - set(rows["variable"].unique())
        expected = tuple(f"{name}: " for name in absent if len(self.entry.sources) > 1)
        return [logs.conceal(text, self.config.secrets) for text in warnings if not text.startswith(expected)]


def _plausibly_dated(rows: pd.DataFrame, today: date) -> tuple[pd.DataFrame, list[str]]:
    """A mistyped year would stay in the store, and hide for good that data has stopped coming."""
    plausible = rows["day"].between(pd.Timestamp(today - _OLDEST), pd.Timestamp(today + timedelta(days=1)))
    if plausible.all():
        return rows, []
    return rows[plausible], [f"Left out for an unlikely date: {_described(rows[~plausible])}."]


def _described(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    place = " ".join(filter(None, [first["source"], first["cell"]]))
    example = f"{first['variable']} of {spoken_day(first['day'].date())} in {place}"
    return f"{counted(len(rows), 'value')}, such as {example}"
