import io
import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from offbalance import InputError
from offbalance.cli.app import app

PLANT = """
stages: {tank: {}}
streams: {inlet: {to: tank}, outlet: {from: tank}}
measured:
  inlet.Q: {unit: m3/h, column: Zulauf, range: [0, 1000], sensor: B1}
  outlet.Q: m3/h
  outlet.TSS: mg/L
"""


def run(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def write_truth(rows, frequency):
    flow = np.random.default_rng(0).uniform(400, 600, rows)
    times = pd.date_range("2024-01-01", periods=rows, freq=frequency, name="time")
    pd.DataFrame({"Zulauf": flow, "outlet.Q": flow}, times).to_csv("truth.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plant.yaml").write_text(PLANT)
    write_truth(120, "D")
    return tmp_path


@pytest.mark.parametrize(("rows", "frequency"), [(120, "D"), (120 * 24, "h")])
def test_check_finds_the_fault_that_simulate_put_in(rows, frequency):
    write_truth(rows, frequency)
    run("simulate", "plant.yaml", "truth.csv", "--fault", "inlet.Q +25% 2024-03-15", "--out", "record.csv")
    assert len(pd.read_csv("record.csv")) == rows
    findings = json.loads(run("check", "plant.yaml", "record.csv", "--json").stdout)["findings"]
    (imbalance,) = (finding for finding in findings if finding["kind"] == "imbalance")
    assert "2024-03-12" <= imbalance["start"] <= "2024-03-18"


def test_simulate_warns_if_the_plant_file_would_misread_its_record(folder):
    (folder / "plant.yaml").write_text(PLANT.replace("column: Zulauf", "column: 2"))
    assert "without: column numbers" in run("simulate", "plant.yaml", "truth.csv").stderr


def test_export_prints_only_csv_and_marks_censored_values(folder):
    (folder / "lab.csv").write_text("date,outlet.TSS\n2024-01-01,<4\n2024-01-02,3\n")
    result = run("export", "plant.yaml", "truth.csv", "lab.csv")
    table = pd.read_csv(io.StringIO(result.stdout), keep_default_na=False)
    assert table[table["variable"] == "outlet.TSS"]["flag"][:3].tolist() == ["censored", "", "missing"]


@pytest.mark.parametrize("name", ["new/out.csv", "OUT.XLSX"])
def test_export_replaces_its_own_file(folder, name):
    for _ in range(2):
        assert run("export", "plant.yaml", "truth.csv", "--out", name).stdout == ""
    assert (folder / name).stat().st_size > 5000


@pytest.mark.parametrize(
    ("command", "name", "message"),
    [
        ("export", "truth.csv", "being read"),
        ("simulate", "truth.csv", "being read"),
        ("export", "lab.csv", "not an earlier export"),
        ("export", "out.pdf", ".csv or .xlsx"),
        ("export", "lab.csv/out.csv", "cannot write"),
    ],
)
def test_no_data_file_is_overwritten(folder, command, name, message):
    (folder / "lab.csv").write_text("date,outlet.TSS\n")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match=message):
        run(command, "plant.yaml", "truth.csv", "--out", name)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_drill_prints_results_and_progress_apart():
    run("simulate", "plant.yaml", "truth.csv", "--out", "record.csv")
    result = run("drill", "plant.yaml", "record.csv", "--variable", "inlet.Q", "--size", "30%", "--json")
    assert [each["size"] for each in json.loads(result.stdout)["instruments"]] == [0.3]
    assert "inlet.Q (1 of 1)" in result.stderr
