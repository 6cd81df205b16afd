"""Random plants, for the benchmarks and the property tests."""

import random

from offbalance.plant.layout import Layout, Stage, Stream
from offbalance.plant.model import Instrument, Plant
from offbalance.plant.units import Dimension, Unit


def generate_layout(stage_count: int, components: tuple[str, ...], seed: int) -> Layout:
    """A main line with side branches, recycles, splitters, reacting stages and gas streams."""
    chance = random.Random(seed)
    names = [f"t{index}" for index in range(stage_count)]
    splitters = {name for name in names if chance.random() < 0.15}
    tanks = [name for name in names if name not in splitters]

    def near(index: int) -> str | None:
        close = [name for name in names[max(0, index - 4) : index + 5] if name != names[index]]
        return chance.choice([None, None, *(name for name in close if name not in splitters)])

    links: list[tuple[str | None, str | None]] = [(None, names[0])]
    links += [
        (chance.choice(names[max(0, index - 2) : index]), names[index]) for index in range(1, stage_count)
    ]
    feeding = {source for source, _ in links}
    links += [(name, None) for name in names if name not in feeding]
    links += [
        (name, near(index)) for index, name in enumerate(names) if name in splitters or chance.random() < 0.5
    ]
    links += [(None, name) for name in tanks if chance.random() < 0.2]
    streams = [Stream(f"s{index}", *link, True, components) for index, link in enumerate(links)]
    streams += [
        Stream(f"gas_{name}", name, None, False, components[:1]) for name in tanks if chance.random() < 0.15
    ]
    stages = [
        Stage(
            name,
            name in splitters,
            frozenset(components[-1:] if name in tanks and chance.random() < 0.15 else ()),
        )
        for name in names
    ]
    return Layout(components, tuple(stages), tuple(streams))


def choose_measured(
    layout: Layout, flows: float, samples: float, seed: int, loads: float = 0.0
) -> frozenset[str]:
    """Each flow, concentration and wet stream's load with its given chance; gas loads count as samples."""
    chance = random.Random(seed)
    dry = {stream.name for stream in layout.streams if not stream.wet}
    chances = {Dimension.FLOW: flows, Dimension.CONCENTRATION: samples, Dimension.LOAD: loads}
    return frozenset(
        name
        for name, variable in layout.variables.items()
        if chance.random() < (samples if variable.place in dry else chances[variable.dimension])
    )


def as_plant(layout: Layout, measured: frozenset[str]) -> Plant:
    instruments = {
        name: Instrument(variable, Unit("", variable.dimension, 1.0), name)
        for name, variable in layout.variables.items()
        if name in measured
    }
    return Plant("Generated", layout, instruments)
