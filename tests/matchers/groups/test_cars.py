"""Where cars are left, and what a run says of the rows' seats."""

from tests.matchers.groups.shoppers import fork, people, places
from tests.matchers.groups.test_rules import TREE


def left(town, options=""):
    """The run's warnings, and each car's spot and place."""
    said = town.invoke(f"match groups people {options}").stderr
    found = town.sql(
        "SELECT * FROM ridedb.left_cars WHERE run_id = (SELECT max(id) FROM ridedb.runs)"
    )
    return said, {row["trip"]: (row["spot"], row["place"]) for row in found}


def test_each_car_that_stays_behind_has_a_spot_and_junctions_a_warning(town):
    town.draw(TREE)
    places(town, "P")
    places(town, "N", "parking")
    places(town, "M", "fuel")
    people(town, "A", "B", "C", "N")

    said, cars = left(town)

    assert cars == {"B": ("junction", None), "C": ("car_park", "N"), "N": ("home", None)}
    assert "at a junction and not in a car park: 1." in said
    assert "--meet-at parking" in said
    assert "leave their car at a junction" in town.run("explain B")["text"]
    assert "in a car park: parking N." in town.run("explain C")["text"]
    assert "Their car stays at home" in town.run("explain N")["text"]
    assert "their car" not in town.run("explain A")["text"].lower()

    people(town, "A", "B")
    for category, spot in (("parking", ("car_park", "N")), ("fuel", ("place", "M"))):
        said, cars = left(town, f"--meet-at {category}")
        assert cars == {"B": spot}
        assert "junction" not in said


def test_a_run_says_that_it_does_not_use_the_rows_seats(town):
    fork(town, A={"seats": 1}, B={"seats": 4})
    said, _ = left(town)
    assert "does not use the rows' seats" in said
    assert "though 1 of the rows" in said
    assert "does not have: 1." in said

    people(town, "A", "B", A={"seats": 4})
    assert "seats" not in left(town)[0]
