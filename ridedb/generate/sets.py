"""What the generators of demand have in common."""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from ridedb.messages.progress import log

# How far new streets may leave a point from its stop node before that is remarked on.
MAX_SNAP_M = 500.0
_HALF_DAY_S = 12 * 3600


@dataclass(frozen=True)
class GeneratedSet:
    kind: str
    name: str
    facts: dict[str, object]  # the generator's own counts


def midnight_s(day: date | None, zone: ZoneInfo) -> float:
    """Counted back from noon, so that daytime hours are right on a day when the clocks change."""
    if not day:
        day = datetime.now(zone).date()
        log.info(f"The times fall on today, {day}. --date chooses another.")
    return datetime.combine(day, time(12), zone).timestamp() - _HALF_DAY_S
