"""What operators are told about simulated plants whose faults are known."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from offbalance import check
from offbalance.plant.file import parse_plant
from offbalance.simulation.faults import Fault, apply_faults
from offbalance.simulation.record import imperfect_record
from tests.support import EXAMPLES, example_data, example_plant

BSM2, TRUTH = example_plant("bsm2"), example_data("bsm2_truth")
ONSET = date(2023, 6, 1)
IN_AND_OUT = """
stages: {works: {}}
streams: {influent: {to: works}, effluent: {from: works}}
measured: {influent.Q: m3/d, effluent.Q: m3/d}
"""


def later(days):
    return ONSET + timedelta(days)


def record(*faults, days=270, seed=2, **options):
    return imperfect_record(BSM2, TRUTH[:days], seed, faults, **options)


def imbalances(data, plant=BSM2):
    return [finding for finding in check(plant, data).findings if finding.kind == "imbalance"]


def two_meters(days, noise=0.02, memory=0.0, seed=0):
    random = np.random.default_rng(seed)
    flow = 5000 * np.exp(0.2 * random.standard_normal(days))
    errors = noise * random.standard_normal((days, 2))
    for day in range(1, days):
        errors[day] = memory * errors[day - 1] + np.sqrt(1 - memory**2) * errors[day]
    index = pd.date_range("2023-01-01", periods=days)
    return pd.DataFrame(flow[:, None] * (1 + errors), index, ["influent.Q", "effluent.Q"])


def near(day, expected, days):
    return abs((day - expected).days) <= days


def test_the_thesis_digester_has_one_open_imbalance():
    (finding,) = check(example_plant("digester"), example_data("digester_cod")).findings
    assert (finding.kind, finding.balances, finding.end) == ("imbalance", ("digester.COD",), None)
    assert finding.indistinguishable  # one balance cannot name one of five loads


@pytest.mark.parametrize("sampling", ["daily", "sparse"])
def test_a_healthy_plant_is_quiet_and_its_noise_is_learnt(sampling):
    report = check(BSM2, record(days=400, sampling=sampling))
    assert not report.findings
    states = report.to_dict()["variables"]
    assert [states[name] for name in ("influent.Q", "effluent.COD", "carbon_dose.Q")] == [
        "verified",
        "unverifiable",  # in no balance
        "unverifiable",  # too small a share of its balance
    ]
    true_noise = (record(days=400)["waste_sludge.Q"] / TRUTH["waste_sludge.Q"]).std()
    assert report.instruments["waste_sludge.Q"].noise == pytest.approx(true_noise, rel=0.3)


@pytest.mark.parametrize(
    ("variable", "bias"),
    [
        ("primary_sludge.Q", -0.18),
        ("digested_sludge.Q", 0.6),
        ("digested_sludge.TSS", 0.25),
        ("cake.Q", -0.5),
        ("influent.Q", 1.0),
    ],
)
def test_a_step_is_one_finding_that_names_the_instrument_the_day_and_the_size(variable, bias):
    (finding,) = imbalances(record(Fault(variable, ONSET, bias)))
    first = finding.suspects[0]
    assert first.variable == variable
    assert first.bias == pytest.approx(bias, abs=0.04, rel=0.1)
    assert first.interval[0] < first.bias < first.interval[1]
    assert near(finding.start, ONSET, 4)
    assert ONSET < finding.detected_on < later(15)
    assert (finding.end, finding.drifting) == (None, False)


def test_a_finding_says_which_balances_agree_and_which_clear_others():
    (finding,) = imbalances(record(Fault("primary_sludge.Q", ONSET, -0.2)))
    assert {"digester.Q", "primary.TSS"} <= set(finding.balances)
    assert ("digested_sludge.Q", "dewatering.Q") in finding.cleared
    assert finding.summary.startswith("The primary sludge flow meter has read about 2")


def test_instruments_that_cannot_be_told_apart_are_named_as_such_with_the_sample_that_would():
    (finding,) = imbalances(record(Fault("biogas.COD_load", ONSET, 0.3)))
    twins = {finding.suspects[0].variable, *finding.indistinguishable}
    assert {"biogas.COD_load", "thickened_sludge.COD"} <= twins
    assert "COD samples from the waste sludge would settle it" in finding.advice


def test_an_imbalance_from_the_first_day_is_found():
    (finding,) = imbalances(record(Fault("waste_sludge.Q", date(2023, 1, 1), 0.2), days=60))
    assert (finding.start, finding.suspects[0].variable) == (date(2023, 1, 1), "waste_sludge.Q")


@pytest.mark.parametrize(("factor", "unit"), [(1000, "L/d"), (1 / 24, "m3/h")])
def test_a_wrong_unit_in_the_plant_file_is_sized_and_suggested(factor, unit):
    data = record(days=60)
    (finding,) = imbalances(data.assign(**{"waste_sludge.Q": data["waste_sludge.Q"] * factor}))
    assert finding.suspects[0].variable == "waste_sludge.Q"
    assert 1 + finding.suspects[0].bias == pytest.approx(factor, rel=0.1)
    assert f"not in {unit}" in finding.advice


def test_a_drift_is_one_finding_that_grows():
    (finding,) = imbalances(record(Fault("reject_water.Q", ONSET, 0.3, ramp_days=150), days=300))
    assert finding.drifting
    assert finding.grew_on > finding.detected_on
    assert finding.suspects[0].variable == "reject_water.Q"
    assert finding.suspects[0].bias == pytest.approx(0.3, abs=0.05)
    assert near(finding.start, ONSET, 20)


def test_a_drift_over_years_does_not_become_normal():
    data = apply_faults(two_meters(1100), [Fault("influent.Q", ONSET, 0.15, ramp_days=950)])
    (finding,) = imbalances(data, parse_plant(IN_AND_OUT))
    assert finding.detected_on < later(500)
    assert abs(finding.suspects[0].bias) == pytest.approx(0.14, abs=0.03)


def test_a_fault_that_steps_up_stays_one_finding_with_its_latest_size():
    faults = Fault("primary_sludge.Q", ONSET, 0.15), Fault("primary_sludge.Q", later(70), 0.2)
    (finding,) = imbalances(record(*faults))
    assert near(finding.grew_on, later(85), 10)
    assert near(finding.start, ONSET, 3)
    assert finding.suspects[0].bias == pytest.approx(1.15 * 1.2 - 1, abs=0.04)


def test_a_step_that_could_be_a_second_meter_is_a_new_finding():
    faults = Fault("influent.Q", date(2023, 1, 1), 0.2), Fault("effluent.Q", ONSET, -0.3)
    first, second = imbalances(apply_faults(two_meters(250), faults), parse_plant(IN_AND_OUT))
    assert first.superseded
    assert near(second.start, ONSET, 2)


@pytest.mark.parametrize("second", ["influent.Q", "digested_sludge.Q", "cake.TSS"])
@pytest.mark.parametrize("delay", [15, 60])
def test_a_second_fault_during_the_first_is_a_second_finding(second, delay):
    found = imbalances(record(Fault("primary_sludge.Q", ONSET, -0.2), Fault(second, later(delay), 0.25)))
    assert len(found) == 2
    assert found[0].suspects[0].variable == "primary_sludge.Q"
    assert found[0].suspects[0].bias == pytest.approx(-0.2, abs=0.04)
    assert second in [suspect.variable for suspect in found[1].suspects[:2]]


@pytest.mark.parametrize("variable", ["primary_sludge.Q", "influent.COD", "digested_sludge.TN"])
def test_a_repair_ends_the_finding(variable):
    report = check(BSM2, record(Fault(variable, ONSET, -0.25, end=later(60)), days=290))
    (finding,) = report.findings
    assert near(finding.end, later(60), 7)
    assert report.instruments[variable].state == "verified"


@pytest.mark.parametrize(
    ("stage", "downstream"),
    [
        ("digester", ["digested_sludge.Q", "cake.Q", "reject_water.Q"]),
        ("dewatering", ["cake.Q", "reject_water.Q"]),
    ],
)
def test_an_unmeasured_stream_is_suggested_where_no_instrument_explains_it(stage, downstream):
    (finding,) = imbalances(record(*(Fault(name, ONSET, -0.25) for name in downstream)))
    assert f"unmeasured stream at the {stage}." in finding.summary


def test_an_error_within_the_tolerance_is_charted_but_not_alerted():
    data = apply_faults(two_meters(400, noise=0.01), [Fault("influent.Q", ONSET, 0.035)])
    report = check(parse_plant(IN_AND_OUT), data)
    assert report.balances[0].periods
    assert not report.findings
    assert len(imbalances(data, parse_plant(IN_AND_OUT + "tolerance: 2 %"))) == 1


def test_noise_with_a_long_memory_keeps_to_the_false_alarm_rate():
    plant = parse_plant(IN_AND_OUT + "tolerance: 1 %")
    count = sum(len(imbalances(two_meters(1461, 0.08, 0.8, seed), plant)) for seed in range(4))
    assert count <= 12  # 8 are allowed on average in 16 years


def test_a_batchwise_outflow_is_no_imbalance():
    data = two_meters(400)
    hauled = np.arange(400) % 14 == 13
    data["effluent.Q"] = np.where(hauled, data["effluent.Q"].rolling(14).sum(), 0)
    assert not imbalances(data, parse_plant(IN_AND_OUT))


def test_a_slipped_decimal_point_is_a_bad_value_and_no_imbalance():
    data = record(days=200)
    data.loc[str(ONSET), "digested_sludge.COD"] = 210_000
    (finding,) = check(BSM2, data).findings
    assert (finding.kind, finding.start) == ("bad_value", ONSET)


@pytest.mark.parametrize("variable", ["influent.Q", "thickened_sludge.Q", "primary_sludge.COD"])
def test_an_instrument_that_stops_is_no_imbalance(variable):
    report = check(BSM2, record(Fault(variable, ONSET, kind="missing"), days=330))
    assert [finding.kind for finding in report.findings] == ["missing_data"]


def test_monthly_sludge_cod_still_shows_a_gas_meter_error():
    data = record(Fault("biogas.COD_load", date(2024, 1, 1), 0.2), days=609)
    sludges = [f"{stream}_sludge.COD" for stream in ("primary", "thickened", "digested")]
    data.loc[data.index.day != 15, sludges] = np.nan
    report = check(BSM2, data)
    chart = next(chart for chart in report.balances if chart.id == "digester.COD")
    assert chart.period == "day"
    assert chart.estimated.mean() > 0.8
    assert chart.periods[-1].mean < -0.1
    (finding,) = report.findings
    assert "biogas.COD_load" in [suspect.variable for suspect in finding.suspects[:3]]


@pytest.mark.parametrize("apart", [0, 2])
def test_weekly_samples_give_weekly_balances(apart):
    data = record(Fault("cake.TSS", date(2023, 9, 1), -0.3), days=450)
    for name in data.columns[~data.columns.str.endswith(".Q")]:
        data.loc[data.index.day_of_week != (apart if name == "cake.TSS" else 0), name] = np.nan
    report = check(BSM2, data)
    assert {chart.id: chart.period for chart in report.balances}["dewatering.TSS"] == "week"
    (finding,) = report.findings
    assert "cake.TSS" in [suspect.variable for suspect in finding.suspects[:2]]


def test_a_characteristic_value_is_charted_and_watched():
    text = (EXAMPLES / "bsm2.yaml").read_text().replace("biogas.COD_load: kg/d", "biogas.COD_load: t/d")
    solids = "[primary_sludge.TSS_load, thickened_sludge.TSS_load]"
    text += f"characteristics:\n  gas_yield: {{of: biogas.COD_load, per: {solids}, target: 0.00072}}"
    data = record(Fault("biogas.COD_load", ONSET, -0.3))
    report = check(parse_plant(text), data.assign(**{"biogas.COD_load": data["biogas.COD_load"] / 1000}))
    chart = report.balances[-1]
    assert np.nanmedian(chart.inflow[:150]) == pytest.approx(0.00072, rel=0.08)
    (finding,) = (finding for finding in report.findings if finding.kind == "off_target")
    assert near(finding.start, ONSET, 10)
    assert "below its target" in finding.summary


@pytest.mark.parametrize("sampling", ["daily", "sparse"])
def test_no_finding_rests_on_later_days(sampling):
    faults = Fault("cake.TSS", date(2023, 1, 1), 0.3, end=later(-70)), Fault("influent.Q", later(-50), -0.2)
    data = record(*faults, days=150, sampling=sampling, typos=True)
    data = data[data.index.day_of_week != 6]

    def raised(table):
        return [(finding.kind, finding.detected_on) for finding in check(BSM2, table).findings]

    whole = raised(data)
    days = [day for kind, day in whole if kind == "imbalance"]
    assert len(days) == 2
    for cut in [day - timedelta(back) for day in days for back in (0, 1)]:
        assert raised(data[: str(cut)]) == [entry for entry in whole if entry[1] <= cut]
