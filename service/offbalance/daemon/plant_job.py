"""The job for one plant: collect, analyse, store and queue the mail.

Readings are stored source by source. Results, findings and mail then share one transaction, and a
fingerprint tells whether they are behind the readings. So a run may die anywhere, and the next goes on.
"""

import json
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from enum import StrEnum

import sqlalchemy as sa

from offbalance.alerts.message import title_of
from offbalance.alerts.news import gather_news
from offbalance.daemon import clock, logs
from offbalance.daemon.analysis import Analysis, prepare_analysis
from offbalance.daemon.collecting import Collection
from offbalance.daemon.config import Config, PlantEntry
from offbalance.daemon.notifying import occasion_for, write_mail
from offbalance.daemon.outages import broken_plant, stale_data
from offbalance.daemon.stopping import Stop, await_lock
from offbalance.errors import InputError
from offbalance.plant.file import load_plant
from offbalance.plant.model import Plant
from offbalance.plant.yaml_file import read_yaml
from offbalance.store.database import Database, transaction
from offbalance.store.findings import BROKEN_PLANT, OUTAGES, Record, load_findings, save_findings
from offbalance.store.lifecycle import Outage, follow_analysis, follow_outages
from offbalance.store.outbox import queue_mail
from offbalance.store.plants import StoredPlant, add_plant, find_plant, finish_run, start_run, update_plant
from offbalance.store.results import Results, save_results, tabulate


class Outcome(StrEnum):
    DONE = "done"
    DONE_ELSEWHERE = "done by another instance"
    BUSY = "busy in another instance"
    BAD_PLANT = "with a wrong plant file"
    FAILED = "failed"
    STOPPED = "left for the next run"


@dataclass(frozen=True)
class Task:
    entry: PlantEntry
    due: datetime  # if another instance has finished the plant since, it is done
    reread: bool = False
    patience: float = 0  # seconds to wait for another instance that is at work on it
    retried: bool = False
    failure: str = ""  # what ended the last attempt, if that is only to be recorded and mailed


def do_plant(database: Database, config: Config, task: Task, stop: Stop) -> Outcome:
    key = task.entry.key
    with (
        database.connect() as connection,
        await_lock(connection, f"plant {key}", task.patience, stop) as held,
    ):
        if not held:
            return Outcome.BUSY
        with transaction(connection):
            stored, now = find_plant(connection, key) or add_plant(connection, key), clock.now()
            if stored.finished_at and task.due < stored.finished_at <= now and not task.reread:
                return Outcome.DONE_ELSEWHERE
            run_id = start_run(connection, stored.id, now)
        return _Run(connection, config, task, stop, stored, run_id).carry_out()


@dataclass
class _Run:
    connection: sa.Connection
    config: Config
    task: Task
    stop: Stop
    stored: StoredPlant
    run_id: int
    outcome: Outcome = Outcome.DONE
    problems: list[Outage] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def carry_out(self) -> Outcome:
        before = load_findings(self.connection, self.stored.id)
        analysis = self._collect()
        self.stop.check()
        now = clock.now()
        after, results = self._analyse(analysis, before, now) if analysis else (before, None)
        plant = _updated(self.stored, analysis, results is not None) if analysis else self.stored
        today = clock.today(plant.timezone)
        examined = OUTAGES if analysis else [BROKEN_PLANT]
        after = follow_outages(after, self._outages(analysis, today), examined, today, now)
        checked = analysis if analysis and analysis.fingerprint == plant.fingerprint else None
        self._conclude(plant, checked, results, before, after, now)
        return self.outcome

    def _outages(self, analysis: Analysis | None, today: date) -> list[Outage]:
        if analysis is None or (analysis.table.empty and self.problems):  # which explain the lack of data
            return self.problems
        stale = stale_data(analysis.table.index, today, self.task.entry.stale_after_days)
        return [*self.problems, stale] if stale else self.problems

    def _collect(self) -> Analysis | None:
        entry = self.task.entry
        if self.task.failure:
            self._fail(Outcome.FAILED, self.task.failure)
            return None
        if not (loaded := self._read_plant_file()):
            return None
        collection = Collection(
            self.connection, self.config, entry, *loaded, self.stored.id, self.run_id, self.stop
        )
        collection.collect(self.task.reread)
        self.problems += collection.outages
        self.warnings = collection.warnings
        if collection.outages:
            self.outcome = Outcome.FAILED
        return prepare_analysis(self.connection, self.stored.id, *loaded, collection.readings)

    def _read_plant_file(self) -> tuple[Plant, str] | None:
        try:
            # Without comments and layout, whose change is no reason to read and check everything again.
            definition = json.dumps(read_yaml(self.task.entry.file).content, ensure_ascii=False)
            return load_plant(self.task.entry.file), definition
        except InputError as error:
            self._fail(Outcome.BAD_PLANT, str(error))
            return None

    def _analyse(
        self, analysis: Analysis, before: list[Record], now: datetime
    ) -> tuple[list[Record], Results | None]:
        if analysis.table.empty or analysis.fingerprint == self.stored.fingerprint:
            return before, None
        try:
            report = analysis.report
            titles = [title_of(report, finding) for finding in report.findings]
            last_day = analysis.table.index[-1].date()
            return follow_analysis(before, report.findings, titles, last_day, now), tabulate(report)
        except InputError as error:
            self._fail(Outcome.BAD_PLANT, str(error))
        except Exception as error:  # noqa: BLE001 (the operators must learn that nothing is being checked)
            logs.defect("analysis failed", plant=self.stored.key)
            self._fail(Outcome.FAILED, f"the analysis met an unexpected {error!r}.")
        return before, None

    def _fail(self, outcome: Outcome, problem: str) -> None:
        logs.error("plant failed", plant=self.stored.key, problem=problem)
        self.problems.append(broken_plant(problem, clock.today(self.stored.timezone)))
        self.outcome = outcome if self.outcome is Outcome.DONE else self.outcome

    def _conclude(
        self,
        plant: StoredPlant,
        analysis: Analysis | None,
        results: Results | None,
        before: list[Record],
        after: list[Record],
        now: datetime,
    ) -> None:
        connection, recipients = self.connection, self.task.entry.notify
        occasion = occasion_for(self.config, self.stored, analysis is not None, now)
        news = gather_news(before, after, occasion) if self.config.smtp and recipients else None
        mail = news and write_mail(self.config, plant, news, analysis, self.warnings, now)
        if news:
            told = {item.record.number for item in news.items}
            after = [replace(record, mailed_at=now) if record.number in told else record for record in after]
            plant = replace(plant, summarised_at=now) if news.summary else plant
        with transaction(connection):
            if results is not None:
                save_results(connection, plant.id, results)
            save_findings(connection, plant.id, before, after)
            if mail:
                queue_mail(connection, plant.id, str(mail["Subject"]), mail.as_bytes(), recipients, now)
            if plant != self.stored:
                update_plant(connection, plant)
            problem = " ".join(outage.summary for outage in self.problems)
            finish_run(connection, plant.id, self.run_id, clock.now(), problem)
        logs.info("plant done", plant=plant.key, analysed=results is not None, mail=bool(mail))


def _updated(stored: StoredPlant, analysis: Analysis, analysed: bool) -> StoredPlant:
    plant = replace(stored, name=analysis.plant.name, timezone=analysis.plant.timezone)
    if not analysed:
        return plant
    last_day = analysis.table.index[-1].date()
    return replace(plant, definition=analysis.definition, fingerprint=analysis.fingerprint, last_day=last_day)
