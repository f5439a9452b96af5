import pytest

WEEK = "--week 2026-03-09 --replace"


@pytest.fixture
def street(town):
    town.draw("A---B---C---D---W")
    return town


def trips(town, name):
    return town.sql(
        "SELECT trip, person, role, seats, depart_at, arrive_at, ST_AsText(origin, 6) AS origin,"
        " ST_AsText(destination, 6) AS destination"
        " FROM ridedb.trips WHERE set_name = %s ORDER BY id",
        name,
    )


def test_the_list_that_is_written_loads_as_the_set_that_is_stored(street):
    file = street.folder / "list.csv"

    made = street.run(f"generate commutes --people 20 --shifts 3 --file {file} {WEEK}")

    street.run(f"load commutes {file} --strict {WEEK}")
    assert trips(street, "staff") == trips(street, "list")
    assert (made["people"], made["without_car"]) == (20, 3)
    assert 6 * 20 <= made["trips"] == len(trips(street, "staff")) < 10 * 20
    assert "exists" in street.error(f"generate commutes --name other --file {file}")


def test_options(street):
    def made(options):
        street.run(f"generate commutes --people 30 {WEEK} {options}")
        return trips(street, "staff")

    def starts(options):
        due = {trip["arrive_at"] for trip in made(options)} - {None}
        return {(each.timestamp() / 3600 + 1) % 24 for each in due}

    assert [starts(f"--shifts {n}") for n in (1, 2, 3)] == [{8, 8.5, 9}, {6, 14}, {6, 14, 22}]
    assert made("") == made("--seed 0") != made("--seed 1")
    assert {(trip["role"], trip["seats"]) for trip in made("--without-car 100%")} == {("rider", 0)}
    ends = {trip["destination"] for trip in made(f"--work {street.point('W')}")[::2]}
    assert ends == {"POINT({:.6f} {:g})".format(*street.points["W"])}
