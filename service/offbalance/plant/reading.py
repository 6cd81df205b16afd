"""The plant file's settings for reading data files."""

from offbalance.plant.yaml_file import Section


class ReadingSettings(Section):
    """How the plant's data files are written, where that cannot be seen from the files."""


class ColumnSettings(Section):
    """Where one variable stands in the data files, and how it is logged."""

    column: int | str | None = None
    """The column's header, or its number counted from 1. By default, the variable's name."""
