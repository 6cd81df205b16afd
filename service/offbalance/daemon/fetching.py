"""Gets from one source what it has to deliver."""

import glob
import hashlib
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from offbalance.daemon.config import FileSource, QuerySource
from offbalance.errors import InputError, ServiceError
from offbalance.ingest.sources import read_files, read_query
from offbalance.plant.model import Plant
from offbalance.store.sources import StoredSource

_BEGINNING = date(1900, 1, 1)
# A query's first days may be cut by time zones, the hour at which a day starts, or a totaliser's differences.
_MARGIN = timedelta(days=3)


@dataclass(frozen=True)
class Delivery:
    readings: pd.DataFrame | None  # None if there is nothing new
    fingerprint: str | None  # None has the source read in full next time
    warnings: tuple[str, ...] = ()
    files: tuple[str, ...] = ()  # their names
    problem: str = ""  # why a part could not be read


def fetch(plant: Plant, source: FileSource | QuerySource, known: StoredSource, settings: str) -> Delivery:
    """`settings` is a digest of all that decides how the source is read."""
    if isinstance(source, QuerySource):
        return _fetch_query(plant, source, known, settings)
    return _fetch_files(plant, source, known, settings)


def _fetch_query(plant: Plant, source: QuerySource, known: StoredSource, settings: str) -> Delivery:
    first = known.last_day - source.lookback if known.last_day and known.fingerprint == settings else None
    offset = abs(plant.reading.overridden_by(source.reading).day_offset)
    offset += max((abs(instrument.source.day_offset) for instrument in plant.instruments.values()), default=0)
    since = first - _MARGIN - timedelta(days=offset) if first else _BEGINNING
    intake = read_query(
        plant, source.url.render_as_string(hide_password=False), source.query, since, source.reading
    )
    readings = intake.readings
    if first and len(readings) and ":since" in source.query:
        readings = readings[readings["day"] >= pd.Timestamp(first)]
    return Delivery(readings, settings, intake.warnings)


def _fetch_files(plant: Plant, source: FileSource, known: StoredSource, settings: str) -> Delivery:
    paths = [path for pattern in source.patterns for path in _matches(source.folder, pattern)]
    if not paths and known.last_day is None:
        raise ServiceError(f"no file matches it in {source.folder}.")
    paths = list(dict.fromkeys(paths))
    fingerprint = _fingerprint(paths, settings)
    if not paths or fingerprint == known.fingerprint:
        return Delivery(None, known.fingerprint)
    # The last file counts: one that is new, or else the one that was changed last.
    seen = set(known.files)
    paths.sort(key=lambda path: (path.name not in seen, path.stat().st_mtime, path))
    try:
        return _read(plant, source, paths, fingerprint)
    except (InputError, OSError):
        problems = {path: _problem(plant, source, path) for path in paths} if len(paths) > 1 else {}
        readable = [path for path, problem in problems.items() if not problem]
        if len(readable) == len(problems) or not readable:
            raise
    first_problems = list(filter(None, problems.values()))[:3]
    return replace(_read(plant, source, readable, None), problem=" ".join(first_problems))


def _read(plant: Plant, source: FileSource, paths: list[Path], fingerprint: str | None) -> Delivery:
    intake = read_files(plant, paths, source.reading)
    return Delivery(intake.readings, fingerprint, intake.warnings, tuple(path.name for path in paths))


def _problem(plant: Plant, source: FileSource, path: Path) -> str:
    try:
        read_files(plant, [path], source.reading)
    except (InputError, OSError) as error:
        return str(error)
    return ""


def _matches(folder: Path, pattern: str) -> list[Path]:
    named = folder / pattern
    if named.is_file():  # its name may hold brackets, which a pattern would take for a choice
        return [named]
    if named.is_dir():
        pattern = str(Path(glob.escape(pattern), "*"))
    elif not glob.has_magic(pattern):
        raise ServiceError(f"{named} does not exist.")
    elif not (
        fixed := folder / next(up for up in Path(pattern).parents if not glob.has_magic(str(up)))
    ).is_dir():
        raise ServiceError(f"the folder {fixed} does not exist.")
    else:
        next(fixed.iterdir(), None)  # glob would pass over a folder that may not be read
    # Windows exports end in .CSV as often as in .csv.
    head, dot, suffix = pattern.rpartition(".")
    if dot and suffix.isalpha():
        pattern = f"{head}.{''.join(f'[{letter.lower()}{letter.upper()}]' for letter in suffix)}"
    found = (folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    return [path for path in found if path.is_file() and not path.name.startswith("~$")]  # Excel's lock files


def _fingerprint(paths: list[Path], settings: str) -> str:
    """By content, since a correction may leave a file's size and time as they were."""
    digest = hashlib.sha256(settings.encode())
    for path in sorted(paths):
        digest.update(path.name.encode(errors="replace"))
        try:
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError:
            digest.update(b"unreadable")  # the reader will say why
    return digest.hexdigest()
