"""Published values are from Rieger et al. (2003), Water Science and Technology 47(2), tables 3 and 5."""

import numpy as np
import pytest

from offbalance import InputError
from offbalance.plant.file import parse_plant
from offbalance.plant.sensor import CLASSES, Sensor
from offbalance.simulation.sensors import measure, respond, time_constant

QUIET = {"noise_at_20": "0 %", "noise_at_80": "0 %"}
PLANT = """
stages: {tank: {}}
streams: {inlet: {to: tank}, outlet: {from: tank}}
measured:
  inlet.Q: {unit: m3/h, range: [0, 1000], sensor: %s}
"""


def read(settings, signal, span=(0, 20), step=1.0):
    return measure(
        Sensor.model_validate(settings), span, np.asarray(signal, float), step, np.random.default_rng(0)
    )


def instrument(settings):
    return parse_plant(PLANT % settings).instruments["inlet.Q"]


@pytest.mark.parametrize(
    ("name", "t90", "constant", "ratio"),
    [("A", 1, 0.257, 0.133), ("B0", 10, 0.849, 0.392), ("C0", 20, 1.699, 0.392)],
)
def test_step_responses_of_table_5(name, t90, constant, ratio):
    step = t90 / 1000
    response = read({"class": name} | QUIET, [0] + [1] * 3000, step=step)[1:]
    reached_10, reached_90 = np.interp([0.1, 0.9], response, np.arange(3000) * step)
    assert reached_90 == pytest.approx(t90, rel=1e-4)
    assert time_constant(CLASSES[name]) == pytest.approx(constant, abs=1e-3)
    # The paper's own n and T give 0.137 and 0.396 exactly; it prints both 0.004 lower.
    assert reached_10 / reached_90 == pytest.approx(ratio, abs=0.004)


def test_the_response_does_not_depend_on_the_step():
    coarse = respond(CLASSES["B0"], np.repeat([0.0, 1, 3], 20), 1)
    fine = respond(CLASSES["B0"], np.repeat([0.0, 1, 3], 200), 0.1)
    assert coarse == pytest.approx(fine[::10], abs=1e-9)


@pytest.mark.parametrize("name", CLASSES)
def test_noise_is_2_5_percent_of_the_top_of_the_range(name):
    readings = read(name, np.full(200_000, 12), span=(5, 20))
    assert readings.std() == pytest.approx(0.025 * 20, rel=0.03)
    assert readings.mean() == pytest.approx(12, abs=0.02)


@pytest.mark.parametrize(
    ("name", "interval"), [("A", 1), ("B0", 1), ("B1", 5), ("C0", 1), ("C1", 5), ("D", 30)]
)
def test_measuring_intervals_of_table_3(name, interval):
    changes = np.flatnonzero(np.diff(read(name, np.full(120, 10)))) + 1
    assert changes.tolist() == list(range(interval, 120, interval))


def test_class_d_reports_each_sample_one_batch_later():
    readings = read({"class": "D"} | QUIET, np.arange(120), span=(0, 200))
    assert readings.tolist() == [0] * 60 + [30] * 30 + [60] * 30


def test_readings_stay_within_the_range():
    readings = read("A", np.repeat([0, 50], 100), span=(1, 20))
    assert (readings.min(), readings.max()) == (1, 20)


@pytest.mark.parametrize(("level", "noise"), [(30, 1.0), (60, 2.0), (90, 3.0)])
def test_noise_of_a_specific_sensor_is_a_line_through_20_and_80_percent(level, noise):
    readings = read({"noise_at_20": "1 %", "noise_at_80": "3 %"}, np.full(20_000, level), span=(10, 110))
    assert readings.std() == pytest.approx(noise, rel=0.03)


def test_a_calibration_holds_the_last_reading_and_resets_the_drift():
    settings = QUIET | {"drift": "-10 %", "calibration_every": "1 d", "calibration_takes": "2 h"}
    readings = read(settings, np.full(2880, 10))
    assert readings[720] == pytest.approx(9)
    assert set(readings[1319:1440]) == {readings[1319]} != {readings[1318]}
    assert readings[1440:] == pytest.approx(readings[:1440])


def test_class_and_range_give_a_starting_noise():
    level = 100 * 24
    # 48 readings, each with 25 m³/h of noise, beside the 2 % that does not average out.
    assert instrument("D").starting_noise(level) == pytest.approx(np.hypot(0.25 / np.sqrt(48), 0.02))
    assert instrument("a").starting_noise(level) < instrument("B1").starting_noise(level)
    drifting = instrument("{drift: 0.2 %, calibration_every: 30 d}")
    assert drifting.starting_noise(level) == pytest.approx(0.6 / np.sqrt(12), rel=0.01)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("E", "A, B0, B1, C0, C1, D"),
        ("{response_time: 10}", "needs a unit"),
        ("{interval: -5 min}", "between zero and a year"),
        ("{noise_at_20: 1 %}", "give both"),
        ("{drift: fast}", "cannot read"),
        ("{calibration_takes: 1 h}", "calibration_every"),
        ("{respons_time: 1 min}", 'Did you mean "response_time"'),
    ],
)
def test_a_wrong_setting_is_explained_with_its_line(settings, message):
    with pytest.raises(InputError, match=f"line 5.*{message}"):
        instrument(settings)
