"""Tables, queries and data frames in place of files."""

import random
import shlex
from datetime import timedelta

import geopandas
import pandas as pd
import pytest
import shapely

import ridedb
from ridedb.messages.errors import RidedbError, UsageError
from tests.support.grid import Grid
from tests.support.town import DAY


def query(text):
    return f"--query {shlex.quote(text)}"


def listed(town, text):
    return [tuple(row.values()) for row in town.sql(text)]


def test_every_source_gives_the_same_plan(town):
    draw = random.Random(3)
    nodes = Grid(town, draw).nodes
    rows = [
        {
            "id": f"t{number}",
            **town.at(draw.choice(nodes[:8]), "origin_"),
            **town.at(draw.choice(nodes[-8:]), "destination_"),
            "depart": f"{DAY} 08:0{draw.randrange(6)}:{draw.randrange(10, 60)}",
        }
        for number in range(14)
    ]
    town.load("trips", "file", rows)
    town.execute(
        "CREATE TABLE mine AS SELECT trip, ST_Transform(origin, 25832) AS origin,"
        "   destination::geography AS dropoff_geog, depart_at FROM ridedb.trips ORDER BY id;"
        " INSERT INTO ridedb.trips (set_name, trip, origin, destination, depart_at)"
        " SELECT 'insert', trip, origin, dropoff_geog::geometry, depart_at FROM mine"
    )
    town.run("load trips --table public.mine")
    town.run(f"load trips {query('SELECT * FROM mine; ')}")
    db = ridedb.connect(town.database.target)
    frame = pd.DataFrame(rows).astype({"depart": "datetime64[ns]"})
    ends = {
        end: geopandas.points_from_xy(frame[f"{end}_lon"], frame[f"{end}_lat"], crs=4326)
        for end in ("origin", "destination")
    }
    shapes = geopandas.GeoDataFrame(
        {
            "id": frame["id"],
            "origin": ends["origin"].to_crs(3857),
            "destination": ends["destination"],
            "depart": frame["depart"].dt.tz_localize("Europe/Berlin").dt.tz_convert("Asia/Tokyo"),
        },
        geometry="origin",
    ).set_index("id")
    db.load("trips", frame)
    db.load("trips", shapes, name="shapes")
    db.load("trips", table="mine", name="python")

    plans = [
        listed(
            town,
            "SELECT trip, min(trip) OVER (PARTITION BY ride_id), depart_at, arrive_at"
            f" FROM ridedb.matches WHERE run_id = {town.run(f'match trips {name}')['run']}"
            " ORDER BY trip",
        )
        for name in ("file", "insert", "mine", "query", "frame", "shapes", "python")
    ]

    assert any(trip != first for trip, first, *_ in plans[0])
    assert plans == [plans[0]] * 7


def test_a_set_comes_back_whole_from_its_view(street):
    street.execute(
        "INSERT INTO ridedb.trips (set_name, trip, origin, destination, activity, seats,"
        "   max_walk_m, max_walk_s, max_delay_s, max_delay_share, max_detour_share, depart_at)"
        " VALUES ('a', 'x', pt('A'), pt('B'), NULL, 2, 300, NULL, NULL, 0.1, 0.5, now()),"
        "   ('a', 'y', pt('B'), NULL, 'eat', NULL, NULL, 120, 60, NULL, NULL, NULL)"
    )

    every = query("SELECT * FROM ridedb.trips ORDER BY id")
    street.run(f"load trips {every} --name b --column id=trip --strict")

    rows = listed(street, "SELECT to_jsonb(t) - 'id' - 'set_name' FROM ridedb.trips t ORDER BY id")
    assert rows[2:] == rows[:2]


def test_every_loader_of_tables_takes_a_query(street):
    ends = "pt('A') AS origin, pt('D') AS destination"
    for kind, text, loaded in [
        ("places", "SELECT name AS id, 'gym' AS category, ST_Buffer(geom, 1e-4) g FROM spot", 5),
        ("zones", "SELECT name, ST_Buffer(ST_Transform(geom, 3857), 9) AS area FROM spot", 5),
        ("activities", "SELECT 'lift' AS activity, 'gym' AS category, true AS fixed_time", 1),
        ("preferences", "SELECT 'ann' AS person, name AS place FROM spot", 5),
        ("similarities", "SELECT 'A' AS place, 'B' AS other", 1),
        ("offers", f"SELECT {ends}, time '8:00' AS depart, 'Mon-Fri' AS days", 1),
        ("survey", f"SELECT 'ann' AS person, {ends}, now() AS depart, 'work' AS activity", 1),
        ("schedules --name b", "SELECT * FROM ridedb.days ORDER BY seq", 2),
        (
            "checkins",
            "SELECT 'ann' AS person, name AS place, 'bar' AS category, geom, now() AS time"
            " FROM spot",
            5,
        ),
    ]:
        name = "--name c" * (kind == "survey")
        assert street.run(f"load {kind} {query(text)} {name} --strict")["loaded"] == loaded, kind
    assert listed(street, "SELECT zone, name FROM ridedb.zones WHERE geom ~ pt('C')") == [
        (None, "C")
    ]


