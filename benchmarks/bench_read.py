"""Reading files: a year of one-minute data for 20 tags, and the daily table that the nightly job reads."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, best_time
from offbalance import load_plant
from offbalance.bundled import bundled
from offbalance.ingest.sources import read_files

TAGS = [f"s{stream}.{quantity}" for stream in range(10) for quantity in ("Q", "COD")]
PLANT = {
    "timezone": "Europe/Vienna",
    "components": ["COD"],
    "stages": {"tank": {}},
    "streams": {f"s{stream}": {"to" if stream else "from": "tank"} for stream in range(10)},
    "measured": {tag: "m3/h" if tag.endswith("Q") else "mg/L" for tag in TAGS},
}
# Each read has a process of its own, so that its peak memory is its own.
MEASURE = """
import resource, sys, time
import pandas as pd
from offbalance import load_plant
from offbalance.ingest.sources import read_files
plant, path = load_plant(sys.argv[1]), sys.argv[2]
started = time.process_time()
{work}
seconds = time.process_time() - started
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(seconds, peak / 1e9)
"""
FORMS = {
    "wide": ("%Y-%m-%d %H:%M:%S", ",", "."),
    "wide, German": ("%d.%m.%Y %H:%M", ";", ","),
    "long": ("%Y-%m-%d %H:%M:%S", ",", "."),
}


def _write(path: Path, form: str, days: int) -> None:
    spelling, separator, decimal = FORMS[form]
    first = pd.Timestamp("2023-01-01")
    minutes = pd.date_range(first, first + pd.Timedelta(days=days), freq="min", tz=PLANT["timezone"])
    times = minutes[:-1].tz_localize(None).strftime(spelling).tolist()
    texts = np.array(
        [f"{number / 100:.2f}".replace(".", decimal) for number in range(20_000, 120_000)], object
    )
    rng = np.random.default_rng(1)
    columns = [rng.choice(texts, len(times)).tolist() for _ in TAGS]
    with path.open("w", encoding="utf-8") as file:
        if form == "long":
            file.write("tag,time,value\n")
            for tag, values in zip(TAGS, columns, strict=True):
                file.writelines(f"{tag},{time},{value}\n" for time, value in zip(times, values, strict=True))
        else:
            file.write(separator.join(["time", *TAGS]) + "\n")
            file.writelines(separator.join(row) + "\n" for row in zip(times, *columns, strict=True))


def _measure(work: str, plant: Path, path: Path) -> tuple[float, float]:
    command = [sys.executable, "-c", MEASURE.format(work=work), str(plant), str(path)]
    seconds, gigabytes = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split()
    return float(seconds), float(gigabytes)


def _minutes(folder: Path, form: str, days: int) -> Figure:
    plant, path = folder / "plant.yaml", folder / "minutes.csv"
    plant.write_text(json.dumps(PLANT), encoding="utf-8")
    _write(path, form, days)
    spelling, separator, decimal = FORMS[form]
    options = {"sep": separator, "decimal": decimal, "parse_dates": ["time"], "date_format": spelling}
    bare = f"pd.read_csv(path, **{options})"
    ours = f"assert len(read_files(plant, [path]).readings) == {days * len(TAGS)}"
    turns = [(_measure(bare, plant, path), _measure(ours, plant, path)) for _ in range(3)]
    (baseline, _), (seconds, gigabytes) = map(min, zip(*turns, strict=True))
    return Figure(
        f"Read {days * 1440 * len(TAGS) / 1e6:.1f} million one-minute values ({form})",
        f"{seconds:.2f} s CPU ({seconds / baseline:.1f} times), {gigabytes:.2f} GB",
        f"{baseline:.2f} s for pandas.read_csv with dates",
        "3 times, 2 GB" if days == 365 else "",
    )


def _daily(folder: Path, days: int) -> Figure:
    plant, path = load_plant(bundled("config", "examples", "bsm2.yaml")), folder / "daily.csv"
    values = np.random.default_rng(1).lognormal(5, 1, (days, len(plant.instruments)))
    table = pd.DataFrame(
        values, pd.date_range("2000-01-01", periods=days, name="date"), list(plant.instruments)
    )
    table.to_csv(path, float_format="%.6g")
    seconds = best_time(lambda: read_files(plant, [path]).table())
    baseline = best_time(lambda: pd.read_csv(path, parse_dates=["date"]))
    return Figure(
        f"Read {days:,} days of {table.shape[1]} columns, with each value's text and cell",
        f"{seconds:.3f} s",
        f"{baseline:.3f} s for pandas.read_csv with dates",
        "0.15 s" if days == 730 else "",
    )


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for days in (730, 7300):
            yield _daily(Path(folder), days)
        yield _minutes(Path(folder), "wide", 36)
        for form in FORMS:
            yield _minutes(Path(folder), form, 365)
