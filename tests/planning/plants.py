"""Plants for the planning tests."""

import json
import random

from offbalance.plant.file import parse_plant
from tests.support import EXAMPLES


def changed(name, *replacements, more=""):
    """A bundled plant, with pairs of old and new text and more lines at the end."""
    text = (EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    return parse_plant(text + more)


def random_plant(seed, candidates=8, **planning):
    """A small plant with some of everything: splitter, reaction, gas, installed and known variables."""
    chance = random.Random(seed)
    stages = {"a": {}, "b": {"reacts": chance.choice([[], ["P"]])}, "c": {"splitter": chance.random() < 0.5}}
    links = [(None, "a"), ("a", "b"), ("b", "c"), ("c", None), ("c", "a")]
    links += chance.sample([(None, "b"), ("a", None), ("b", None), ("b", "a")], chance.randint(0, 2))
    streams = {f"s{number}": {"from": a, "to": b} for number, (a, b) in enumerate(links)}
    units = {f"{s}.{q}": unit for s in streams for q, unit in (("Q", "m3/d"), ("P", "mg/L"), ("N", "mg/L"))}
    streams["gas"] = {"from": "a", "carries": ["N"]}
    units |= {"gas.N_load": "kg/d", "s1.P_load": "kg/d"}
    names = chance.sample(sorted(units), len(units))
    offered, known, rest = (
        names[:candidates],
        names[candidates : candidates + seed % 2],
        names[candidates + 1 :],
    )
    weights = {
        aim: {name: chance.choice([0, 0.1, 0.2, 3]) for name in chance.sample(names, 6)}
        for aim in ("observable", "redundant")
    }
    costs = {name: chance.choice([0, 0.1, 0.2, 0.3, 1, 1]) for name in offered}
    file = {
        "components": ["P", "N"],
        "stages": stages,
        "streams": streams,
        "measured": {name: units[name] for name in rest[: chance.randint(0, 10)]},
        "planning": {"candidates": costs, "known": known, "weights": weights, **planning},
    }
    return parse_plant(json.dumps(file))
