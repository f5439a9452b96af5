"""INSERT, UPDATE and DELETE on the public tables of inputs."""

import psycopg
import pytest
from psycopg import errors

from ridedb.results.job import open_job
from tests.support.roles import as_reader
from tests.support.town import DAY

ENDS = "INSERT INTO ridedb.trips (set_name, trip, origin, destination, depart_at)"
TWO = f"""{ENDS} VALUES ('mine', 'a', pt('A'), pt('D'), '{DAY} 08:00+01'),
    ('mine', 'b', pt('B'), pt('D'), '{DAY} 08:01+01')"""
ZONES = """INSERT INTO ridedb.zones (zone, name, geom) VALUES
    ('1', 'West End', ST_Expand(ST_Collect(pt('A'), pt('B')), 0.001)),
    ('2', 'East', ST_Buffer(ST_Transform(pt('D'), 25832), 50))"""
SHOP = "INSERT INTO ridedb.places (place, category, geom) VALUES ('s1', ' Shop', pt('C'))"
STAYS = "INSERT INTO ridedb.days (set_name, person, activity, geom, arrive_at, depart_at, seq)"
ANN = f"""{STAYS} VALUES ('days', 'ann', 'Home', pt('A'), NULL, '{DAY} 08:00Z', NULL),
    ('days', 'ann', 'work', pt('D'), '{DAY} 08:10Z', '{DAY} 16:00Z', NULL),
    ('days', 'ann', 'home', pt('A'), '{DAY} 17:00Z', NULL, NULL)"""


def listed(town, query):
    return [tuple(row.values()) for row in town.sql(query)]


def refusal(town, statement):
    with pytest.raises(errors.RaiseException) as raised:
        town.execute(statement)
    return str(raised.value)


def stored(town, table, name):
    return listed(
        town,
        f"SELECT to_jsonb(t) - 'set_id' - 'row_id' FROM ridedb_internal.{table} t"
        f" JOIN ridedb.sets ON id = set_id WHERE name = '{name}' ORDER BY seq, person",
    )


def nodes(town):
    return listed(
        town,
        "SELECT trip, a.source_id || b.source_id FROM ridedb_internal.trips"
        " JOIN ridedb_internal.nodes a ON a.id = origin_node"
        " JOIN ridedb_internal.nodes b ON b.id = destination_node ORDER BY set_id, seq",
    )


def test_an_insert_stores_trips_as_their_file_does(street):
    street.execute(f"{ZONES}; {SHOP}")
    rows = [
        {**street.at("E", "origin_"), **street.at("A", "destination_"), "role": "Passenger"},
        {**street.at("A", "origin_"), "place": "s1", "person": "ann", "party": 0, "seats": 0},
        {"origin_zone": "west  end", "destination_zone": "2", "max_delay": "10%"},
        {**street.at("B", "origin_"), "activity": "Eat  Out", "party": 3, "max_walk": "5min"},
    ]
    street.load("trips", "file", rows)

    street.execute("""
        INSERT INTO ridedb.trips (set_name, origin, destination, role, place, person, party, seats,
            origin_zone, destination_zone, max_delay_share, activity, max_walk_s)
        SELECT 'sql', pt(o), ST_Force3D(ST_SetSRID(pt(d), 0)), role, place, person, party, seats,
            oz, dz, delay, activity, walk
        FROM json_to_recordset('[{"o": "E", "d": "A", "role": "Passenger"},
            {"o": "A", "place": "s1", "person": " ann ", "party": 0, "seats": 0},
            {"oz": "west  end", "dz": "2", "delay": 0.1},
            {"o": "B", "activity": "Eat  Out", "party": 3, "walk": 300}]')
            AS t (o text, d text, role text, place text, person text, party int, seats int,
                oz text, dz text, delay float8, activity text, walk float8)""")

    assert stored(street, "trips", "sql") == stored(street, "trips", "file")
    assert listed(street, "SELECT seats FROM ridedb.trips WHERE seats >= 0") == [(0,), (0,)]
    assert listed(street, "SELECT kind, source, trips FROM ridedb.sets WHERE name = 'sql'") == [
        ("trips", "sql", 4)
    ]


