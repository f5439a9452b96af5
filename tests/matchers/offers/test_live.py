"""A service's view: single offers changed in SQL, and the live question."""

from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from tests.matchers.offers.service import until_blocked
from tests.support.roles import as_reader
from tests.support.schemas import need_client
from tests.support.town import DAY

WRITING = "INSERT, UPDATE, DELETE ON ridedb.offers"


def point(town, node):
    return f"ST_Point({town.point(node)})"


def asker(town, connection):
    def ask(more="activity => 'gym'"):
        found = connection.execute(
            "SELECT offer || '>' || place FROM ridedb.find_offers("
            f"'live', {point(town, 'h')}, '{DAY} 08:00+01', {more})"
        )
        return [each for (each,) in found]

    return ask


def insert(town, way="AF", columns="depart_at", values=f"'{DAY} 08:00+01'"):
    return (
        f"INSERT INTO ridedb.offers (set_name, offer, origin, destination, {columns})"
        f" VALUES ('live', 'o', {point(town, way[0])}, {point(town, way[1])}, {values})"
    )


def test_the_next_question_sees_each_change(seats):
    town = seats.town
    with as_reader(town.database, WRITING) as service, as_reader(town.database) as reader:
        reader.execute("SET default_transaction_read_only = on")
        ask = asker(town, reader)

        service.execute(insert(town))
        assert ask() == ask("'gym-C', walk => 'straight'") == ["o>gym-g", "o>gym-k"]
        assert ask("'gym-g', declined => '{o}'") == ask("'gym-g', party => 4") == []
        service.execute(f"UPDATE ridedb.offers SET destination = {point(town, 'D')}")
        assert ask() == ["o>gym-g"]
        assert ask("activity => 'bar'") == ["o>bar-E"]
        service.execute(
            "UPDATE ridedb.offers SET depart_at = NULL, days = '{3}', depart_time = '8:00'"
        )
        assert ask() == []
        service.execute("UPDATE ridedb.offers SET days = '{2}'")
        town.execute("UPDATE ridedb.places SET category = 'gym' WHERE place = 'bar-E'")
        assert ask() == ["o>gym-g", "o>bar-E"]
        town.load("places", "places", [{"id": "new", "category": "gym", **town.at("D")}])
        assert ask() == ["o>new"]
        assert town.sql("SELECT network_m FROM ridedb_internal.offer_routes") == [
            {"network_m": 500}
        ]
        town.draw("A---B-------D\n    |\n    h", "--replace")
        assert ask() == ["o>new"]
        service.execute("DELETE FROM ridedb.offers WHERE offer = 'o'")
        assert ask() == town.sql("SELECT id FROM ridedb_internal.offer_routes") == []


def test_what_cannot_be_used_is_refused_with_its_cause(seats):
    town = seats.town
    with as_reader(town.database) as reader:
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            reader.execute(insert(town))
        for statement, cause in (
            (insert(town, "AA"), "no route"),
            (insert(town, columns="days", values="'{1}'"), "once or weekly"),
            (insert(town, columns="days, depart_time", values="'{0}', '8:00'"), "days of the week"),
        ):
            with pytest.raises(psycopg.Error, match=cause):
                town.execute(statement)
        town.execute(insert(town))
        for more, cause in (
            ("'nowhere'", "no place 'nowhere'"),
            ("NULL", "needs a time, and"),
            ("'gym-g', weights => '{0,0,0,0}'", "weights"),
            ("'gym-g', weights => '{-1,1,1,1}'", "weights"),
            ("'gym-g', walk => 'fly'", "no walk 'fly'"),
            ("'gym-g', max_walk_m => NULL", "null or out of range"),
        ):
            with pytest.raises(psycopg.Error, match=cause):
                asker(town, reader)(more)


def test_of_two_changes_to_one_offer_at_once_neither_is_lost(seats):
    town, change = seats.town, "UPDATE ridedb.offers SET seats = seats - 1"
    town.execute(insert(town))

    with ThreadPoolExecutor() as threads, town.database.connect() as first:
        with first.transaction():
            first.execute(change)
            second = threads.submit(town.execute, change)
            until_blocked(town, second)
        with pytest.raises(psycopg.errors.SerializationFailure):
            second.result()
    town.execute(change)

    assert town.sql("SELECT seats FROM ridedb.offers") == [{"seats": 1}]


def test_a_door_without_an_edge_in_its_walk_area_gets_no_option(seats):
    seats.load([seats.offer("o")], [seats.request("r", "k", place="bar-E")])

    assert seats.suggested("--max-walk 1m") == {}


def test_a_restored_backup_gives_the_same_answers(seats, tmp_path):
    town = seats.town
    need_client("pg_dump", town.database)
    town.execute(insert(town))

    town.run(f"db backup {tmp_path}/saved.dump")
    town.run(f"db restore {tmp_path}/saved.dump --yes")

    with town.database.connect() as connection:
        assert asker(town, connection)() == ["o>gym-g", "o>gym-k"]
