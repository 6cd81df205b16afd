"""The overview of all plants, and each plant's report."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cache, lru_cache
from zoneinfo import ZoneInfo

import jinja2

from offbalance.daemon.analysis import prepare_analysis
from offbalance.daemon.notifying import report_path
from offbalance.plant.file import parse_plant
from offbalance.report.page import render_page
from offbalance.report.templating import environment
from offbalance.store.database import Database
from offbalance.store.findings import OUTAGES, load_findings
from offbalance.store.fleet import PlantState
from offbalance.store.plants import StoredPlant, find_plant
from offbalance.store.readings import load_readings

_CACHED_REPORTS = 16


def render_overview(fleet: Sequence[PlantState], timezone: str, now: datetime) -> str:
    """Plants that need attention come first."""
    plants = sorted(
        fleet, key=lambda p: (all(r.acknowledged_at for r in p.open_findings), not p.open_findings)
    )
    template = _templates().get_template("overview.html")
    return template.render(plants=plants, zone=ZoneInfo(timezone), now=now, report_path=report_path)


class Reports:
    """Reports are drawn on request, from the stored readings, since most are never opened."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._one_at_a_time = threading.Lock()  # bounds the memory, and draws a page once for many visitors
        self._render = lru_cache(_CACHED_REPORTS)(self._draw)

    def page(self, key: str) -> str | None:
        """None if the plant has not been checked yet."""
        with self._database.connect() as connection:
            stored = find_plant(connection, key)
        if stored is None or stored.definition is None:
            return None
        with self._one_at_a_time:
            return self._render(stored)  # each run changes `stored`, which outdates the cached page

    def _draw(self, stored: StoredPlant) -> str:
        definition = stored.definition or ""
        plant = replace(parse_plant(definition), name=stored.name)
        with self._database.connect() as connection:
            records = load_findings(connection, stored.id)
            analysis = prepare_analysis(
                connection, stored.id, plant, definition, load_readings(connection, stored.id)
            )
        outages = [r.finding for r in records if r.finding.kind in OUTAGES and r.status == "open"]
        return render_page(replace(analysis.report, findings=(*analysis.report.findings, *outages)))


@cache
def _templates() -> jinja2.Environment:
    loaders = [jinja2.PackageLoader("offbalance.daemon"), jinja2.PackageLoader("offbalance.report")]
    return environment().overlay(loader=jinja2.ChoiceLoader(loaders))
