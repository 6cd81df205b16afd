"""An instrument's `sensor` setting: its class or its data sheet, after Rieger et al. (2003)."""

import math
from dataclasses import dataclass
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from offbalance.errors import did_you_mean
from offbalance.plant.units import Dimension, parse_quantity, parse_share
from offbalance.plant.yaml_file import Section

MINUTES_PER_DAY = 1440
CLASS_NOISE = 0.025  # of the top of the range
_DAY_TO_DAY = 0.02  # of the level: fouling and calibration, which no mean over a day's readings removes


@dataclass(frozen=True)
class Timing:
    """How a sensor follows its signal. Times are in minutes."""

    response_time: float  # T90
    order: int  # first-order lags in series; with none, the response time is a plain delay
    interval: float  # between readings; 0 is continuous


# Rieger et al. (2003), tables 3 and 5.
CLASSES = {
    "A": Timing(1, 2, 0),
    "B0": Timing(10, 8, 0),
    "B1": Timing(10, 8, 5),
    "C0": Timing(20, 8, 0),
    "C1": Timing(20, 8, 5),
    "D": Timing(30, 0, 30),
}


class Sensor(Section):
    """A sensor class, or a block with the figures of a specific sensor. Those left out are its class's."""

    category: str = Field("A", alias="class")
    """A, B0, B1, C0, C1 or D."""
    response_time: str | None = None
    """The time to reach 90 % of a step, such as "15 min"."""
    order: int | None = Field(None, ge=0, le=50)
    """The number of first-order lags in series. More give a longer delay; 0 is a plain delay."""
    interval: str | None = None
    """The time between readings, such as "5 min". "0 min" is continuous."""
    noise_at_20: str | None = None
    """The standard deviation of a reading at 20 % of the range, as a share of the range, such as "0.5 %"."""
    noise_at_80: str | None = None
    """Likewise at 80 % of the range."""
    drift: str | None = None
    """The error that builds up per day since calibration, as a share of the range, such as "-0.2 %"."""
    calibration_every: str | None = None
    """The time between calibrations, such as "1 d". Each resets the drift."""
    calibration_takes: str | None = None
    """How long the last reading is held during a calibration, such as "30 min"."""

    @model_validator(mode="before")
    @classmethod
    def _class_alone(cls, value: Any) -> Any:
        return {"class": value} if isinstance(value, str) else value

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        return {"anyOf": [{"enum": list(CLASSES)}, handler(schema)]}

    @field_validator("category")
    @classmethod
    def _known_class(cls, name: str) -> str:
        if name.upper() not in CLASSES:
            raise ValueError(f'unknown sensor class "{name}".{did_you_mean("", CLASSES)}')
        return name.upper()

    @field_validator("response_time", "interval", "calibration_every", "calibration_takes")
    @classmethod
    def _duration(cls, text: str | None) -> str | None:
        if not 0 <= _minutes(text) <= 366 * MINUTES_PER_DAY:
            raise ValueError(f'"{text}" must lie between zero and a year.')
        return text

    @field_validator("noise_at_20", "noise_at_80")
    @classmethod
    def _share(cls, text: str | None) -> str | None:
        if text is not None:
            parse_share(text)
        return text

    @field_validator("drift")
    @classmethod
    def _signed(cls, text: str | None) -> str | None:
        _signed_share(text)
        return text

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.noise_at_20 is None) != (self.noise_at_80 is None):
            raise ValueError('give both "noise_at_20" and "noise_at_80", or neither.')
        every, takes = self.calibration
        if takes and takes >= every:
            raise ValueError('"calibration_takes" needs a "calibration_every" that is longer.')
        return self

    @property
    def timing(self) -> Timing:
        usual = CLASSES[self.category]
        return Timing(
            _minutes(self.response_time, usual.response_time),
            usual.order if self.order is None else self.order,
            _minutes(self.interval, usual.interval),
        )

    @property
    def calibration(self) -> tuple[float, float]:
        """The minutes between calibrations (0 for never), and those that each takes."""
        return _minutes(self.calibration_every), _minutes(self.calibration_takes)

    def daily_drift(self, span: tuple[float, float]) -> float:
        return _signed_share(self.drift) * (span[1] - span[0])

    def reading_noise(self, level: Any, span: tuple[float, float]) -> Any:
        """Standard deviation of one reading at a level or an array of levels, in the unit of the range."""
        if self.noise_at_20 is None or self.noise_at_80 is None:
            return CLASS_NOISE * max(map(abs, span))
        width, low, high = span[1] - span[0], parse_share(self.noise_at_20), parse_share(self.noise_at_80)
        line = low + (high - low) * ((level - span[0]) / width - 0.2) / 0.6
        return width * line * (line > 0)

    def daily_noise(self, level: float, span: tuple[float, float]) -> float:
        """Standard deviation of a daily value near this level, in the unit of the level and the range."""
        readings = max(MINUTES_PER_DAY / max(self.timing.interval, 1), 1)
        # Between calibrations that are days apart, the daily means climb a ramp.
        ramp = self.daily_drift(span) * math.sqrt(
            max((self.calibration[0] / MINUTES_PER_DAY) ** 2 - 1, 0) / 12
        )
        return math.hypot(self.reading_noise(level, span) / math.sqrt(readings), ramp, _DAY_TO_DAY * level)


def _minutes(text: str | None, default: float = 0.0) -> float:
    return default if text is None else round(parse_quantity(text, Dimension.TIME) * MINUTES_PER_DAY, 9)


def _signed_share(text: str | None) -> float:
    if text is None:
        return 0.0
    return -parse_share(text[1:]) if text.startswith("-") else parse_share(text)
