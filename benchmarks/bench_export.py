"""Reconciliation on BSM2, where the truth is known: its accuracy, its honesty and its time."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, best_time
from offbalance import check, load_plant
from offbalance.bundled import bundled
from offbalance.monitor.export import build_export
from offbalance.plant.model import Plant
from offbalance.simulation.faults import Fault
from offbalance.simulation.record import imperfect_record

EXAMPLES = bundled("config", "examples")
ONSET = date(2023, 11, 1)
FAULTY = [
    "influent.Q",
    "primary_sludge.Q",
    "biogas.COD_load",
    "influent.COD",
    "digested_sludge.TN",
    "cake.TSS",
]


def scores(plant: Plant, truth: pd.DataFrame, seed: int, faulty: str) -> dict[str, float]:
    fault = Fault(faulty, ONSET, 0.2 * (-1) ** seed)
    frame = imperfect_record(plant, truth, seed, [fault], "sparse" if seed % 3 == 2 else "daily", typos=True)
    export = build_export(check(plant, frame), frame)
    truth = truth[list(export.units)]
    healthy = (export.flags == "").assign(**{faulty: False})
    flows, since = list(frame.filter(like=".Q")), slice(pd.Timestamp(ONSET), None)
    misses = ((export.reconciled - truth) / export.uncertainty).abs()
    covered = (misses < 1.96).astype(float).where(misses.notna())
    found = {"covered": covered.mean().mean(), "faulty covered": covered.loc[since, faulty].mean()}
    for kind, values in (("recorded", export.recorded), ("reconciled", export.reconciled)):
        errors = (values / truth - 1).abs()
        by_variable = errors[healthy].mean()
        found[f"{kind} flows"] = by_variable[flows].mean()
        found[f"{kind} others"] = by_variable.drop(flows).mean()
        found[f"{kind} faulty"] = errors.loc[since, faulty].mean()
    return found


def run() -> Iterator[Figure]:
    plant = load_plant(EXAMPLES / "bsm2.yaml")
    truth = pd.read_csv(EXAMPLES / "bsm2_truth.csv", index_col="date", parse_dates=True)
    mean = 100 * pd.DataFrame(scores(plant, truth, *case) for case in enumerate(FAULTY * 2)).mean()
    kinds = {
        "flows": "healthy flows",
        "others": "healthy analyses",
        "faulty": "an instrument that is 20 % off",
    }
    for key, what in kinds.items():
        yield Figure(
            f"Mean error of reconciled values: {what}",
            f"{mean[f'reconciled {key}']:.1f} %",
            f"as recorded: {mean[f'recorded {key}']:.1f} %",
        )
    yield Figure(
        "True values within the 95 % interval: all; of the faulty instrument",
        f"{mean['covered']:.1f} %; {mean['faulty covered']:.1f} %",
        "nominal: 95 %",
    )
    for times in (1, 10):
        days = pd.date_range(truth.index[0], periods=times * len(truth))
        frame = imperfect_record(plant, pd.DataFrame(np.tile(truth, (times, 1)), days, truth.columns), 0)
        yield Figure(
            f"Reconciling {len(days):,} days",
            f"{best_time(partial(build_export, check(plant, frame), frame), 1):.2f} s",
            f"the check before it: {best_time(partial(check, plant, frame), 1):.2f} s",
        )
