"""Finds `config/` and `migrations/`: inside the package in a wheel, at the top of a checkout otherwise."""

from pathlib import Path


def bundled(*parts: str) -> Path:
    """The path of a shipped file or folder, such as `bundled("config", "examples")`."""
    package = Path(__file__).parent
    packed = package / "_bundled"
    return (packed if packed.is_dir() else package.parents[1]).joinpath(*parts)