def test_updates_snap_again_and_keep_the_order(street):
    street.execute(f"{TWO}; {SHOP}; {ZONES}")
    ids = listed(street, "SELECT id FROM ridedb.trips ORDER BY trip")

    street.execute("UPDATE ridedb.trips SET origin = ST_Transform(pt('B'), 3857) WHERE trip = 'a'")
    assert nodes(street) == [("a", "BD"), ("b", "BD")]
    street.execute("UPDATE ridedb.trips SET place = 's1' WHERE trip = 'a'")
    street.execute("UPDATE ridedb.trips SET origin_zone = 'East' WHERE trip = 'b'")
    assert nodes(street) == [("a", "BC"), ("b", "DD")]
    street.execute("UPDATE ridedb.trips SET origin = pt('A'), destination = pt('B')")
    assert listed(street, "SELECT DISTINCT place, origin_zone FROM ridedb.trips") == [(None, None)]
    street.execute("UPDATE ridedb.trips SET party = party + 1 FROM spot")
    assert listed(street, "SELECT DISTINCT party FROM ridedb.trips") == [(2,)]
    assert listed(street, "SELECT id FROM ridedb.trips ORDER BY trip") == ids

    street.execute("UPDATE ridedb.trips SET set_name = 'other' WHERE trip = 'a'")
    street.execute("DELETE FROM ridedb.trips WHERE trip = 'b'")
    assert listed(street, "SELECT name, trips FROM ridedb.sets ORDER BY 1") == [
        ("mine", 0),
        ("other", 1),
    ]


def test_trips_without_ids_are_numbered_and_copy_works(street):
    point = listed(street, "SELECT pt('A')::text")[0][0]
    with street.database.connect() as connection, connection.transaction():
        with connection.cursor().copy(
            "COPY ridedb.trips (set_name, trip, origin, activity) FROM STDIN"
        ) as copy:
            for trip in (None, "4"):
                copy.write_row(("mine", trip, point, "eat"))
        for _ in range(2):
            connection.execute(f"{ENDS} VALUES ('mine', NULL, pt('A'), pt('B'), NULL)")

    trips = listed(street, "SELECT trip FROM ridedb.trips ORDER BY id")
    assert trips == [("1",), ("4",), ("3",), ("row-4",)]


def test_a_bad_trip_refuses_its_statement(street):
    street.execute(f"{TWO}; {ANN}")
    before = stored(street, "trips", "mine")

    for change, cause in {
        "set_name = NULL": "needs a set_name",
        "set_name = 'days'": "holds schedules, not trips",
        "trip = 'b'": "already has a trip with this id",
        "origin = NULL": "neither a point nor a zone",
        "origin = ST_Buffer(origin, 1)": "the origin is not a point",
        "origin = ST_Point(456000, 5483000)": "not a longitude and latitude",
        "origin = ST_FlipCoordinates(origin)": "looks swapped",
        "destination = ST_Translate(destination, 0, 0.01)": "1113 m from a stop node",
        "destination = NULL": "no destination, place or activity",
        "place = 'nowhere'": "not the id of a loaded place",
        "origin_zone = 'nowhere'": "one loaded zone",
        "arrive_at = depart_at - interval '1s'": "times run backwards",
        "depart_at = 'infinity'": "between the years",
        "party = -1": "party is not",
        "seats = -1": "seats is not",
        "role = 'pilot'": "role is not",
        "max_delay_s = 'NaN'": "not finite",
        "max_walk_m = 1, max_walk_s = 1": "both max_walk_m",
        "max_delay_s = 1, max_delay_share = 1": "both max_delay_s",
        "person = repeat('x', 1001)": "longer than 1000 bytes",
    }.items():
        assert cause in refusal(street, f"UPDATE ridedb.trips SET {change} WHERE trip = 'a'")
    twice = f"{ENDS} SELECT 'new', 'x', geom, geom, NULL FROM spot WHERE name < 'C'"
    assert "ridedb.trips, new row 2 ('x')" in refusal(street, twice)

    assert stored(street, "trips", "mine") == before
    assert len(street.run("sets")) == 2


def test_a_setting_takes_in_points_that_are_further(street):
    far = f"{ENDS} VALUES ('far', NULL, ST_Translate(pt('A'), 0, 0.01), pt('D'), NULL)"
    assert "ridedb.max_snap_m" in refusal(street, far)

    street.execute(f"SET ridedb.max_snap_m = 1200; {far}")
    street.execute(far)

    assert nodes(street) == [("1", "AD"), ("2", "AD")]


def test_points_need_streets_and_zones_do_not(town):
    town.execute("INSERT INTO ridedb.zones (name, geom) VALUES ('z', ST_MakeEnvelope(0, 0, 1, 1))")

    assert "no streets yet" in refusal(
        town, f"{ENDS} VALUES ('s', 't', ST_Point(8, 49), ST_Point(8, 49), NULL)"
    )


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE ridedb.trips SET origin = pt('C')",
        "DELETE FROM ridedb.trips",
        f"{ENDS} VALUES ('mine', 'c', pt('A'), pt('B'), NULL)",
    ],
)
def test_a_stored_run_stays_and_verify_tells_of_the_change(street, change):
    street.execute(TWO)
    street.run("match trips mine")
    matches = street.sql("SELECT * FROM ridedb.matches ORDER BY id")
    street.execute("DELETE FROM ridedb.trips WHERE trip = 'nobody'")
    assert street.run("verify")["unchecked"] is None

    street.execute(change)

    assert street.sql("SELECT * FROM ridedb.matches ORDER BY id") == matches
    assert "the set 'mine' has changed" in street.invoke("verify").output


