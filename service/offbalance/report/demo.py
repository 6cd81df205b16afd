"""The bundled examples, as files that a user could have made."""

import shutil
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from offbalance.bundled import bundled
from offbalance.detection.finding import spoken_day
from offbalance.plant.file import load_plant
from offbalance.report.phrases import percent
from offbalance.simulation.faults import Fault
from offbalance.simulation.record import imperfect_record

FAULT = Fault("primary_sludge.Q", date(2024, 3, 3), bias=-0.18)
_SEED = 2  # a record in which chance adds no finding of its own


@dataclass(frozen=True)
class Example:
    story: str
    plant: Path
    data: Path


def write_examples(folder: Path) -> list[Example]:
    """Put each example's plant file and record into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    examples = bundled("config", "examples")
    for name in ("digester.yaml", "digester_cod.csv", "bsm2.yaml"):
        shutil.copyfile(examples / name, folder / name)

    plant = load_plant(examples / "bsm2.yaml")
    truth = pd.read_csv(examples / "bsm2_truth.csv", index_col="date", parse_dates=True)
    imperfect_record(plant, truth, _SEED, [FAULT]).to_csv(folder / "bsm2.csv", float_format="%.6g")
    simulated = (
        f"A simulated plant with noisy instruments and one fault put in: the {plant.label(FAULT.variable)} "
        f"reads {percent(-FAULT.bias)} low from {spoken_day(FAULT.start)}."
    )
    real = (
        "A real digester, from Spindler and Krampe (2015), whose chart shows it off balance from 10 March. "
        "The tank delays the chart by weeks; the finding dates the cause itself."
    )
    return [
        Example(real, folder / "digester.yaml", folder / "digester_cod.csv"),
        Example(simulated, folder / "bsm2.yaml", folder / "bsm2.csv"),
    ]
