"""Guesses from their names which columns hold which of a template's variables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from offbalance.ingest.cells.numbers import is_number
from offbalance.ingest.cells.vocabulary import words
from offbalance.ingest.layout.traces import Trace
from offbalance.plant.layout import WATER, Layout
from offbalance.plant.units import Dimension

# Patterns for a name's words, without case and accents. The first stream that fits is taken.
_STREAMS = {
    "primary_effluent": r"pri(mary)? (effluent|eff|out)|ablauf (vk|vorklar)|zulauf (bb|belebung|biologie)",
    "thickener_overflow": r"thickener (overflow|supernatant)|trubwasser|filtrat",
    "reject_water": r"reject|centrate|zentrat|prozesswasser",
    "primary_sludge": r"pri(mary)? (sludge|slg)|primarschlamm|boues primaires|\bps\b|初沈汚泥",
    "thickened_sludge": r"thickened|\btwas\b|dickschlamm|eingedickt",
    "digested_sludge": r"digested|faulschlamm|boues digerees",
    "return_sludge": r"return|\bras\b|rucklauf|\brls\b|recircul|返送",
    "waste_sludge": r"(waste|excess|surplus) (activated )?sludge|\b(was|sas|uss|us)\b|uberschuss|余剰",
    "cake": r"cake|dewatered|entwassert|entsorgt|torta|脱水",
    "biogas": r"biogas|digester gas|gas production|faulgas|klargas|gasanfall|rohgas|消化ガス",
    "mixed_liquor": r"mixed liquor|\bmlss\b|belebtschlamm|\bts bb\b",
    "sludge": r"sludge|schlamm|boues|lodo|fang[oh]|slib|汚泥",
    "influent": r"\b(influent|infl?|inflow|inlet|incoming|raw|q?in|q?zu|entree|entrada|afluente|ingresso)\b"
    r"|zulauf|zufluss|流入|进水",
    "effluent": r"\b(effluent|eff?l?|outflow|outlet|discharge|q?out|q?ab|sortie|salida|efluente|uscita)\b"
    r"|ablauf|abfluss|\bsaida\b|放流|出水",
}
_QUANTITIES = {
    "COD": r"\b(t?cod|csb|dco|dqo|czv)\b|chemical oxygen",
    "P": r"\b(p|tp|pt|ptot|pges)\b|(?<!ortho )\bphosphor|gesamtphosphor|fosfor|全りん|全リン|总磷",
    "TSS": r"\b(tss|ss|ts|ds|tr|afs|mes|sst|mlss)\b|solids|trockensub",
    WATER: r"\b(q|qin|qout|qzu|qab|volume|debit|debiet|caudal|portata|medidor)\b"
    r"|flow|menge|fluss|vazao|水量|流量",
}
_NOT_A_MEASUREMENT = (
    r"\b(limit|permit|max|min|maximum|minimum|peak|removal|setpoint|target|air|po4|soluble|filtered)\b"
    r"|grenzwert|sollwert|luft"
)


@dataclass(frozen=True)
class Proposal:
    variable: str
    trace: Trace
    rivals: tuple[Trace, ...]  # other columns that might be meant


def propose(layout: Layout, traces: Sequence[Trace]) -> list[Proposal]:
    """A column for each variable whose stream and quantity some name mentions."""
    candidates: dict[str, dict[str, Trace]] = {}
    for trace in traces:
        if has_numbers(trace) and (variable := _variable(trace, layout)) in layout.variables:
            candidates.setdefault(variable, {}).setdefault(str(trace.name), trace)
    proposals = []
    for variable in layout.variables:
        if variable in candidates:
            best, *rivals = sorted(
                candidates[variable].values(),
                key=lambda trace: (not trace.name.unit, len(words(trace.name.bare))),
            )
            proposals.append(Proposal(variable, best, tuple(rivals)))
    return proposals


def has_numbers(trace: Trace) -> bool:
    return any(map(is_number, trace.column.sample(trace.rows)))


def named_stream(text: str) -> str | None:
    spelt = " ".join(words(text))
    return next((stream for stream, pattern in _STREAMS.items() if re.search(pattern, spelt)), None)


def _variable(trace: Trace, layout: Layout) -> str | None:
    name = " ".join(words(trace.name.bare))
    exact = {" ".join(words(variable)): variable for variable in layout.variables}
    if name in exact:
        return exact[name]
    if re.search(_NOT_A_MEASUREMENT, name):
        return None
    stream = next(filter(None, map(named_stream, (name, *reversed(trace.places)))), None)
    if stream is None:
        return None
    quantity = next((key for key, pattern in _QUANTITIES.items() if re.search(pattern, name)), None)
    unit = trace.unit
    dimension = unit.dimension if unit else None
    is_volume = dimension in (Dimension.FLOW, Dimension.VOLUME)
    is_mass = dimension in (Dimension.LOAD, Dimension.MASS)
    only_the_stream = not re.sub(rf"\w*({_STREAMS[stream]})\w*", "", name).strip()
    if quantity in (None, WATER):
        is_flow = is_volume or (is_mass and stream == "cake") or (not unit and (quantity or only_the_stream))
        return None if not is_flow else "biogas.COD_load" if stream == "biogas" else f"{stream}.{WATER}"
    if is_mass or (not unit and re.search(r"\bload\b|fracht", name)):
        return f"{stream}.{quantity}_load"
    return f"{stream}.{quantity}" if dimension in (None, Dimension.CONCENTRATION) else None
