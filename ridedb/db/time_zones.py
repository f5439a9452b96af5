"""Time zones by the server's rules.

Python and PostgreSQL each have a time zone database, and one is often older. The server's decides,
because the SQL functions must answer with no Python running.
"""

import io
import struct
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import psycopg
from psycopg.abc import AdaptContext, Buffer
from psycopg.types.datetime import TimestamptzLoader

from ridedb.db.queries import Connection
from ridedb.messages.errors import RidedbError

_LAST_S = 7_289_654_400  # the end of 2200, after which no date is read
_STEP_S = 6 * 86_400  # no zone's clocks change twice within it
_COMPARED_EVERY_S = 45 * 86_400

# Each step over which the offset changes is halved until it is one second long.
_PERIODS = """
    WITH RECURSIVE steps (before, after) AS (
        SELECT at, at + %(step)s FROM generate_series(0, %(last)s, %(step)s::int8) AS at
        WHERE date_part('timezone', to_timestamp(at))
            <> date_part('timezone', to_timestamp(at + %(step)s))
        UNION ALL
        SELECT CASE WHEN is_same THEN middle ELSE before END,
            CASE WHEN is_same THEN after ELSE middle END
        FROM steps, LATERAL (SELECT (before + after) / 2) AS half (middle),
            LATERAL (SELECT date_part('timezone', to_timestamp(before))
                = date_part('timezone', to_timestamp(middle))) AS compared (is_same)
        WHERE after - before > 1)
    SELECT at, date_part('timezone', to_timestamp(at))::int, to_char(to_timestamp(at), 'TZ')
    FROM (SELECT 0 UNION ALL SELECT after FROM steps WHERE after - before = 1) AS starts (at)
    ORDER BY at
"""


class Period(NamedTuple):
    """A stretch of time with one offset from UTC."""

    start_s: int
    offset_s: int
    abbreviation: str


class ServerZone(ZoneInfo):
    """A zone whose rules are not those that Python has under its name."""

    periods: list[Period]

    def __reduce__(self) -> tuple[Callable[..., ZoneInfo], tuple[Any, ...]]:
        return _zone_of, (self.key, self.periods)


_known: dict[tuple[str, int, str], ZoneInfo] = {}


def server_zone(connection: Connection, name: str) -> ZoneInfo:
    """Python's own zone of that name if it agrees with the server's."""
    key = connection.info.host, connection.info.port, name
    if key not in _known:
        periods = _periods(connection, name)
        _known[key] = ZoneInfo(name) if _python_agrees(name, periods) else _zone_of(name, periods)
    return _known[key]


def _periods(connection: Connection, name: str) -> list[Period]:
    try:
        with connection.transaction(force_rollback=True):
            connection.execute("SELECT set_config('TimeZone', %s, true)", [name])
            found = connection.execute(_PERIODS, {"step": _STEP_S, "last": _LAST_S}).fetchall()
    except psycopg.errors.InvalidParameterValue:
        raise RidedbError(
            f"The database server does not know the time zone {name}.",
            "Update its time zone data, or name a zone with the same clocks in --timezone.",
        ) from None
    return [Period(*each) for each in found]


def _python_agrees(name: str, periods: list[Period]) -> bool:
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return False
    ends_s = [*(each.start_s for each in periods[1:]), _LAST_S]
    return all(
        datetime.fromtimestamp(moment_s, zone).utcoffset() == timedelta(seconds=period.offset_s)
        for period, end_s in zip(periods, ends_s, strict=True)
        for moment_s in (*range(period.start_s, end_s, _COMPARED_EVERY_S), end_s - 1)
    )


def _zone_of(name: str, periods: list[Period]) -> ZoneInfo:
    """By way of a TZif file (RFC 8536): an empty part of version 1, and then the periods."""
    kinds = list(dict.fromkeys(each[1:] for each in periods))
    records, letters = b"", b""
    for offset_s, abbreviation in kinds:
        records += struct.pack(">iBB", offset_s, 0, len(letters))
        letters += abbreviation.encode() + b"\0"
    header = struct.Struct(">5s15x6I")
    parts = (
        header.pack(b"TZif2", 0, 0, 0, 0, 0, 0),
        header.pack(b"TZif2", 0, 0, 0, len(periods), len(kinds), len(letters)),
        *(struct.pack(">q", each.start_s) for each in periods),
        bytes(kinds.index(each[1:]) for each in periods),
        records + letters + b"\n\n",
    )
    zone = ServerZone.from_file(io.BytesIO(b"".join(parts)), key=name)
    zone.periods = periods
    return zone


class ServerTimeLoader(TimestamptzLoader):
    """Keeps the offset that the server sent, where psycopg would put Python's in its place."""

    def __init__(self, oid: int, context: AdaptContext | None = None) -> None:
        super().__init__(oid, context)
        self._zone = self.connection.info.timezone if self.connection else None

    def load(self, data: Buffer) -> datetime:
        try:
            sent = datetime.fromisoformat(str(data, "ascii"))
            local = sent.astimezone(self._zone)
        except (ValueError, OverflowError):
            return super().load(data)
        return local if local.utcoffset() == sent.utcoffset() else sent
