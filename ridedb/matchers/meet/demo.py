"""Parties on the demo's timetable, if it has one."""

from ridedb.db.queries import value
from ridedb.matchers.meet.parameters import PrepareOptions
from ridedb.matchers.meet.prepare import prepare
from ridedb.messages.errors import RidedbError
from ridedb.messages.progress import log
from ridedb.results.scene import Scene, Showing

# The scene's day, or else the busiest among those around the ends of a real feed.
_DAY = """
    SELECT day FROM (
        SELECT DISTINCT unnest(ARRAY[%(day)s, first_date + step, last_date - step]) AS day
        FROM ridedb_internal.feeds, generate_series(0, 13) AS step
    ) AS tried
    ORDER BY (SELECT sum(departures) FROM ridedb_internal.trips_on(day)) DESC, day <> %(day)s, day
    LIMIT 1
"""


def demo(scene: Scene) -> list[Showing]:
    with scene.database.using() as connection:
        day = value(connection, _DAY, {"day": scene.day})
    if day is None:
        log.info("Meeting points need a timetable: add --gtfs FILE.")
        return []
    try:
        prepare(scene.database, PrepareOptions(date=day))
    except RidedbError as error:
        log.warning(f"No meeting points: {error.cause}")
        return []
    return [Showing("Meeting a passing driver by bus", None, {"parties": 100})]
