from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from offbalance.detection.finding import Suspect
from offbalance.store.database import transaction
from offbalance.store.findings import OUTAGES, acknowledge, load_findings, save_findings
from offbalance.store.lifecycle import Outage, change, follow_outages
from offbalance.store.plants import add_plant
from tests.store.records import NOW, analysed, day, finding


def changes(before, after):
    stored = {record.number: record for record in before}
    return {record.number: change(stored.get(record.number), record) for record in after}


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (finding("b.Q a.Q", start=4), None),
        (finding("c.Q"), None),
        (finding("a.Q", start=12, detected=26), None),
        (finding("a.Q", grew=33), "grew"),
        (finding("a.Q", end=31), "ended"),
    ],
    ids=["sharpened", "other suspect", "late values move the detection", "grown", "repaired"],
)
def test_a_finding_keeps_its_number(later, expected):
    before = analysed([], finding("a.Q b.Q"))
    assert changes(before, analysed(before, later, until=40)) == {1: expected}


@pytest.mark.parametrize(
    "other",
    [finding("c.Q", detected=25), finding("a.Q", start=33, detected=38), finding("a.Q", kind="stuck")],
    ids=["other instrument", "other time", "other kind"],
)
def test_another_fault_is_not_taken_for_a_withdrawn_one(other):
    before = analysed([], finding("a.Q"))
    assert changes(before, analysed(before, other, until=40)) == {1: "withdrawn", 2: "opened"}


@pytest.mark.parametrize("kind", ["imbalance", "stuck", "bad_value"])
def test_findings_of_one_day_are_not_mixed_up(kind):
    one, two = finding("a.Q", kind=kind), finding("b.Q", kind=kind)
    after = analysed(analysed([], one, two), two, one)
    assert [(record.number, record.finding) for record in after] == [(1, one), (2, two)]


def test_a_withdrawn_finding_that_returns_has_its_old_number():
    withdrawn = analysed(analysed([], finding()))
    assert changes(withdrawn, analysed(withdrawn)) == {1: None}
    assert changes(withdrawn, analysed(withdrawn, finding(detected=22))) == {1: "opened"}


def test_a_growth_that_a_late_value_moves_is_no_second_growth():
    before = analysed([], finding(grew=25))
    assert changes(before, analysed(before, finding(grew=27), until=31)) == {1: None}
    assert changes(before, analysed(before, finding(grew=31), until=31)) == {1: "grew"}


def test_an_outage_lasts_while_its_wording_changes_and_ends_only_when_examined():
    def met(records, today, *summaries, examined=OUTAGES):
        outages = [Outage("broken_source", "lab", "title", text, "", day(today)) for text in summaries]
        return follow_outages(records, outages, examined, day(today), NOW)

    first = met([], 1, "refused")
    second = met(first, 2, "timed out")
    assert changes(first, second) == {1: None}
    assert (second[0].finding.start, second[0].finding.summary) == (day(1), "timed out")
    assert met(second, 3, examined=["broken_plant"]) == second
    assert analysed(second) == second
    assert [record.status for record in met(met(second, 3), 4, "again")] == ["ended", "open"]


def test_findings_come_back_as_saved_and_an_update_spares_a_new_acknowledgement(connection):
    rich = finding(
        "a.Q b.Q", grew=25, balances=("x.Q",), cleared=(("c.Q", "y.Q"),), indistinguishable=("b.Q",)
    )
    first = analysed([], rich, finding("", kind="off_target", end=15))
    with transaction(connection):
        plant = add_plant(connection, "north").id
        save_findings(connection, plant, [], first)
    assert load_findings(connection, plant) == first
    second = analysed(first, replace(rich, suspects=(Suspect("a.Q", np.inf),)), now=NOW + timedelta(days=1))
    with transaction(connection):
        acknowledge(connection, plant, 1, "ordered", NOW)
        save_findings(connection, plant, first, second)
    updated, withdrawn = load_findings(connection, plant)
    assert (updated.note, updated.acknowledged_at, updated.finding.suspects) == (
        "ordered",
        NOW,
        (Suspect("a.Q"),),
    )
    assert withdrawn.status == "withdrawn"
