"""Drafts a plant file from a template and the columns of the user's files."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from offbalance.bundled import bundled
from offbalance.errors import InputError, did_you_mean
from offbalance.ingest.cells.vocabulary import fold
from offbalance.ingest.containers.files import open_files
from offbalance.ingest.drafting.proposals import Proposal, has_numbers, named_stream, propose
from offbalance.ingest.layout.survey import survey
from offbalance.ingest.layout.traces import Trace
from offbalance.ingest.remarks import Remarks, listed, quoted
from offbalance.ingest.sources import read_files
from offbalance.plant.file import parse_plant
from offbalance.plant.model import Plant
from offbalance.plant.reading import ReadingSettings
from offbalance.plant.units import Dimension
from offbalance.words import counted

_USUAL_UNITS = {Dimension.FLOW: "m3/d", Dimension.CONCENTRATION: "mg/L", Dimension.LOAD: "kg/d"}
_MOST_LISTED = 300


@dataclass(frozen=True)
class Draft:
    text: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def templates() -> dict[str, str]:
    paths = sorted(bundled("config", "templates").glob("*.yaml"))
    return {path.stem: path.read_text(encoding="utf-8") for path in paths}


def draft_plant(paths: Sequence[Path], template: str) -> Draft:
    texts, template = templates(), template.replace("-", "_")
    if template not in texts:
        raise InputError(f'unknown template "{template}".{did_you_mean(template, texts)}')
    settings, remarks = ReadingSettings(), Remarks()
    traces = survey(open_files(paths, settings), settings, (), remarks)
    if not traces:
        raise InputError(" ".join(remarks.warnings[:3]) or "the files hold no columns besides their dates.")
    plants = {name: parse_plant(text) for name, text in texts.items()}
    proposals = {name: propose(plant.layout, traces) for name, plant in plants.items()}
    chosen = proposals[template]
    text = "\n".join(_lines(texts[template], plants[template], chosen, traces)) + "\n"
    notes = [f'{counted(len(chosen), "column")} proposed for the template "{template}".']
    richest = max(proposals, key=lambda name: len(proposals[name]))
    if len(proposals[richest]) > len(chosen):
        notes.append(f'With "--template {richest}", {len(proposals[richest])} would be.')
    notes.append('Check the layout, the time zone, and each column and unit under "measured".')
    return Draft(text, tuple(notes), _try_out(text, paths) if chosen else tuple(remarks.warnings))


def save_draft(draft: Draft, path: Path) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(draft.text)
    except FileExistsError:
        raise InputError(f"{path}: it exists already. Choose another name, or delete it first.") from None


def _try_out(text: str, paths: Sequence[Path]) -> tuple[str, ...]:
    """What the user would otherwise only learn from the first check."""
    try:
        return read_files(parse_plant(text), paths).warnings
    except InputError as error:
        return (str(error),)


def _lines(template: str, plant: Plant, proposals: list[Proposal], traces: list[Trace]) -> Iterator[str]:
    layout, _, usual = template.partition("measured:\n")
    yield f"# yaml-language-server: $schema={bundled('config', 'plant.schema.json').as_uri()}"
    yield layout.rstrip() + "\n"
    yield "# Q is a flow. The columns are proposed from their names: check each one, and its unit."
    yield "measured:"
    for proposal in proposals:
        yield from _proposed(proposal, plant, traces)
    proposed = {proposal.variable for proposal in proposals}
    missing = [line.strip().split(": ", 1) for line in usual.splitlines()]
    missing = [entry for entry in missing if entry[0] not in proposed]
    if missing:
        yield '  # No column was recognised for these. If you have one, fill it in and remove the "#".'
    for variable, value in missing:
        settings = value.strip("{}") if value.startswith("{") else f"unit: {value}"
        yield f'  # {variable}: {{{settings}, column: ""}}'
    taken = {_identity(proposal.trace) for proposal in proposals}
    yield from _others([trace for trace in traces if _identity(trace) not in taken and has_numbers(trace)])


def _identity(trace: Trace) -> tuple[str, str | None]:
    """The same for a column on each sheet of a month, but not on each sheet of a place."""
    streams = map(named_stream, (trace.name.bare, *reversed(trace.places)))
    return fold(str(trace.name)) or str(trace.index), next(filter(None, streams), None)


def _proposed(proposal: Proposal, plant: Plant, traces: list[Trace]) -> Iterator[str]:
    variable, trace = plant.layout.variables[proposal.variable], proposal.trace
    unit, usual = trace.unit, plant.instruments.get(variable.name)
    yield f"  {variable.name}:"
    yield from _address(trace, traces)
    if proposal.rivals:
        yield f"    # or: {listed([quoted(str(rival.name)) for rival in proposal.rivals], 3)}"
    by_weight = unit is not None and unit.dimension in (Dimension.LOAD, Dimension.MASS)
    by_gas_volume = variable.place == "biogas" and not by_weight and "load" not in fold(trace.name.bare)
    if unit:
        yield f"    unit: {_scalar(unit.text)}"
    else:
        guess = _USUAL_UNITS[Dimension.FLOW if by_gas_volume else variable.dimension]
        guess = usual.unit.text if usual and variable.dimension is Dimension.CONCENTRATION else guess
        typical = _printable(" and ".join(trace.column.sample(trace.rows, 2)[:2]))
        yield f"    unit: {_scalar(guess)}  # A GUESS: the file gives no unit. It has values like {typical}"
    if by_gas_volume:
        yield "    methane: 62 %  # A GUESS: the share of methane in the gas"
    elif variable.dimension is Dimension.FLOW and by_weight:
        yield "    density: 1.05 t/m3  # A GUESS"
        yield "    blank: zero  # A GUESS: on days without an entry, nothing was hauled away"


def _address(trace: Trace, traces: list[Trace]) -> Iterator[str]:
    """The settings that lead to this trace and to no other."""
    twins = [
        other for other in traces if other is not trace and fold(str(other.name)) == fold(str(trace.name))
    ]
    beside = [other for other in traces if other.table is trace.table and other is not trace]
    if not trace.tagged and (not trace.name.parts or set(twins) & set(beside)):
        yield f"    column: {trace.index + 1}  # {quoted(str(trace.name))}"
    else:
        needs_unit = not trace.name.bare or any(
            fold(other.name.bare) == fold(trace.name.bare) for other in beside
        )
        yield f"    column: {_scalar(str(trace.name) if needs_unit else trace.name.bare)}"
    # Sheets and files of months are joined; only those that name the stream must be told apart.
    for key, own, others in (
        ("sheet", trace.grid.sheet, {other.grid.sheet for other in twins}),
        ("file", Path(trace.grid.source).name, {Path(other.grid.source).name for other in twins}),
    ):
        if own and others - {own} and named_stream(own) and not named_stream(trace.name.bare):
            yield f"    {key}: {_scalar(re.sub(r'[0-9]{2,}', '*', own))}"


def _others(traces: list[Trace]) -> Iterator[str]:
    firsts: dict[tuple[str, str | None], Trace] = {}
    for trace in traces:
        firsts.setdefault(_identity(trace), trace)
    place = None
    for trace in list(firsts.values())[:_MOST_LISTED]:
        if trace.grid.place != place:
            place = trace.grid.place
            yield f"\n# Other {'tags' if trace.tagged else 'columns'} in {_printable(place)}:"
        yield f"#   {'' if trace.tagged else f'{trace.index + 1}: '}{_scalar(str(trace.name))}"
    if len(firsts) > _MOST_LISTED:
        yield f"#   and {len(firsts) - _MOST_LISTED:,} more"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _scalar(text: str) -> str:
    """A text as YAML, in quotes unless it is plainly safe."""
    if re.fullmatch(r"[^\W\d_][\w/³]*", text) and text.lower() not in ("true", "false", "null"):
        return text
    return json.dumps(_printable(text), ensure_ascii=False)
