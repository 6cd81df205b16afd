"""Crontab lines as APScheduler triggers."""

import re
from datetime import UTC, datetime

from apscheduler.triggers.base import BaseTrigger
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger

from offbalance.errors import InputError

_WEEKDAYS = ("sun", "mon", "tue", "wed", "thu", "fri", "sat")


def parse_schedule(line: str, timezone: str) -> BaseTrigger:
    """As cron reads it: 0 is Sunday, and either kind of day suffices. `from_crontab` differs in both."""
    try:
        minute, hour, day, month, weekday = line.split()
        days = [{"day": day}, {"day_of_week": _weekday_names(weekday)}]
        if day.startswith("*") or weekday.startswith("*"):
            days = [days[0] | days[1]]
        trigger = OrTrigger(
            [CronTrigger(minute=minute, hour=hour, month=month, timezone=timezone, **d) for d in days]
        )
    except ValueError:
        raise InputError(
            f'cannot read the schedule "{line}". Give minute, hour, day, month and weekday as for cron: '
            '"30 6 * * *" is every day at 06:30.'
        ) from None
    if trigger.get_next_fire_time(None, datetime.now(UTC)) is None:
        raise InputError(f'the schedule "{line}" names a day that never comes.')
    return trigger


def _weekday_names(field: str) -> str:
    numbered = re.sub("|".join(_WEEKDAYS), lambda name: str(_WEEKDAYS.index(name[0])), field.lower())
    days = set()
    for part in numbered.replace("*", "0-6").split(","):
        match = re.fullmatch(r"([0-7])(?:-([0-7])(?:/([1-7]))?)?", part)
        if not match:
            raise ValueError(part)
        first, last = int(match[1]), int(match[2] or match[1])
        days |= {day % 7 for day in range(first, last + 1 + 7 * (last < first), int(match[3] or 1))}
    return ",".join(_WEEKDAYS[day] for day in sorted(days))
