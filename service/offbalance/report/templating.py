"""Renders the Jinja templates in `templates/`."""

from functools import cache
from typing import Any

import jinja2

from offbalance import __version__
from offbalance.detection.finding import spoken_day
from offbalance.plant.layout import spoken
from offbalance.report import phrases


def render(template: str, /, **context: Any) -> str:
    """Fill a template. Text is escaped, except in `.txt` templates and where it is `Markup`."""
    return environment().get_template(template).render(**context)


@cache
def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("offbalance.report"),
        autoescape=jinja2.select_autoescape(disabled_extensions=("txt",), default=True),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.globals["version"] = __version__
    made.filters.update(
        spoken=spoken,
        day=spoken_day,
        short_day=phrases.short_day,
        percent=phrases.percent,
        signed_percent=phrases.signed_percent,
        chance=phrases.chance,
        number=phrases.number,
        label=lambda variable, plant: plant.label(variable),
        sentence=phrases.sentence,
        counted=phrases.counted,
        listed=phrases.listed,
    )
    return made
