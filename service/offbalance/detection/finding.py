"""What operators are told: one finding per cause."""

from dataclasses import dataclass
from datetime import date
from typing import Any

IMBALANCE = "imbalance"
BAD_VALUE = "bad_value"
_LIKELY = 0.01


@dataclass(frozen=True)
class Suspect:
    variable: str
    bias: float | None = None  # measured over true, minus 1
    interval: tuple[float, float] | None = None  # 95 % interval of the bias
    probability: float | None = None  # that this is the one, if one instrument is to blame

    def to_dict(self) -> dict[str, Any]:
        return {
            "variable": self.variable,
            "bias": self.bias,
            "interval": list(self.interval) if self.interval else None,
            "probability": self.probability,
        }


@dataclass(frozen=True)
class Finding:
    """`kind` and `detected_on` never change when later days are added; the rest sharpens with them."""

    kind: str
    start: date
    detected_on: date
    end: date | None  # the last day affected; None while it lasts
    suspects: tuple[Suspect, ...]  # likeliest first
    summary: str  # what is wrong, in one or two sentences
    advice: str = ""  # what to check, in order
    balances: tuple[str, ...] = ()  # ids of the balances that it upsets
    cleared: tuple[tuple[str, str], ...] = ()  # a variable, and the id of a balance that clears it
    indistinguishable: tuple[str, ...] = ()  # variables that the balances cannot tell from the first suspect
    drifting: bool = False  # it built up gradually; the biases are the latest
    grew_on: date | None = None  # the last day on which it was seen to have grown markedly
    superseded: bool = False  # it ended by turning into a later, larger finding, not by a repair

    @property
    def is_open(self) -> bool:
        return self.end is None

    @property
    def likely_suspects(self) -> tuple[Suspect, ...]:
        """Those that cannot be relied on while it lasts."""
        return tuple(
            suspect
            for suspect in self.suspects
            if suspect.probability is None
            or suspect.probability >= _LIKELY
            or suspect.variable in self.indistinguishable
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "start": self.start.isoformat(),
            "detected_on": self.detected_on.isoformat(),
            "end": self.end.isoformat() if self.end else None,
            "suspects": [suspect.to_dict() for suspect in self.suspects],
            "balances": list(self.balances),
            "summary": self.summary,
            "advice": self.advice,
            "cleared": [{"variable": variable, "balance": balance} for variable, balance in self.cleared],
            "indistinguishable": list(self.indistinguishable),
            "superseded": self.superseded,
            "drifting": self.drifting,
            "grew_on": self.grew_on.isoformat() if self.grew_on else None,
        }


def spoken_day(day: date) -> str:
    """A day as it reads in a sentence: 3 March 2024."""
    return f"{day.day} {day:%B %Y}"
