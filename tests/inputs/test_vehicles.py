"""Sets of vehicles, from files and in SQL."""

from datetime import datetime

import numpy as np
import pytest

from ridedb.db.region import require_set
from ridedb.matchers.vehicles import fetch_vehicles
from tests.inputs.test_writing import listed, refusal
from tests.support.town import DAY

EIGHT_S = datetime.fromisoformat(f"{DAY} 08:00+01").timestamp()
INSERT = "INSERT INTO ridedb.vehicles (set_name, vehicle, geom, end_geom, seats, from_at, until_at,"
INSERT += " max_shift_s) VALUES"


def fetched(town, name):
    """Each vehicle with the names of its nodes, and times from 8:00."""
    names = dict(listed(town, "SELECT id, source_id FROM ridedb_internal.nodes"))
    with town.database.connect() as connection:
        found = fetch_vehicles(connection, require_set(connection, name, "vehicles").id)
    numbers = np.column_stack(
        [found.seats, found.from_s - EIGHT_S, found.until_s - EIGHT_S, found.max_shift_s]
    )
    return [
        (vehicle, names[start], names.get(end), *(None if np.isnan(n) else n for n in row))
        for vehicle, start, end, row in zip(
            found.vehicle, found.origin, found.destination, numbers.tolist(), strict=True
        )
    ]


def test_a_file_an_insert_and_the_view_give_the_same_vehicles(street):
    at = street.at
    van = {"Vehicle ID": "van", **at("B", "depot_"), **at("D", "end_"), "Capacity": 8}
    van |= {"Shift start": f"{DAY} 08:00:00.25", "Shift end": "17:00", "Max shift (h)": 7.5}
    bad = [{"Capacity": -1}, {"Shift end": "7:00"}, {"Max shift (h)": "long"}, {"depot_lon": ""}]
    rows = [van, {"Vehicle ID": "007", **at("A", "depot_")}]
    rows += [van | {"Vehicle ID": f"bad{n}"} | each for n, each in enumerate(bad)]

    loaded = street.load("vehicles", "file", rows)
    street.execute(f"""{INSERT}
        ('sql', 'van', pt('B'), ST_Transform(pt('D'), 25832), 8, '{DAY} 08:00:00.25+01',
            '{DAY} 17:00+01', 27000),
        ('sql', ' 007', pt('A'), NULL, NULL, NULL, NULL, NULL)""")
    street.run("""load vehicles --name copy --query "SELECT vehicle, geom, end_geom, seats, from_at,
        until_at, max_shift_s FROM ridedb.vehicles WHERE set_name = 'sql' ORDER BY id" """)

    assert set(loaded["reasons"]) == {
        "seats is less than 0",
        "times run backwards: until is before from",
        "max_shift is not a limit with a unit",
        "lon is empty",
    }
    expected = [("van", "B", "D", 8, 0.25, 32400, 27000), ("007", "A", *[None] * 5)]
    assert [fetched(street, name) for name in ("file", "sql", "copy")] == [expected] * 3
    assert {(each["kind"], each["vehicles"]) for each in street.run("sets")} == {("vehicles", 2)}


def test_vehicles_can_be_changed_replaced_and_deleted_and_follow_new_streets(street):
    street.load("vehicles", "cars", [{"node": "A", "end_node": "D"}, {"node": "B"}])
    street.execute("""
        UPDATE ridedb.vehicles SET seats = 2 WHERE vehicle = '1';
        INSERT INTO ridedb.vehicles (set_name, geom) VALUES ('cars', pt('C'));
        DELETE FROM ridedb.vehicles WHERE vehicle = '2'""")
    street.draw("P--------Q---R", "--replace")

    assert [each[:4] for each in fetched(street, "cars")] == [
        ("1", "P", "R", 2),
        ("3", "Q", None, None),
    ]
    assert "--replace" in street.error(f"load vehicles {street.folder / 'cars.csv'}")
    street.load("vehicles", "cars", [street.at("Q")], "--replace")
    assert [each[:2] for each in fetched(street, "cars")] == [("1", "Q")]
    assert "holds vehicles, not trips" in street.error("match trips cars")
    street.run("delete set cars --yes")
    assert street.sql("TABLE ridedb.vehicles") == []


def test_a_bad_row_refuses_its_statement(street):
    street.execute(f"{INSERT} ('cars', 'a', pt('A'), NULL, 4, NULL, NULL, NULL)")
    for values, cause in {
        "'a', pt('B'), NULL, 4, NULL, NULL, NULL": "already has a vehicle with this id",
        "'b', NULL, NULL, 4, NULL, NULL, NULL": "no point to start from",
        "'b', pt('A'), ST_Point(8.5, 49.5), 4, NULL, NULL, NULL": "m from a stop node",
        "'b', pt('A'), NULL, -1, NULL, NULL, NULL": "seats is not between",
        "'b', pt('A'), NULL, 4, now(), 'yesterday', NULL": "until_at is before from_at",
        "'b', pt('A'), NULL, 4, NULL, 'infinity', NULL": "between the years",
        "'b', pt('A'), NULL, 4, NULL, NULL, 'NaN'": "max_shift_s is negative or not finite",
    }.items():
        assert cause in refusal(street, f"{INSERT} ('cars', {values})")
    assert len(fetched(street, "cars")) == 1


def test_the_dates_of_from_and_until_are_read_in_one_order(street):
    row = {**street.at("A"), "from": "03/10/2026 8:00", "until": "03/13/2026 8:00"}
    street.load("vehicles", "cars", [row])
    assert fetched(street, "cars")[0][4:6] == pytest.approx((0, 3 * 86400))
