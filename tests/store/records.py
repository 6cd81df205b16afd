"""Findings for tests, with days counted from 1 January 2024."""

from datetime import UTC, date, datetime, timedelta

from offbalance.detection.finding import Finding, Suspect
from offbalance.store.lifecycle import follow_analysis

NOW = datetime(2024, 6, 1, 6, 30, tzinfo=UTC)


def day(number):
    return None if number is None else date(2024, 1, 1) + timedelta(days=number)


def finding(suspects="a.Q", start=10, detected=20, end=None, kind="imbalance", grew=None, **more):
    named = tuple(Suspect(name, -0.18, (-0.2, -0.16), 0.9) for name in suspects.split())
    texts = {"summary": f"Something is wrong with {suspects}.", "advice": "Look at it."}
    return Finding(kind, day(start), day(detected), day(end), named, grew_on=day(grew), **texts | more)


def analysed(records, *findings, until=30, now=NOW):
    return follow_analysis(records, findings, [f"title of {f.summary}" for f in findings], day(until), now)
