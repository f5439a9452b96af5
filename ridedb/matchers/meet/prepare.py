"""`meet prepare`: all that a live question needs, in one transaction."""

import hashlib
import shlex
import time
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

from ridedb.db.database import Database
from ridedb.db.queries import Connection, rows, value
from ridedb.db.region import require_region
from ridedb.matchers.meet import connections
from ridedb.matchers.meet.parameters import LONGEST_JOURNEY_S, PrepareOptions
from ridedb.matchers.meet.sites import Inlet, Site, find_inlets, find_points, named_apart
from ridedb.matchers.meet.thinning import thin
from ridedb.messages import progress
from ridedb.messages.errors import RidedbError

_STOPS = """
    SELECT count(*) AS every, count(node) AS usable, count(DISTINCT entry_node) AS entry_nodes
    FROM (SELECT DISTINCT ON (feed, stop_id) * FROM ridedb_internal.meet_stops) AS stops
"""


def prepare(database: Database, options: PrepareOptions) -> dict[str, Any]:
    """Replace the preparation, and return what the new one holds."""
    started, days = time.perf_counter(), sorted(set(options.date))
    with database.changing() as connection:
        region = require_region(connection)
        trips = {day.isoformat(): _trips_on(connection, day) for day in days}
        earlier = value(connection, "SELECT array_agg(day) FROM ridedb_internal.meet_clocks") or []
        connection.execute("SELECT ridedb_internal.meet_clear()")
        with progress.bar("Finding inlets and points"):
            candidates = find_points(connection, options)
            inlets = find_inlets(connection, options)
        with progress.bar("Walking between stops"):
            stops = _store_stops(connection, options)
            changes = connections.read_changes(connection)
            walks = connections.walks_to_stops(connection, [p.node for p in candidates], options)

        points, thinned, journeys = candidates, None, 0
        with progress.bar("Searching the timetable", 2 * len(days)) as bar:
            for nth, day in enumerate(days):
                clocks = connections.store_day(connection, day, region.timezone, changes)
                if nth == 0 and not (options.points or options.keep_all) and len(inlets) > 1:
                    thinned = thin(
                        connection, clocks[0], region.timezone, inlets, points, walks, options
                    )
                    points = [points[each] for each in thinned.kept]
                    walks = connections.Walks(
                        walks.seconds[:, thinned.kept], walks.metres[:, thinned.kept]
                    )
                for number, clock in enumerate(clocks, 2 * nth):
                    journeys += connections.store_connections(connection, number, clock, walks)
                    bar.advance()
        with progress.bar("Driving between inlets and points"):
            _store_sites(connection, inlets, named_apart(points), options)
    if dropped := sorted(set(earlier) - set(days)):
        progress.log.warning(f"No longer prepared: {', '.join(map(str, dropped))}.")
    return {
        "dates": list(trips),
        "trips_on_dates": trips,
        "stops": stops.usable,
        "stops_off_streets": stops.every - stops.usable,
        "entry_nodes": stops.entry_nodes,
        "candidate_points": len(candidates),
        "points": len(points),
        "success_rate_before": thinned and thinned.success_before,
        "success_rate_after": thinned and thinned.success_after,
        "connections": journeys,
        "inlets": [
            {"name": each.name, "road": each.road, "lon": each.lon, "lat": each.lat}
            for each in sorted(inlets)
        ],
        "seconds": time.perf_counter() - started,
    }


def _trips_on(connection: Connection, day: date) -> int:
    connection.execute("SELECT ridedb_internal.require_feed(%s)", [day])
    running = rows(
        connection,
        "SELECT name, trips FROM ridedb_internal.trips_on(%s)"
        " JOIN ridedb_internal.feeds ON id = feed_id ORDER BY name",
        [day],
    )
    for feed in running:
        if not feed.trips:
            progress.log.warning(f"The feed '{feed.name}' has no trips on {day}.")
    return sum(feed.trips for feed in running)


def _store_stops(connection: Connection, options: PrepareOptions) -> Any:
    connection.execute("SELECT ridedb_internal.meet_store_stops(%s)", [options.max_snap_m])
    (stops,) = rows(connection, _STOPS)
    if not stops.usable:
        raise RidedbError(
            f"No stop of the loaded feeds lies within {options.max_snap_m:.0f} m of these streets.",
            "Load this region's feed with `ridedb load gtfs FILE`, or raise --max-snap.",
        )
    connection.execute(
        "SELECT ridedb_internal.meet_store_changes(%s, %s, %s)",
        [options.max_walk_m, options.change_time_s, options.walk_speed_mps],
    )
    return stops


def _store_sites(
    connection: Connection, inlets: list[Inlet], points: list[Site], options: PrepareOptions
) -> None:
    point = "ridedb_internal.lon_lat(%s, %s)"
    cursor = connection.cursor()
    cursor.executemany(
        f"INSERT INTO ridedb_internal.meet_inlets VALUES (%s, %s, %s, %s, {point})", inlets
    )
    cursor.executemany(
        f"INSERT INTO ridedb_internal.meet_points VALUES (%s, %s, %s, {point})",
        [(n, each.name, each.node, each.lon, each.lat) for n, each in enumerate(points, 1)],
    )
    rules = [options.max_walk_m, options.change_time_s, options.walk_speed_mps, LONGEST_JOURNEY_S]
    digest = hashlib.sha256(repr([inlets, points, rules, options.max_snap_m]).encode()).hexdigest()
    connection.execute(
        "SELECT ridedb_internal.meet_finish(%s, %s, %s, %s, %s, %s)",
        [digest, shlex.join(_arguments(options)), *rules],
    )


def _arguments(options: PrepareOptions) -> Iterable[str]:
    """What would make the same preparation for another date, from any folder."""
    for name, declared in options.declared().items():
        typed = options.typed[name]
        if name == "date" or typed == declared.default:
            continue
        for text in typed if isinstance(typed, list) else [typed]:
            yield declared.flag
            if isinstance(text, str):
                is_file = name in ("inlets", "points", "exclude") and Path(text).is_file()
                yield str(Path(text).resolve()) if is_file else text