def test_a_writer_waits_for_a_run(street):
    with open_job(street.database, None), pytest.raises(errors.LockNotAvailable):
        street.execute(f"SET lock_timeout = 50; {TWO}")


def test_an_update_of_a_row_that_changed_meanwhile_fails(street):
    street.execute(TWO)
    with street.database.connect() as connection, connection.transaction():
        connection.execute(
            "CREATE FUNCTION meanwhile() RETURNS int LANGUAGE sql"
            " AS 'UPDATE ridedb_internal.trips SET party = 5 RETURNING 1'"
        )
        with pytest.raises(errors.SerializationFailure), connection.transaction():
            connection.execute("UPDATE ridedb.trips SET party = party + meanwhile()")


def test_a_reader_cannot_write_until_granted(street):
    street.execute(f"{TWO}; {ANN}; {ZONES}; {SHOP}; GRANT SELECT ON spot TO PUBLIC")
    with as_reader(street.database) as reader:
        for view in ("trips", "days", "zones", "places"):
            assert reader.execute(f"SELECT count(*) FROM ridedb.{view}").fetchone()[0] > 0
            for statement in (
                f"INSERT INTO ridedb.{view} TABLE ridedb.{view}",
                f"UPDATE ridedb.{view} SET id = id",
                f"DELETE FROM ridedb.{view}",
            ):
                with pytest.raises(errors.InsufficientPrivilege):
                    reader.execute(statement)

    with as_reader(street.database, "INSERT ON ridedb.trips") as writer:
        writer.execute(TWO.replace("mine", "theirs"))
        writer.execute("CREATE TEMP TABLE ridedb_new_trips (LIKE ridedb.trips)")
        with pytest.raises(psycopg.Error, match="a name that ridedb needs"):
            writer.execute(TWO.replace("mine", "more"))
    assert len(stored(street, "trips", "theirs")) == 2


def test_an_insert_stores_days_as_their_file_does(street):
    street.execute(ZONES)
    stays = [
        ("Home", "1", None, "07:00", None),
        ("work", "East", "07:10", "15:00", 2),
        ("eat", "1", "15:10", "16:00", None),
        ("go home", "1", "16:10", "23:00", 7),
    ]
    rows = [
        (person, activity, zone, come and f"{DAY} {come}Z", f"{DAY} {go}Z", weight, "Car")
        for activity, zone, come, go, weight in stays
        for person in ("ann", "bob", "cem")
    ]
    fields = ["person", "activity", "zone", "arrive_at", "depart_at", "weight", "mode"]
    street.load("schedules", "file", [dict(zip(fields, row, strict=True)) for row in rows])

    street.execute(
        f"INSERT INTO ridedb.days (set_name, {', '.join(fields)}) VALUES "
        + ", ".join(["('sql', %s, %s, %s, %s, %s, %s, %s)"] * len(rows)),
        *(cell for row in rows for cell in row),
    )

    assert stored(street, "stays", "sql") == stored(street, "stays", "file")
    assert street.run("match schedules sql")["trips"] == 9


def test_a_day_stays_whole_as_its_rows_change(street):
    def day():
        return listed(street, "SELECT seq, activity, trip, weight FROM ridedb.days ORDER BY seq")

    street.execute(ANN)
    street.run("match schedules days")
    street.execute(
        f"{STAYS} VALUES ('days', 'ann', 'eat', pt('B'), '{DAY} 16:10Z', '{DAY} 16:50Z', 2)"
    )
    street.execute("UPDATE ridedb.days SET weight = 4 WHERE activity = 'eat'")
    assert day() == [
        (0, "home", None, 4),
        (1, "work", "ann-1", 4),
        (2, "eat", "ann-2", 4),
        (3, "home", "ann-3", 4),
    ]
    assert "the set 'days' has changed" in street.invoke("verify").output

    for statement, cause in {
        "DELETE FROM ridedb.days WHERE seq > 0": "the day has one activity",
        "UPDATE ridedb.days SET depart_at = NULL WHERE seq = 1": "not the day's last",
        "UPDATE ridedb.days SET arrive_at = NULL WHERE seq = 1": "not the day's first",
        "UPDATE ridedb.days SET arrive_at = depart_at + '1s'": "depart_at is before arrive_at",
        "UPDATE ridedb.days SET depart_at = depart_at + '1h'": "before the previous depart_at",
        "UPDATE ridedb.days SET trip = 'same'": "already has a trip 'same'",
        "UPDATE ridedb.days SET activity = ' '": "activity is empty",
        "UPDATE ridedb.days SET person = NULL": "person is empty",
        "UPDATE ridedb.days SET weight = -1": "weight is negative",
        "UPDATE ridedb.days SET zone = 'x'": "one loaded zone",
        "UPDATE ridedb.days SET geom = ST_Translate(geom, 0, 0.01)": "from a stop node",
    }.items():
        assert cause in refusal(street, statement)

    street.execute("DELETE FROM ridedb.days WHERE seq IN (0, 2)")
    assert day() == [(0, "work", None, 4), (1, "home", "ann-1", 4)]
    assert listed(street, "SELECT arrive_at FROM ridedb.days WHERE seq = 0") == [(None,)]
    street.execute("DELETE FROM ridedb.days")
    assert day() == []


