"""Small plants and reports whose findings are set by the test, so that they do not hang on the detector."""

import json
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from offbalance import check
from offbalance.detection.finding import Finding, Suspect
from offbalance.monitor.results import InstrumentState
from offbalance.plant.file import parse_plant

MARKUP = '<script>alert("x")</script> & $x_ {{ 7 * 7 }} 流量\n=1+1\x1b[31m'

FAULT = Finding(
    "imbalance",
    start=date(2024, 3, 3),
    detected_on=date(2024, 3, 11),
    end=None,
    suspects=(Suspect("inlet.Q", -0.18, (-0.21, -0.15), 0.9), Suspect("outlet.Q", 0.22, (0.18, 0.26), 0.1)),
    summary="The inlet flow meter has read about 18 % low.",
    advice="Look at the inlet first.",
    balances=("tank.Q",),
)
TYPO = Finding(
    "bad_value",
    date(2024, 2, 1),
    date(2024, 2, 1),
    date(2024, 2, 1),
    (Suspect("outlet.Q"),),
    "A slipped point.",
)


def tank_plant(name="Works", label="inlet flow meter", inlet="m3/d", outlet="m3/d"):
    return parse_plant(f"""
name: {json.dumps(name)}
components: []
stages: {{tank: {{}}}}
streams: {{inlet: {{to: tank}}, outlet: {{from: tank}}}}
measured:
  inlet.Q: {{unit: {inlet}, label: {json.dumps(label)}}}
  outlet.Q: {outlet}
""")


def tank_record(days=150, bias=0.0):
    """From 1 January 2024, with the inlet's bias from 3 March."""
    random = np.random.default_rng(3)
    index = pd.date_range("2024-01-01", periods=days)
    flow = 1000 * np.exp(random.normal(0, 0.1, days))
    inlet, outlet = flow * (1 + random.normal(0, 0.02, (2, days)))
    return pd.DataFrame({"inlet.Q": inlet * (1 + bias * (index >= "2024-03-03")), "outlet.Q": outlet}, index)


@cache
def tank_report(*findings, states=("verified", "verified"), days=150, **plant):
    report = check(tank_plant(**plant), tank_record(days, -0.18 if findings else 0))
    instruments = {
        name: InstrumentState(state, 0.02, 0.07)
        for name, state in zip(report.instruments, states, strict=True)
    }
    return replace(report, findings=findings, instruments=instruments)
