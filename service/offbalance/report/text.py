"""The report for a terminal, and as JSON."""

import json
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from offbalance.detection.finding import Finding, spoken_day
from offbalance.monitor.results import Report
from offbalance.report.balance_words import present_state
from offbalance.report.phrases import MISSING, chance, counted, percent, sentence, signed_percent
from offbalance.report.verdict import finding_dates, sort_balances, sort_findings, verdict

_WIDTH = 100
_LATEST = 5  # of the findings that are over; the page and the JSON have them all


def render_text(report: Report) -> str:
    """Paragraphs of plain text: the verdict, the findings, a table of the balances, and the notes."""
    first, last = (spoken_day(day) for day in report.table.index[[0, -1]])
    outcome, findings = verdict(report), sort_findings(report)
    paragraphs = [
        _wrapped(f"{report.plant.name}, {first} to {last}"),
        _wrapped(f"{outcome.headline}.") + _wrapped(outcome.detail),
        *(_open_finding(report, finding, place) for place, finding in enumerate(findings.open, 1)),
        _latest(counted(len(findings.ended), "earlier finding"), findings.ended),
        _latest(f"{counted(len(findings.bad_values), 'single value')} set aside", findings.bad_values),
        _balances(report),
        _bullets("Estimated values", [estimate.summary for estimate in report.estimates]),
        _bullets("Notes", report.notes),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def render_brief(report: Report, story: str) -> str:
    """What was checked and what was found, in a few lines."""
    findings = sort_findings(report)
    found = [finding.summary for finding in findings.open + findings.ended] or [
        f"{verdict(report).headline}."
    ]
    return "\n".join(
        _wrapped(story) + [line for summary in found for line in _wrapped(summary, "  Found:  ")]
    )


def render_json(report: Report) -> str:
    """Strict JSON, which has no NaN and no infinity."""
    return json.dumps(_finite(report.to_dict()), indent=1, allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _open_finding(report: Report, finding: Finding, place: int) -> list[str]:
    number = f"{place}. "
    indent = " " * len(number)
    lines = _wrapped(finding.summary, number) + _wrapped(finding.advice, indent)
    lines += _wrapped(f"{finding_dates(finding)}.", indent)
    if any(suspect.bias is not None for suspect in finding.suspects):
        rows = [
            (
                sentence(report.plant.label(suspect.variable)),
                signed_percent(suspect.bias),
                " to ".join(map(signed_percent, suspect.interval)) if suspect.interval else MISSING,
                chance(suspect.probability),
            )
            for suspect in finding.suspects
        ]
        table = _table([("Suspect", "Reads off by", "95 % interval", "Chance"), *rows], "<>>>")
        lines += ["", *(indent + line for line in table)]
    return lines


def _latest(heading: str, findings: Sequence[Finding]) -> list[str]:
    if len(findings) > _LATEST:
        heading += f" (the latest {_LATEST}; --html and --json show all)"
    return _bullets(heading, [finding.summary for finding in findings[:_LATEST]])


def _balances(report: Report) -> list[str]:
    rows = [
        (
            sentence(balance.title),
            signed_percent(balance.mean),
            percent(balance.cusum.sd),
            present_state(report.plant, balance),
        )
        for balance in sort_balances(report)
    ]
    return list(_table([("Balance", "Mean error", "Scatter", "At the end"), *rows], "<>><")) if rows else []


def _bullets(heading: str, items: Sequence[str]) -> list[str]:
    return [f"{heading}:", *(line for item in items for line in _wrapped(item, "- "))] if items else []


def _table(rows: Sequence[Sequence[str]], alignments: str) -> Iterator[str]:
    """A long text in the first column goes on in further lines."""
    lines = [
        [part, *(cells if count == 0 else [""] * len(cells))]
        for name, *cells in rows
        for count, part in enumerate(textwrap.wrap(_plain(name), _WIDTH // 2, subsequent_indent="  "))
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, alignments, widths, strict=True)
        yield "  ".join(f"{cell:{alignment}{width}}" for cell, alignment, width in cells).rstrip()


def _wrapped(text: str, prefix: str = "") -> list[str]:
    glued = _plain(text).replace(" %", "\0%")  # a number keeps its percent sign
    lines = textwrap.wrap(glued, _WIDTH, initial_indent=prefix, subsequent_indent=" " * len(prefix))
    return [line.replace("\0", " ") for line in lines]


def _plain(text: str) -> str:
    """Without line breaks and control codes, which a terminal would obey."""
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text)
