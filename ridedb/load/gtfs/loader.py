"""Loading a feed beside those that the database has."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ridedb.db.database import Database
from ridedb.db.queries import Connection, array_text, rows, value
from ridedb.formats.arrays import Ints
from ridedb.load.gtfs.calendars import read_services, read_timezone
from ridedb.load.gtfs.calls import Calls, read_calls, read_starts, row_of
from ridedb.load.gtfs.files import read_feed
from ridedb.load.gtfs.transfers import read_transfers
from ridedb.load.loaded import Loaded, finish_load
from ridedb.load.options import GtfsOptions
from ridedb.load.table import Table, stem
from ridedb.messages.errors import RidedbError, nearest_names
from ridedb.messages.progress import log

# By route_type; the extended types go by their hundreds.
_VEHICLES = {
    **{0: "tram", 1: "metro", 2: "train", 3: "bus", 4: "ferry", 5: "cable tram", 6: "cable car"},
    **{7: "funicular", 11: "trolleybus", 12: "monorail", 100: "train", 200: "coach", 300: "train"},
    **{400: "metro", 500: "metro", 600: "metro", 700: "bus", 800: "trolleybus", 900: "tram"},
    **{1000: "ferry", 1100: "flight", 1200: "ferry", 1300: "cable car", 1400: "funicular"},
    1500: "taxi",
}


class Feed(NamedTuple):
    """A feed that has been read and checked. Its contents can be stored once."""

    name: str
    version: str
    timezone: str
    tables: dict[str, Table]
    stops: int
    contents: dict[str, Iterable[Sequence[object]]]  # by relation


def load_gtfs(database: Database, path: Path | str, options: GtfsOptions | None = None) -> Loaded:
    options = options or GtfsOptions()
    return store_gtfs(database, read_gtfs(Path(path), options), options)


def read_gtfs(path: Path, options: GtfsOptions) -> Feed:
    name = options.name or stem(path.resolve() if path.is_dir() else path)
    tables, version = read_feed(path, options)
    timezone = read_timezone(tables["agency"])
    services = read_services(tables.get("calendar"), tables.get("calendar_dates"))
    stops, routes, trips = tables["stops"], tables["routes"], tables["trips"]
    lon, lat = stops.points("stop_")
    for table, key in ((stops, "stop_id"), (routes, "route_id"), (trips, "trip_id")):
        table.drop_repeats(key, what=key.replace("_id", "s"))
        table.check()
    lines = _lines(routes)
    route = row_of(trips, "route_id", routes, "route_id")
    trips.reject(
        trips.references("service_id", list(services)) < 0,
        "service_id has no calendar",
        "service_id",
    )
    trips.check()
    calls = read_calls(tables["stop_times"], trips, stops, lon, lat)
    starts = read_starts(tables["frequencies"], trips) if "frequencies" in tables else {}
    transfers = read_transfers(tables, calls, route)

    ids, names, trip_ids = stops.text("stop_id"), stops.text("stop_name"), trips.text("trip_id")
    calls = calls._replace(stop=transfers.berth_of_call)
    contents: dict[str, Iterable[Sequence[object]]] = {
        "feed_stops": (
            (seq, ids[row], names[row] or ids[row], f"SRID=4326;POINT({lon[row]} {lat[row]})")
            for seq, row in enumerate(transfers.stop_of_berth.tolist())
        ),
        "feed_services": ((service, *astuple(dates)) for service, dates in services.items()),
        "feed_trips": _trips(trips, calls, lines, route, starts),
        "feed_transfers": ((*berths, *change) for berths, change in transfers.changes.items()),
        "feed_links": (
            (trip_ids[one], trip_ids[other], may_stay)
            for (one, other), may_stay in transfers.links.items()
        ),
    }
    return Feed(name, version, timezone, tables, len(np.unique(transfers.stop_of_berth)), contents)


def store_gtfs(database: Database, feed: Feed, options: GtfsOptions) -> Loaded:
    name, version, timezone, tables, stops, contents = feed
    with database.changing() as connection:
        feed_id = _new_feed(connection, name, version, timezone, options.replace)
        for relation, content in contents.items():
            with connection.cursor().copy(f"COPY ridedb_internal.{relation} FROM STDIN") as copy:
                for row in content:
                    copy.write_row((feed_id, *row))
            connection.execute(f"ANALYZE ridedb_internal.{relation}")
        dates = _dates(connection, feed_id, name, options.date)
        count = int(tables["trips"].ok.sum())
        facts = {"stops": stops, "trips": count, "timezone": timezone, **dates}
        every = list(tables.values())
        return finish_load(connection, "gtfs", name, every, loaded=count, snap_m=None, **facts)


def delete_feed(database: Database, name: str) -> None:
    with database.changing() as connection:
        known = [row.name for row in rows(connection, "SELECT name FROM ridedb_internal.feeds")]
        if name not in known:
            remedy = (
                f"The nearest are {nearest_names(name, known)}." if known else "None is loaded."
            )
            raise RidedbError(f"There is no feed '{name}'.", remedy)
        connection.execute("DELETE FROM ridedb_internal.feeds WHERE name = %s", [name])
        connection.execute(
            "DELETE FROM ridedb.rejected_rows WHERE kind = 'gtfs' AND name = %s", [name]
        )


def _lines(routes: Table) -> list[str]:
    names = [routes.text(f"route_{part}") for part in ("short_name", "long_name", "id")]
    lines = []
    for kind, short, long, route_id in zip(routes.text("route_type"), *names, strict=True):
        digits = (kind or "").removesuffix(".0")
        code = int(digits) if digits.isdecimal() else -1
        vehicle = _VEHICLES.get(code if code < 100 else code // 100 * 100, "line")
        lines.append(f"{vehicle} {short or long or route_id}")
    return lines


def _trips(
    trips: Table, calls: Calls, lines: list[str], route: Ints, starts: dict[int, set[int]]
) -> Iterator[Sequence[object]]:
    ids, services, headsigns, blocks = map(
        trips.text, ("trip_id", "service_id", "trip_headsign", "block_id")
    )
    used, first, count = np.unique(calls.trip, return_index=True, return_counts=True)
    for row, begin, end in zip(used.tolist(), first, first + count, strict=True):
        leaves_s = int(calls.depart_s[begin])
        shifts_s = [start - leaves_s for start in sorted(starts.get(row, {leaves_s}))]
        arrays = (array_text(column[begin:end]) for column in calls[1:])
        labels = ids[row], services[row], lines[route[row]], headsigns[row]
        yield *labels, *arrays, shifts_s, blocks[row]


def _new_feed(connection: Connection, name: str, version: str, timezone: str, replace: bool) -> int:
    earlier = value(
        connection, "DELETE FROM ridedb_internal.feeds WHERE name = %s RETURNING version", [name]
    )
    if earlier not in (None, version) and not replace:
        raise RidedbError(
            f"Another feed is loaded under the name '{name}'.",
            "Add --replace to overwrite it, or --name NAME to keep both.",
        )
    feed_id: int = value(
        connection,
        "INSERT INTO ridedb_internal.feeds (name, version, timezone, first_date, last_date)"
        " VALUES (%s, %s, %s, '-infinity', 'infinity') RETURNING id",
        [name, version, timezone],
    )
    return feed_id


def _dates(connection: Connection, feed_id: int, name: str, day: date | None) -> dict[str, object]:
    """Store the feed's range, and return it with what runs on the day."""
    ((first, last),) = rows(connection, "SELECT * FROM ridedb_internal.feed_range(%s)", [feed_id])
    if first is None:
        raise RidedbError(
            f"No trip of '{name}' runs on any date.", "Check calendar.txt and calendar_dates.txt."
        )
    connection.execute(
        "UPDATE ridedb_internal.feeds SET first_date = %s, last_date = %s WHERE id = %s",
        [first, last, feed_id],
    )
    facts: dict[str, object] = {"first_date": first.isoformat(), "last_date": last.isoformat()}
    if day:
        query = "SELECT trips, departures FROM ridedb_internal.trips_on(%s) WHERE feed_id = %s"
        ((trips, departures),) = rows(connection, query, [day, feed_id])
        facts |= {"trips_on_date": trips, "departures_on_date": departures}
        if not first <= day <= last:
            log.warning(f"{day} is outside the feed, which runs from {first} to {last}.")
    return facts
