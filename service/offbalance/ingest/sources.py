"""Reads files and SQL queries into daily readings."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from offbalance.database_url import describe, parse_url
from offbalance.ingest.intake import Intake
from offbalance.plant.model import Plant
from offbalance.plant.reading import ReadingSettings


def _melt(plant: Plant, frame: pd.DataFrame, source: str) -> pd.DataFrame:
    names = {i.source.column or i.name: i.name for i in plant.instruments.values()}
    if len(frame.columns) == 3 and frame.iloc[:, 1].isin(list(names)).any():
        rows = frame.set_axis(["day", "variable", "value"], axis=1)
    else:
        rows = frame.rename(columns={frame.columns[0]: "day"}).melt("day")
    rows = rows.assign(day=pd.to_datetime(rows["day"]), variable=rows["variable"].map(names)).dropna()
    return rows.assign(censored=False, raw=rows["value"].astype(str), source=source, cell="")


def read_files(plant: Plant, paths: Iterable[Path], settings: ReadingSettings | None = None) -> Intake:
    rows = pd.concat([_melt(plant, pd.read_csv(path), Path(path).name) for path in paths])
    return Intake(rows.drop_duplicates(["day", "variable"], keep="last"), tuple(plant.instruments))


def read_query(
    plant: Plant, url: str, query: str, since: date, settings: ReadingSettings | None = None
) -> Intake:
    from sqlalchemy import create_engine, text

    address = parse_url(url)
    with create_engine(address).connect() as connection:
        frame = pd.read_sql(text(query), connection, params={"since": since})
    return Intake(_melt(plant, frame, describe(address)), tuple(plant.instruments))
