"""The results of a drill, as a table or as JSON."""

import json
from collections.abc import Sequence
from statistics import median

from offbalance.report.phrases import counted
from offbalance.simulation.drill import WINDOW_DAYS, Drill, Result

_HEADER = ("Variable", "Smallest caught", "Trials caught", "Median delay", "Named first")
_NOT_TRIED = {
    "in no balance": "in no balance, so no bias can show",
    "no data": "too few values to try",
    "already suspect": "not tried: a finding already suspects it",
}


def render_drill(drill: Drill, results: Sequence[Result]) -> str:
    ordered = sorted(results, key=lambda result: (result.size or 1, result.outcome != "missed"))
    rows = [_HEADER, *(_row(result, drill.sizes[-1]) for result in ordered)]
    widths = [max(len(row[column]) for row in rows if column < len(row) - 1) for column in range(4)]
    lines = ["  ".join(map(str.ljust, row, [*widths, 0])).rstrip() for row in rows]
    sizes = ", ".join(f"{100 * size:g}" for size in drill.sizes)
    caught = sum(result.outcome == "caught" for result in results)
    return "\n".join(
        [
            f"{drill.plant.name}: a fault was caught in {caught} of {counted(len(results), 'instrument')}.",
            f"Sizes to choose from: {sizes} %. A size counts if it is caught within {WINDOW_DAYS} days "
            f"in most of {counted(drill.trials, 'trial')}.",
            "",
            *lines,
        ]
    )


def render_drill_json(drill: Drill, results: Sequence[Result]) -> str:
    content = {
        "plant": drill.plant.name,
        "window_days": WINDOW_DAYS,
        "sizes": drill.sizes,
        "instruments": [result.to_dict() for result in results],
    }
    return json.dumps(content, indent=2)


def _row(result: Result, largest: float) -> tuple[str, ...]:
    if result.size is None:
        return result.variable, _NOT_TRIED.get(result.outcome, f"missed even at {100 * largest:g} %")
    delays = result.delays
    return (
        result.variable,
        f"{100 * result.size:g} %",
        f"{len(delays)} of {len(result.deciding)}",
        counted(round(median(delays)), "day"),
        f"{sum(trial.named_first for trial in result.deciding)} of {len(delays)}",
    )
