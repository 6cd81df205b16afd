"""Faults of known size in the simulated BSM2 plant: the findings, beside one CUSUM per balance."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.measure import Figure
from offbalance import check, load_plant
from offbalance.bundled import bundled
from offbalance.simulation.faults import Fault
from offbalance.simulation.record import Sampling, imperfect_record

PLANT = load_plant(bundled("config", "examples", "bsm2.yaml"))
TRUTH = pd.read_csv(bundled("config", "examples", "bsm2_truth.csv"), index_col="date", parse_dates=True)
SEED, CLEAN_RECORDS, RECORDS_PER_INSTRUMENT = 2024, 40, 2
SETTLING = TRUTH.index[90].date()
LARGE_SHARE = 0.2  # the instruments that get faults: those in which this bias can be found at all


@dataclass(frozen=True)
class Case:
    name: str
    sampling: Sampling
    bias: float
    ramp_days: int = 0
    window: int = 60  # days within which it must be found


CASES = (
    Case("20 % step, daily sampling", "daily", 0.2),
    Case("20 % step, sparse sampling", "sparse", 0.2),
    Case("10 % step, daily sampling", "daily", 0.1),
    Case("drift to 25 % in 100 days, daily sampling", "daily", 0.25, ramp_days=100, window=120),
)


def signals(report, since: date) -> list[date]:
    days = (period.signalled_on for chart in report.balances for period in chart.periods)
    return sorted(day for day in days if day >= since)


def false_alarms(sampling: Sampling, number: int) -> tuple[int, int]:
    report = check(PLANT, imperfect_record(PLANT, TRUTH, [SEED, 0, number], sampling=sampling, typos=True))
    raised = [f for f in report.findings if f.kind != "bad_value" and f.detected_on >= SETTLING]
    return len(raised), len(signals(report, SETTLING))


def trial(case: Case, job: tuple[int, str]) -> dict[str, float]:
    number, variable = job
    random = np.random.default_rng([SEED, 1, number])
    onset = TRUTH.index[random.integers(200, len(TRUTH) - 130)].date()
    fault = Fault(variable, onset, case.bias * random.choice([-1, 1]), ramp_days=case.ramp_days)
    truth = TRUTH[: str(onset + timedelta(case.window - 1))]
    report = check(
        PLANT, imperfect_record(PLANT, truth, [SEED, 2, number], [fault], case.sampling, typos=True)
    )
    raised = [f for f in report.findings if f.kind == "imbalance" and f.detected_on >= onset]
    suspects = {suspect.variable: suspect.bias for suspect in raised[0].suspects[:3]} if raised else {}
    charted = signals(report, onset)
    return {
        "found": bool(raised),
        "delay": (raised[0].detected_on - onset).days + 1 if raised else np.inf,
        "first": list(suspects)[:1] == [variable],
        "listed": variable in suspects,
        "findings": len(raised) or np.nan,
        "bias_error": abs(suspects.get(variable, np.nan) - fault.bias),
        "signalled": bool(charted),
        "signals": len(charted),
    }


def run() -> Iterator[Figure]:
    healthy = check(PLANT, imperfect_record(PLANT, TRUTH, SEED)).instruments
    targets = [name for name, state in healthy.items() if (state.detectable or np.inf) <= LARGE_SHARE]
    years = CLEAN_RECORDS * (TRUTH.index[-1].date() - SETTLING).days / 365.25
    with ProcessPoolExecutor() as pool:
        for sampling in ("daily", "sparse"):
            ours, theirs = np.sum(
                list(pool.map(partial(false_alarms, sampling), range(CLEAN_RECORDS))), axis=0
            )
            yield Figure(
                f"False findings per plant-year, {sampling} sampling ({years:.0f} years)",
                f"{ours / years:.2f}",
                f"{theirs / years:.1f} signals of one CUSUM per balance",
                "at most 1",
            )
        for case in CASES:
            rows = pd.DataFrame(pool.map(partial(trial, case), enumerate(targets * RECORDS_PER_INSTRUMENT)))
            mean, delay = rows.mean(), rows["delay"].median()
            when = f"median {delay:.0f} days" if np.isfinite(delay) else "no median"
            yield Figure(
                f"{case.name} ({len(rows)} faults in {len(targets)} instruments, {case.window} days)",
                f"{mean['found']:.0%} found, {when}; "
                f"{mean['first']:.0%} named first, {mean['listed']:.0%} among three; "
                f"bias off by {rows['bias_error'].median():.3f}; {mean['findings']:.2f} findings each",
                f"some CUSUM signals in {mean['signalled']:.0%}, {mean['signals']:.1f} times; names none",
            )
