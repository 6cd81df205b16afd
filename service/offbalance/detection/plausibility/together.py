"""Joins the findings of instruments that fail in the same way at the same time, as when a logger hangs."""

from collections import Counter
from dataclasses import replace

from offbalance.detection.finding import BAD_VALUE, Finding
from offbalance.detection.plausibility.gaps import MISSING_DATA
from offbalance.detection.plausibility.lasting import ReadsZero, UnitChange
from offbalance.detection.plausibility.record import spoken_list
from offbalance.detection.plausibility.stuck import STUCK
from offbalance.plant.model import Plant

SHARED_CAUSES = (MISSING_DATA, STUCK, ReadsZero.kind, UnitChange.kind)
BAD_ROW = 4  # bad values on one day
TOGETHER = 5  # days between the starts; lab values are not taken every day


def join_simultaneous(plant: Plant, findings: list[Finding]) -> tuple[Finding, ...]:
    """The findings in the order of their detection, with one for each common cause."""
    groups: list[list[Finding]] = []
    shared: list[list[Finding]] = []
    bad_days = Counter((one.start, one.detected_on) for one in findings if one.kind == BAD_VALUE)
    for finding in sorted(findings, key=lambda finding: finding.detected_on):
        is_bad_row = finding.kind == BAD_VALUE and bad_days[finding.start, finding.detected_on] >= BAD_ROW
        if not (is_bad_row or finding.kind in SHARED_CAUSES):
            groups.append([finding])
        elif group := next((group for group in shared if _belongs(finding, group)), None):
            group.append(finding)
        else:
            groups.append([finding])
            shared.append(groups[-1])
    return tuple(_joined(plant, group) for group in groups)


def _belongs(finding: Finding, group: list[Finding]) -> bool:
    return (
        finding.kind == group[0].kind
        and abs((finding.start - group[0].start).days) <= TOGETHER
        and all(finding.suspects[0].variable != member.suspects[0].variable for member in group)
    )


def _joined(plant: Plant, group: list[Finding]) -> Finding:
    if len(group) == 1:
        return group[0]
    # While it lasts, the instruments that are back in order need no attention.
    told = [finding for finding in group if finding.is_open] or group
    others = [f"the {plant.label(finding.suspects[0].variable)}" for finding in told[1:]]
    return replace(
        group[0],
        end=max((finding.end for finding in told if finding.end), default=None),
        suspects=tuple(finding.suspects[0] for finding in told),
        summary=told[0].summary + (f" The same goes for {spoken_list(others)}." if others else ""),
        advice="Several instruments failed at once, so look first at the logger or export that they share. "
        + told[0].advice,
    )
