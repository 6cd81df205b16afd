"""The nightly job for a fleet of BSM2 plants with two years of history, as `offbalance run` does it.

OFFBALANCE_BENCH_PLANTS sets the size of the larger fleet, and OFFBALANCE_BENCH_DATABASE names an empty
PostgreSQL database to use for it in place of SQLite.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import offbalance
from benchmarks.measure import Figure, best_time
from offbalance.bundled import bundled
from offbalance.plant.model import Plant
from offbalance.simulation.faults import Fault
from offbalance.simulation.record import imperfect_record
from tests.alerts.mailbox import Mailbox

PLANT_FILE = bundled("config", "examples", "bsm2.yaml")
DAYS = 730
FLEET = 1000
FAULTY = 10  # one plant in so many has an open fault


@dataclass(frozen=True)
class Night:
    seconds: float
    cpu_seconds: float
    megabytes: float  # the peak of all its processes together
    mails: int


def run() -> Iterator[Figure]:
    plant = offbalance.load_plant(PLANT_FILE)
    example = _record(plant, 0)
    checking = best_time(lambda: offbalance.check(plant, example))
    larger = int(os.environ.get("OFFBALANCE_BENCH_PLANTS", 100))
    for count, url in ((larger // 10, None), (larger, os.environ.get("OFFBALANCE_BENCH_DATABASE"))):
        first, nightly, size = _two_nights(plant, count, url)
        baseline = f"{count * checking:.0f} s for `check` alone, one plant after the other"
        store = "PostgreSQL" if url else f"SQLite, {size / count:.1f} MB a plant"
        yield Figure(f"First import, {count} plants of two years ({store})", _told(first), baseline)
        yield Figure(f"Nightly job, {count} plants, each with a new day", _told(nightly), baseline)
    yield Figure(
        f"Nightly job, {FLEET:,} plants: time extrapolated from {count}, memory as measured there",
        f"{nightly.seconds * FLEET / count / 60:.1f} min, {nightly.megabytes:.0f} MB",
        f"{FLEET * checking / 60:.1f} min for `check` alone",
        "15 min, 2 GB",
    )


def _told(night: Night) -> str:
    duration = f"{night.seconds:.0f} s ({night.cpu_seconds:.0f} s of CPU)"
    return f"{duration}, {night.megabytes:.0f} MB, {night.mails} mails"


def _record(plant: Plant, number: int) -> pd.DataFrame:
    """Two years and a day, up to yesterday. The simulation is shorter, so it goes on backwards."""
    truth = pd.read_csv(PLANT_FILE.with_name("bsm2_truth.csv"), index_col="date")
    days = pd.date_range(end=date.today() - timedelta(days=1), periods=DAYS + 1, name="date")
    truth = truth.iloc[np.pad(np.arange(len(truth)), (0, len(days) - len(truth)), "reflect")].set_axis(days)
    faults = [Fault("primary_sludge.Q", days[-40].date(), -0.2)] * (number % FAULTY == 1)
    return imperfect_record(plant, truth, seed=number, faults=faults, typos=True)


def _two_nights(plant: Plant, count: int, url: str | None) -> tuple[Night, Night, float]:
    with tempfile.TemporaryDirectory() as name, Mailbox() as mailbox:
        folder, last_rows = Path(name), {}
        for number in range(count):
            *rows, last_rows[number] = _record(plant, number).to_csv(float_format="%.5g").splitlines(True)
            (folder / f"{number}.csv").write_text("".join(rows))
        smtp = {"host": "127.0.0.1", "port": mailbox.port, "security": "none", "from": "job@example.org"}
        plants = [
            {"file": str(PLANT_FILE), "id": n, "sources": [{"files": f"{n}.csv"}], "notify": "a@example.org"}
            for n in range(count)
        ]
        settings = {"database": url or "sqlite:///store.db", "workers": 2, "smtp": smtp, "plants": plants}
        (folder / "offbalance.yaml").write_text(json.dumps(settings))
        first = _night(folder, mailbox)
        for number, row in last_rows.items():
            with (folder / f"{number}.csv").open("a") as file:
                file.write(row)
        return first, _night(folder, mailbox), sum(path.stat().st_size for path in folder.glob("*.db")) / 1e6


def _cpu_of_children() -> float:
    return os.times().children_user + os.times().children_system


def _night(folder: Path, mailbox: Mailbox) -> Night:
    command = [sys.executable, "-m", "offbalance", "run", "offbalance.yaml"]
    with (folder / "log").open("w") as log:
        started, used, peak = time.perf_counter(), _cpu_of_children(), 0
        job = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=log)
        while job.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in [job, *job.children(recursive=True)]))
            time.sleep(0.2)
    if job.returncode:
        raise RuntimeError(f"The job failed:\n{(folder / 'log').read_text()[-2000:]}")
    return Night(time.perf_counter() - started, _cpu_of_children() - used, peak / 1e6, len(mailbox.take()))
