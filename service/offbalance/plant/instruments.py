"""Builds the instruments from a plant file's `measured` section."""

from offbalance.errors import InputError
from offbalance.plant.layout import Layout, Variable, concentration, load, stock
from offbalance.plant.model import SOLIDS, Instrument, default_label
from offbalance.plant.network import require
from offbalance.plant.reading import ColumnSettings
from offbalance.plant.schema import InstrumentSection, PlantFile
from offbalance.plant.units import (
    COD_PER_METHANE,
    Dimension,
    Unit,
    parse_quantity,
    parse_share,
    parse_unit,
    split_quantity,
)
from offbalance.plant.yaml_file import Document


def build_instruments(file: PlantFile, layout: Layout, document: Document) -> dict[str, Instrument]:
    variables = measurable(file, layout)
    instruments = {}
    for name in file.measured:
        with document.at("measured", name):
            if name not in variables:
                _explain_unknown(name, file, layout)
            require(name, variables, "variable")
        instruments[name] = _build_instrument(variables[name], file, document)
    return instruments


def measurable(file: PlantFile, layout: Layout) -> dict[str, Variable]:
    """The network's variables, and what may be measured beside them."""
    unbalanced = [name for name in (*SOLIDS, *file.unbalanced) if name not in file.components]
    extra = [
        make(stream.name, component)
        for stream in layout.streams
        if stream.wet
        for component in unbalanced
        for make in (concentration, load)
    ] + [
        make(name, component)
        for name, stage in file.stages.items()
        if stage.storage
        for component in (*file.components, *unbalanced)
        for make in (concentration, stock)
    ]
    return {variable.name: variable for variable in extra} | layout.variables


def _explain_unknown(name: str, file: PlantFile, layout: Layout) -> None:
    """Raise the specific reason why this cannot be measured, if there is one."""
    place, dot, quantity = name.rpartition(".")
    if not dot:
        return
    if place in file.stages and place not in file.streams and not file.stages[place].storage:
        raise InputError(f'"{place}" is a stage. Name one of its streams, or give the stage "storage".')
    if place not in file.streams:
        return
    stream = layout.stream(place)
    if not stream.wet and (quantity == "Q" or quantity in stream.components):
        loads = " or ".join(f'"{load(place, component).name}"' for component in stream.components)
        raise InputError(f'stream "{place}" carries no water, so it has loads only. Did you mean {loads}?')
    component = quantity.removesuffix("_load")
    if component in file.components:
        raise InputError(f'stream "{place}" does not carry {component}. Add it to the stream\'s "carries".')
    try:
        require(component, ("Q", *file.components, *file.unbalanced), "component")
    except InputError as error:
        raise InputError(f'{error} A new one belongs under "components".') from None


def _build_instrument(variable: Variable, file: PlantFile, document: Document) -> Instrument:
    section, keys = file.measured[variable.name], ("measured", variable.name)
    with document.at(*keys, "unit"):
        unit = _build_unit(variable, section)

    def amount(value: str | float) -> float:
        number, text = split_quantity(value)
        return number * unit.factor if text == unit.text else parse_quantity(value, unit.dimension, unit)

    noise = absolute_noise = span = None
    if section.noise is not None:
        with document.at(*keys, "noise"):
            if split_quantity(section.noise)[0] <= 0:
                raise InputError("the noise must be above zero.")
            if split_quantity(section.noise)[1] in ("", "%"):
                noise = parse_share(section.noise)
            else:
                absolute_noise = amount(section.noise)
    if section.range is not None:
        with document.at(*keys, "range"):
            span = amount(section.range[0]), amount(section.range[1])
            if span[0] >= span[1]:
                raise InputError("write the lowest value first, then the highest.")
    with document.at(*keys, "typical"):
        typical = None if section.typical is None else amount(section.typical)
    solids = None
    if section.estimate_from is not None:
        solids = tuple(name if "." in name else f"{variable.place}.{name}" for name in section.estimate_from)
        with document.at(*keys, "estimate_from"):
            for name in solids:
                require(name, file.measured.keys() - {variable.name}, "measured variable")
    given = section.model_fields_set & ColumnSettings.model_fields.keys()
    source = ColumnSettings.model_construct(**{key: getattr(section, key) for key in given})
    label = section.label or default_label(variable)
    return Instrument(
        variable, unit, label, source, noise, absolute_noise, typical, span, section.sensor, solids
    )


def _build_unit(variable: Variable, section: InstrumentSection) -> Unit:
    is_cod_load = variable.dimension is Dimension.LOAD and variable.quantity not in SOLIDS
    if section.methane is not None:
        share = parse_share(section.methane)
        if not is_cod_load or not 0 < share <= 1:
            raise InputError('"methane" is a share above 0 and up to 100 %, and applies to a COD load.')
        factor = parse_unit(section.unit, Dimension.FLOW).factor * share * COD_PER_METHANE
        return Unit(section.unit, Dimension.LOAD, factor)
    if section.density is not None:
        density = parse_quantity(section.density, Dimension.CONCENTRATION) / 1000
        if variable.dimension is not Dimension.FLOW or density <= 0:
            raise InputError('"density" is above zero, and applies to a flow that is logged by weight.')
        return Unit(section.unit, Dimension.FLOW, parse_unit(section.unit, Dimension.LOAD).factor / density)
    return parse_unit(section.unit, variable.dimension)
