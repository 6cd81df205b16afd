"""What the reader has to tell the user."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from offbalance.ingest.cells.grid import Integers

_SHOWN = 5


@dataclass
class Remarks:
    warnings: list[str] = field(default_factory=list)  # something was lost or is in doubt
    notes: list[str] = field(default_factory=list)  # how the files were understood

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn_of_each(self, cases: Integers | list[int], sentence: Callable[[int], str], rest: str) -> None:
        """Warn of the first few cases, and count the rest."""
        for case in cases[:_SHOWN]:
            self.warn(sentence(case))
        if len(cases) > _SHOWN:
            self.warn(f"{rest}: {len(cases) - _SHOWN:,} more.")


def quoted(text: str) -> str:
    """A user's text on one line, short, and without characters that steer a terminal."""
    line = "".join(letter for letter in " ".join(text.split()) if letter.isprintable())
    return f'"{line}"' if len(line) <= 90 else f'"{line[:87]}..."'


def listed(items: Sequence[str], most: int = 6) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
