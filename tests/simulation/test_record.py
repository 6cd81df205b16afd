from datetime import date

import numpy as np
import pandas as pd
import pytest

from offbalance import InputError, check
from offbalance.plant.file import parse_plant
from offbalance.simulation.faults import Fault, apply_faults, parse_fault
from offbalance.simulation.record import imperfect_record
from tests.support import example_data, example_plant

DAYS = pd.date_range("2024-01-01", periods=6)
SECOND, FOURTH = date(2024, 1, 2), date(2024, 1, 4)
PLANT = """
stages: {tank: {}}
streams: {inlet: {to: tank}, outlet: {from: tank}}
measured:
  inlet.Q: {unit: m3/h, range: [0, 1000], sensor: D}
  outlet.Q: {unit: m3/h, noise: 50 m3/h}
"""


def steady(index):
    return pd.DataFrame(500.0, index, ["inlet.Q", "outlet.Q"])


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        (Fault("x", FOURTH, -0.5), [1, 2, 3, 2, 2.5, 3]),
        (Fault("x", SECOND, 1.0, FOURTH), [1, 4, 6, 8, 5, 6]),
        (Fault("x", date.min, 1.0, date.max), [2, 4, 6, 8, 10, 12]),
        (Fault("x", SECOND, 1.0, ramp_days=4), [1, 2.5, 4.5, 7, 10, 12]),
        (Fault("x", SECOND, end=FOURTH, kind="stuck"), [1, 1, 1, 1, 5, 6]),
        (Fault("x", FOURTH, kind="missing"), [1, 2, 3, np.nan, np.nan, np.nan]),
    ],
)
def test_a_fault_changes_a_copy(fault, expected):
    frame = pd.DataFrame({"x": [1.0, 2, 3, 4, 5, 6]}, DAYS)
    np.testing.assert_allclose(apply_faults(frame, [fault])["x"], expected)
    assert frame["x"].tolist() == [1, 2, 3, 4, 5, 6]


def test_faults_as_users_write_them():
    assert parse_fault("raw water.Q -20 % 2024-01-02", DAYS) == Fault("raw water.Q", SECOND, -0.2)
    assert parse_fault("a.Q,+5%,2024-01-02..2024-01-04,ramp=2", DAYS) == Fault("a.Q", SECOND, 0.05, FOURTH, 2)
    assert parse_fault("a.Q stuck 2024-01-02", DAYS).kind == "stuck"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a.Q 20 2024-01-02", "Write it like"),
        ("a.Q 20% 2024-02-30", "does not exist"),
        ("a.Q 20% 2025-01-01", "outside the record"),
        ("a.Q 20% 2024-01-04..2024-01-02", "ends before"),
        ("a.Q -120% 2024-01-02", "negative"),
        ("inlet.q 20% 2024-01-02", 'Did you mean "inlet.Q"'),
    ],
)
def test_a_wrong_fault_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        apply_faults(steady(DAYS), [parse_fault(text, DAYS)])


def test_a_seed_gives_the_same_noise_with_any_sampling():
    plant, truth = example_plant("bsm2"), example_data("bsm2_truth")
    daily, sparse = (imperfect_record(plant, truth, 7, sampling=each) for each in ("daily", "sparse"))
    assert list(daily) == list(plant.instruments)
    assert sparse.equals(daily.where(sparse.notna()))
    assert set(sparse["influent.COD"].dropna().index.day_name()) == {"Monday", "Wednesday", "Friday"}
    assert not daily.equals(imperfect_record(plant, truth, 8))


def test_sensors_and_stated_noise_set_the_scatter_of_daily_values():
    record = imperfect_record(parse_plant(PLANT), steady(pd.date_range("2023-01-01", periods=500)), 0)
    assert record.std().tolist() == pytest.approx([25 / np.sqrt(48), 50], rel=0.12)


def test_a_signal_by_the_minute_gives_single_readings():
    record = imperfect_record(
        parse_plant(PLANT), steady(pd.date_range("2024-01-01", periods=1440, freq="min")), 0
    )
    assert record.nunique().tolist() == [48, 1]


def test_a_faulty_sensor_stops_at_the_top_of_its_range():
    record = imperfect_record(parse_plant(PLANT), steady(DAYS), 0, [Fault("inlet.Q", FOURTH, 2.0)])
    assert record["inlet.Q"].iloc[3:].tolist() == [1000] * 3


def test_a_sensor_needs_its_range():
    with pytest.raises(InputError, match='without its "range"'):
        imperfect_record(parse_plant(PLANT.replace("range: [0, 1000], ", "")), steady(DAYS), 0)


def test_the_range_is_checked_in_a_record():
    record = imperfect_record(parse_plant(PLANT), steady(pd.date_range("2024-01-01", periods=30)), 0)
    record.iloc[20, 0] = 1200
    flags = check(parse_plant(PLANT), record).flags["inlet.Q"]
    assert np.flatnonzero(flags != "").tolist() == [20]
