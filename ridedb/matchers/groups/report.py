"""What the report adds for `match groups`: the parties, their detours and where cars are left."""

from ridedb.db.queries import Connection, columns, records
from ridedb.results.runs import Run
from ridedb.results.sections import Bars, Histogram, Part, Section, Table

_SIZES = """
    SELECT trips::text AS size, count(*) AS parties FROM ridedb.rides
    WHERE id IN (SELECT ride_id FROM ridedb.matches WHERE run_id = %s)
    GROUP BY trips ORDER BY trips
"""
_DETOURS = """
    SELECT 100 * greatest(0, sum(distance_m) / solo_m - 1) AS percent
    FROM ridedb.matches JOIN ridedb.legs USING (run_id, trip)
    WHERE run_id = %s AND shared AND solo_m > 0 GROUP BY trip, solo_m
"""
_BUSIEST = """
    SELECT name AS "where", count(*) AS meetings, sum(cars_left) AS "cars left"
    FROM ridedb.group_meetings WHERE run_id = %s
    GROUP BY name, geom ORDER BY 3 DESC, 2 DESC, 1 LIMIT 10
"""


def report(connection: Connection, run: Run) -> list[Section]:
    if not run.summary["shared_trips"]:
        return []
    sizes = columns(connection, _SIZES, [run.id])
    detours = columns(connection, _DETOURS, [run.id])["percent"].tolist()
    parties = {"parties": sizes["parties"].tolist()}
    parts: list[Part] = [
        Bars("Parties by their number of trips", sizes["size"].tolist(), parties, upright=True),
        Histogram("How much further people travel to share", detours, "%"),
        Table("Where most cars are left", records(connection, _BUSIEST, [run.id])),
    ]
    return [Section("Meeting on the way", parts)]
