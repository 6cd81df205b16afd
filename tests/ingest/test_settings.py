"""The plant file as far as reading goes: its settings, its YAML and its JSON Schema."""

import json

import jsonschema
import pytest

from offbalance.bundled import bundled
from offbalance.errors import InputError
from offbalance.plant.json_schema import schema_text
from offbalance.plant.units import recognise_unit
from offbalance.plant.yaml_file import MAX_BYTES, parse_yaml, read_yaml
from tests.ingest.reader import plant, write

PLANTS = [
    path
    for folder in ("examples", "templates")
    for path in sorted(bundled("config", folder).glob("*.yaml"))
    if "stages" in read_yaml(path).content
]


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(schema_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


def test_the_committed_schema_is_current():
    committed = json.loads(bundled("config", "plant.schema.json").read_text(encoding="utf-8"))
    assert committed == json.loads(schema_text()), "Run: python -m offbalance.plant.json_schema"


@pytest.mark.parametrize("path", PLANTS, ids=lambda path: path.stem)
def test_the_schema_accepts_each_bundled_plant(validator, path):
    validator.validate(read_yaml(path).content)


@pytest.mark.parametrize(
    "change",
    [
        {"tolerence": "5 %"},
        {"reading": {"date_order": "dm"}},
        {"measured": {"a.Q": {"colum": 2, "unit": "m3"}}},
    ],
)
def test_the_schema_finds_mistakes(validator, change):
    content = {"stages": {"tank": None}, "streams": {"a": {"to": "tank"}}, "reading": {"missing": -1}}
    assert validator.is_valid(content)
    assert not validator.is_valid(content | change)


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ("encoding: hex", "unknown encoding"),
        ("timezone: Vienna", "unknown time zone"),
        ("day_starts: 25:00", "time of day"),
        ("min_coverage: 80", 'Did you mean "80 %"'),
        ("min_coverage: 120 %", "more than 100 %"),
        ("max_gap: 4", "needs a unit"),
        ("dateorder: dmy", 'Did you mean "date_order"'),
    ],
)
def test_a_wrong_setting_is_refused_with_its_line(reading, cause):
    with pytest.raises(InputError, match=f"line 6 .*{cause}"):
        plant(reading=reading)


def test_columns_are_counted_from_one():
    with pytest.raises(InputError, match="counted from 1"):
        plant("influent.Q: {unit: m3/d, column: 0}")


@pytest.mark.parametrize(
    ("text", "same"),
    [("MGD", "Mgal/d"), ("m³/Tag", "m3/d"), ("mg L-1", "g/m3"), ("м³/сут", "m3/d"), ("gpm", "gal/min")],
)
def test_spellings_of_units(text, same):
    assert recognise_unit(text).factor == pytest.approx(recognise_unit(same).factor)


def test_text_that_was_copied_from_a_web_page():
    assert parse_yaml("```yaml\na:\n\u00a0\u00a0b:\u00a01\n```\n", "p.yaml").content == {"a": {"b": 1}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * (MAX_BYTES + 1), "larger than 2 MB"),
        ("a: " + "[" * 25 + "]" * 25, "nested over 20 levels"),
        ("a: &a [*a]", "aliases expand"),
        (
            "a0: &a0 x\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 10}]\n" for i in range(12)),
            "aliases expand",
        ),
    ],
    ids=["size", "nesting", "cycle", "aliases"],
)
def test_limits_of_yaml(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_yaml(write(tmp_path, text, "p.yaml"))