def test_a_network_comes_from_two_tables(street):
    street.execute(
        "CREATE TABLE roads AS SELECT 'A' AS source, 'B' AS target, ST_Transform("
        "   ST_MakeLine(ARRAY[pt('A'), ST_Translate(pt('A'), 0, 0.001), pt('B')]), 25832) AS way;"
        " CREATE VIEW ends AS SELECT name AS id, geom FROM spot WHERE name < 'C'"
    )
    assert "edges must follow" in street.error("load network --table ends --replace", 2)

    street.run("load network --table ends --table roads --replace")

    assert listed(street, "SELECT round(length_m) FROM ridedb.streets") == [(526,)]


def test_a_table_is_read_by_its_key_and_crs_names_a_missing_system(street):
    street.execute(
        'CREATE TABLE "My {%s}" (n int PRIMARY KEY, origin geometry, destination geometry,'
        '   max_delay interval); INSERT INTO "My {%s}"'
        " SELECT n, g, CASE n WHEN 3 THEN ST_Buffer(g, 1) ELSE g END, n * interval '1 min'"
        " FROM unnest('{2,3,1}'::int[]) n, ST_SetSRID(ST_Transform(pt('A'), 25832), 0) g"
    )
    line = """load trips --table '"My {%s}"'"""
    assert "row 1" in street.error(line)

    loaded = street.run(f"{line} --crs EPSG:25832")

    assert (loaded["name"], loaded["first_lines"]) == (
        "My {%s}",
        {"destination is not a point": 3},
    )
    assert listed(street, "SELECT max_delay_s FROM ridedb.trips ORDER BY id") == [(60,), (120,)]


def test_a_query_only_reads(street):
    street.execute(
        "CREATE FUNCTION wipe() RETURNS text LANGUAGE sql AS 'DELETE FROM spot RETURNING name'"
    )

    for text in (
        "DELETE FROM spot RETURNING *",
        "WITH gone AS (DELETE FROM spot RETURNING *) TABLE gone",
        "SELECT 1; DELETE FROM spot",
        "SELECT wipe() AS category, pt('A') AS geom",
    ):
        assert "query cannot be read" in street.error(f"load places {query(text)}")

    assert listed(street, "SELECT count(*) FROM spot") == [(5,)]


def test_what_cannot_be_loaded_says_why(street):
    assert "nothing to load" in street.error("load trips", 2)
    assert "Give one FILE" in street.error("load trips a.csv --table spot", 2)
    assert "public.spot" in street.error("load trips --table public.spots")
    assert "--table cannot be read" in street.error("load trips --table a.b.c.d")
    assert "no column for category" in street.error("load places --table spot")
    nothing = query("SELECT * FROM spot WHERE false")
    assert "no rows" in street.error(f"load places {nothing} --category gym")
    db = ridedb.connect(street.database.target)
    with pytest.raises(UsageError, match="A list cannot be loaded"):
        db.load("trips", [1, 2])
    with pytest.raises(RidedbError, match="frame: no column for"):
        db.load("trips", pd.DataFrame())
    with pytest.raises(UsageError, match="from a file"):
        db.load("gtfs", table="spot")


def test_a_name_keeps_sources_apart(street):
    street.execute("CREATE VIEW areas AS SELECT name, ST_Expand(geom, 1e-4) AS geom FROM spot")
    pairs = query("SELECT 'a' AS person, 'one-1' AS place, 'one-2' AS other")

    for load in ("places --table spot --category gym", "zones --table areas"):
        replaced = [street.run(f"load {load} --name {n}")["replaced"] for n in ("one", "b", "b")]
        assert replaced == [0, 0, 5]
    for load in (f"preferences {pairs}", f"similarities {pairs}"):
        assert [street.run(f"load {load} --name {n}")["replaced"] for n in "abb"] == [0, 0, 1]


def test_a_frames_cells_keep_their_meaning(street):
    a, b = (shapely.Point(street.points[each]) for each in "AB")
    frame = pd.DataFrame(
        {
            "id": [1234567890123456, None, 3],
            "person": ["007", 8, None],
            "origin": [a, b, None],
            "destination": [b, float("nan"), a],
            "activity": pd.Categorical([None, "Eat", None]),
            "depart": [pd.Timestamp(f"{DAY} 08:00Z"), pd.Timestamp(f"{DAY} 08:00"), None],
            "max_delay": [timedelta(minutes=5), None, None],
            "seats": pd.array([None, 2, 1], "Int64"),
        }
    )

    loaded = ridedb.connect(street.database.target).load("trips", frame)

    assert loaded["first_lines"] == {"the origin has neither a point nor a zone": 3}
    assert listed(
        street,
        "SELECT trip, person, activity, to_char(depart_at, 'HH24'), max_delay_s, seats"
        " FROM ridedb.trips ORDER BY id",
    ) == [("1234567890123456", "007", None, "08", 300, None), ("row-2", "8", "eat", "07", None, 2)]
