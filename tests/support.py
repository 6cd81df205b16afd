"""What many tests need: the bundled examples and the command line."""

import subprocess
import sys

import pandas as pd

from offbalance import load_plant
from offbalance.bundled import bundled

EXAMPLES = bundled("config", "examples")


def example_plant(name):
    return load_plant(EXAMPLES / f"{name}.yaml")


def example_data(name):
    return pd.read_csv(EXAMPLES / f"{name}.csv", index_col="date", parse_dates=True)


def run_offbalance(*arguments, cwd=None, env=None):
    command = [sys.executable, "-m", "offbalance", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, env=env, check=False)
