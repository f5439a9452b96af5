"""Small runs to present."""

from tests.matchers.schedules.diaries import load_shops, two_shoppers
from tests.support.town import DAY

AWKWARD = (
    "</script><script>alert(1)</script><!--",
    "\"Ann\" & 'Bob' <b>100%s</b> &amp; $style \\",
    "🚕 שלום  مرحبا",
    "=1+1",
    "__proto__",
)
AWKWARD_SET = "</title> a&b 'c' \"d\" 5% 🚕 שלום"


def shoppers_run(town):
    """Two shared rides between A and one of the shops; one of the two shoppers is moved."""
    two_shoppers(town)
    return town.run("match schedules days")


def awkward_run(town):
    """Five people with awkward names go from A to B and back; one of them is left over."""
    town.draw("""
        A---------B
        |
        C
    """)
    load_shops(town, B={})
    stays = (("home", "A", "", "8:00"), ("work", "B", "8:05", "16:00"), ("home", "A", "16:05", ""))
    rows = [
        {"person": person, "activity": activity, **town.at(node)}
        | {"arrive": arrive and f"{DAY} {arrive}", "depart": depart and f"{DAY} {depart}"}
        for person in AWKWARD
        for activity, node, arrive, depart in stays
    ]
    town.load("schedules", "days", rows)
    summary = town.run("match schedules days")
    town.execute("UPDATE ridedb.runs SET set_name = %s", AWKWARD_SET)
    return summary


def add_later_layers(town):
    """Views like a matcher's own: two that have a style, one that has none, and a plain table."""
    town.execute("""
        CREATE VIEW ridedb.fuel_stops AS
        SELECT id, run_id, 'Pump & go ' || id AS name, 1.5 AS "litres %", ARRAY[1, 2] AS pumps,
            ST_Multi(ST_Centroid(geom))::geometry(MultiPoint, 4326) AS spot
        FROM ridedb.rides;

        CREATE VIEW ridedb.yards AS
        SELECT id, run_id, trip, ST_Multi(ST_Difference(
            ST_Expand(ST_EndPoint(geom), 0.001), ST_Expand(ST_EndPoint(geom), 0.0005)
        ))::geometry(MultiPolygon, 4326) AS geom
        FROM ridedb.matches;

        CREATE VIEW ridedb.tallies AS SELECT id, run_id, riders FROM ridedb.rides
    """)
