"""The commands that read data files."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    import pandas as pd

    from offbalance.plant.model import Plant

commands = typer.Typer()


def read_daily(plant: "Plant", paths: Iterable[Path]) -> "pd.DataFrame":
    """The daily table of the files. Warnings go to standard error."""
    from offbalance.ingest.sources import read_files

    intake = read_files(plant, paths)
    for warning in intake.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return intake.table()