def test_zones_are_mended_and_checked(street):
    street.execute(ZONES)
    bow_tie = "'POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))'"
    street.execute(f"UPDATE ridedb.zones SET geom = {bow_tie} WHERE zone = '1'")
    street.execute("DELETE FROM ridedb.zones WHERE name = 'East'")

    assert listed(street, "SELECT name, source, ST_Area(geom) FROM ridedb.zones") == [
        ("West End", "sql", 2)
    ]
    assert "already has this zone" in refusal(street, ZONES)
    for change, cause in {
        "geom = pt('A')": "not a polygon",
        "geom = NULL": "not a polygon",
        "geom = ST_Scale(geom, 1000, 1000)": "not a longitude and latitude",
        "zone = '', name = NULL": "neither zone nor name",
    }.items():
        assert cause in refusal(street, f"UPDATE ridedb.zones SET {change}")


def test_places_are_inserted_and_moved(street):
    def places():
        return listed(
            street,
            "SELECT category, source, a.source_id || b.source_id, ST_DWithin(p.xy, b.xy, 1)"
            " FROM ridedb_internal.places p JOIN ridedb_internal.nodes a ON a.id = node"
            " JOIN ridedb_internal.nodes b ON b.id = walk_node ORDER BY p.id",
        )

    street.execute(f"{SHOP}; INSERT INTO ridedb.places (category, geom) VALUES ('gym', pt('E'))")
    assert places() == [("shop", "sql", "CC", True), ("gym", "sql", "DE", True)]
    street.execute("UPDATE ridedb.places SET geom = pt('A'), category = 'Bar' WHERE place = 's1'")
    assert places()[0] == ("bar", "sql", "AA", True)

    for statement, cause in {
        SHOP.replace("Shop", "bar"): "same id and category",
        SHOP: "belongs to a place elsewhere",
        SHOP.replace("' Shop'", "NULL"): "category is empty",
        SHOP.replace("s1", "s2").replace("pt('C')", "ST_Point(8.4, 49.6)"): "from a stop node",
        "UPDATE ridedb.places SET geom = ST_Point(8.4, 49.6)": "from a stop node",
        "UPDATE ridedb.places SET visits = -1": "negative",
    }.items():
        assert cause in refusal(street, statement)
    street.run("delete places sql --yes")
    assert places() == []


def test_streets_refuse_writes(street):
    for statement in (
        "DELETE FROM ridedb.streets",
        "UPDATE ridedb.streets SET name = 'x' WHERE id < 0",
        "INSERT INTO ridedb.streets (name) VALUES ('x')",
    ):
        assert "ridedb load network" in refusal(street, statement)
    assert listed(street, "SELECT count(*) FROM ridedb.streets") == [(4,)]


def test_a_deadline_is_also_the_arrival_of_a_trip_without_a_departure(street):
    def hours_after(change):
        street.execute(change)
        hours = (
            f"extract(hour FROM {each} AT TIME ZONE 'UTC')" for each in ("arrive_at", "arrive_by")
        )
        return street.sql(f"SELECT ARRAY[{', '.join(hours)}] AS hours FROM ridedb.trips")[0][
            "hours"
        ]

    due = ENDS.replace("depart_at", "arrive_by")
    assert hours_after(f"{due} VALUES ('mine', 'a', pt('A'), pt('D'), '{DAY} 09:00Z')") == [9, 9]
    assert hours_after("UPDATE ridedb.trips SET party = 2") == [9, 9]
    assert hours_after(f"UPDATE ridedb.trips SET arrive_by = '{DAY} 10:00Z'") == [10, 10]
    assert hours_after(f"UPDATE ridedb.trips SET arrive_at = '{DAY} 11:00Z'") == [11, 11]
    assert hours_after(f"UPDATE ridedb.trips SET depart_at = '{DAY} 08:00Z'") == [None, 11]
    late = f"UPDATE ridedb.trips SET depart_at = '{DAY} 12:00Z'"
    assert "arrive_by is before depart_at" in refusal(street, late)
