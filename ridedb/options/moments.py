"""The option --at: a date and time, or a time of day."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from ridedb.messages.errors import UsageError
from ridedb.messages.progress import log
from ridedb.options.declarations import written_as


@written_as("TIME")
def moment(text: str) -> datetime | timedelta:
    """A date and time, or a time of day as the time since midnight."""
    if clock := re.fullmatch(r"\s*([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?\s*", text):
        return timedelta(hours=int(clock[1]), minutes=int(clock[2]), seconds=int(clock[3] or 0))
    try:
        if ":" in text:
            return datetime.fromisoformat(re.sub(r"[ T](?=[0-9]:)", " 0", text.strip()))
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a time. Write it like '2026-03-10 08:20' or 08:20.")


def on_clocks(at: datetime | timedelta, day: date | None, zone: ZoneInfo) -> datetime:
    """A time of day is on that day, or else today."""
    if isinstance(at, timedelta):
        if day is None:
            day = datetime.now(zone).date()
            log.info(f"--at has no date, so it is taken for today, {day}. --date names another.")
        at = datetime.combine(day, time()) + at
    if at.tzinfo:
        return at
    local = at.replace(tzinfo=zone)
    if local.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != at:
        raise UsageError(f"--at: the clocks skip {at} in {zone.key}.", "Give a time that exists.")
    if local.utcoffset() != (later := local.replace(fold=1)).utcoffset():
        log.warning(f"{at} occurs twice, and the first is taken. The second is '{later}'.")
    return local
