"""The JSON Schema of the plant file, for editors. Run this module to write config/plant.schema.json again."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from offbalance.bundled import bundled
from offbalance.plant.schema import PlantFile


class _AsWritten(GenerateJsonSchema):
    """Describes what may be written, including the short forms that a validator expands."""

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        full = super().function_before_schema(schema)
        expand: Any = schema["function"]["function"]
        samples = {"null": None, "string": "text", "number": 1.5, "array": ["text"]}
        short = [kind for kind, sample in samples.items() if _expands(expand, sample)]
        return {"anyOf": [full, {"type": short}]} if short else full

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _expands(expand: Any, sample: Any) -> bool:
    try:
        expanded = expand(sample)
    except (TypeError, ValueError):
        return False
    return isinstance(expanded, dict | list | tuple) and expanded != sample


def schema_text() -> str:
    schema = {"$schema": _AsWritten.schema_dialect} | PlantFile.model_json_schema(schema_generator=_AsWritten)
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


if __name__ == "__main__":
    bundled("config", "plant.schema.json").write_text(schema_text(), encoding="utf-8", newline="\n")
