"""Fills `${NAME}` in a configuration from the environment."""

import os
import re
from dataclasses import replace
from typing import Any

from offbalance.plant.yaml_file import Document, Keys

_REFERENCE = re.compile(r"\$(\$?)\{([A-Za-z_]\w*)\}")


def fill_in(document: Document) -> tuple[Document, dict[str, str]]:
    """The document with its references replaced, and the variables that it used.

    This follows parsing, so a password may hold any character. `$${NAME}` stands for the text `${NAME}`.
    """
    used = {}

    def value_of(reference: re.Match[str], keys: Keys) -> str:
        escaped, name = reference.groups()
        if escaped:
            return reference[0][1:]
        if name not in os.environ:
            raise document.error(keys, f"the environment variable {name} is not set.")
        used[name] = os.environ[name]
        return used[name]

    def filled(entry: Any, keys: Keys) -> Any:
        if isinstance(entry, dict):
            return {key: filled(value, (*keys, key)) for key, value in entry.items()}
        if isinstance(entry, list):
            return [filled(value, (*keys, index)) for index, value in enumerate(entry)]
        if isinstance(entry, str):
            return _REFERENCE.sub(lambda reference: value_of(reference, keys), entry)
        return entry

    return replace(document, content=filled(document.content, ())), used
