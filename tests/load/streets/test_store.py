import random

import numpy as np

from ridedb.db.queries import columns
from tests.support.town import offset

STREET = "A---B---C"


def add_place(town, node):
    town.execute(
        "INSERT INTO ridedb_internal.places (place, category, source, node, snap_m, geom)"
        " SELECT source_id, 'cafe', 'test', id, 0, geom FROM ridedb_internal.nodes"
        " WHERE source_id = %s",
        node,
    )


def command(town, points, options=""):
    """A load of one street through the points."""
    nodes = [{"id": n, "lon": lon, "lat": lat} for n, (lon, lat) in enumerate(points)]
    edges = [{"source": n, "target": n + 1} for n in range(len(points) - 1)]
    return f"load network {town.write('n.csv', nodes)} {town.write('e.csv', edges)} {options}"


def test_the_order_of_the_rows_changes_nothing_and_their_content_changes_the_version(town):
    points = {f"{x}/{y}": offset(x * 100, y * 100) for x in range(16) for y in range(16)}
    edges = [
        {"source": f"{x}/{y}", "target": other, "length_m": 100.004, "drive_s": 10.00004}
        for x in range(16)
        for y in range(16)
        for other in (f"{x + 1}/{y}", f"{x}/{y + 1}")
        if other in points
    ]

    def load():
        version = town.load_network(points, edges, "--replace")["streets_version"]
        return version, [town.sql(f"TABLE ridedb_internal.{t}") for t in ("nodes", "edges")]

    version, tables = load()
    random.Random(1).shuffle(edges)
    points = dict(reversed(points.items()))
    assert load() == (version, tables)
    for rows in tables:
        assert [row["id"] for row in rows] == list(range(1, len(rows) + 1))
    assert {(row["length_m"], row["drive_s"]) for row in tables[1]} == {(100, 10)}
    with town.database.connect() as connection:
        nodes = columns(connection, "SELECT x, y FROM ridedb_internal.nodes ORDER BY id")
    assert np.hypot(np.diff(nodes["x"]), np.diff(nodes["y"])).max() < 300
    edges[0]["drive_s"] = 11
    assert load()[0] != version


def test_new_streets_need_replace_and_another_region_another_database(town):
    town.draw(STREET)
    before = town.sql("TABLE ridedb.streets")

    assert "--replace" in town.error(command(town, [offset(0, 0), offset(100, 0)]))
    refusal = town.error(command(town, [(-3, 51.5), (-3.01, 51.5)], "--replace"))
    assert "another region" in refusal
    assert "--db" in refusal
    assert town.sql("TABLE ridedb.streets") == before


def test_replacing_snaps_places_again_and_warns_of_those_left_far_away(town):
    town.draw(STREET)
    for node in "AC":
        add_place(town, node)

    done = town.invoke(command(town, [offset(-400, 0), offset(100, 0)], "--replace"))

    assert "Warning: 1 of the loaded places" in done.stderr
    assert town.sql(
        "SELECT nodes.source_id, round(snap_m) FROM ridedb_internal.places"
        " JOIN ridedb_internal.nodes ON nodes.id = node ORDER BY place"
    ) == [{"source_id": "1", "round": 100}, {"source_id": "1", "round": 700}]


def test_a_load_that_fails_at_its_last_step_leaves_the_old_streets(town):
    town.draw(STREET)
    before = town.sql("TABLE ridedb.streets"), town.sql("TABLE ridedb_internal.region")
    town.execute(
        "CREATE FUNCTION ridedb_internal.resnap_wrongly() RETURNS int LANGUAGE plpgsql"
        " AS $$ BEGIN RAISE 'It went wrong.'; END $$"
    )

    assert "went wrong" in town.error(command(town, [offset(0, 0), offset(9, 9)], "--replace"))
    assert (town.sql("TABLE ridedb.streets"), town.sql("TABLE ridedb_internal.region")) == before


def test_the_time_zone_is_found_or_given_and_outlasts_new_streets(town):
    melbourne = [(144.96, -37.81), (144.97, -37.81)]

    assert town.run(command(town, melbourne))["timezone"] == "Australia/Melbourne"
    assert town.run(command(town, melbourne, "--replace --timezone UTC"))["timezone"] == "UTC"
    assert town.run(command(town, melbourne, "--replace"))["timezone"] == "UTC"
    assert town.sql("SELECT srid FROM ridedb_internal.region") == [{"srid": 32755}]


def test_streets_at_sea_draw_a_warning(town):
    assert "swapped" in town.invoke(command(town, [(51.58, -2.99), (51.59, -2.99)])).stderr
