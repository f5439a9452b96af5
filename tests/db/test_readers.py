"""The read-only role."""

import psycopg
import pytest

from ridedb.db.queries import value
from tests.support.roles import as_reader


def test_a_reader_can_ask_and_read_even_later_tables_but_not_write(town):
    town.draw("A---B")
    route = "SELECT metres FROM ridedb.route(ST_Point(%s, %s), ST_Point(%s, %s))"

    with as_reader(town.database) as reader:
        town.execute("CREATE TABLE ridedb.later AS SELECT 7 AS n")

        assert value(reader, route, [*town.points["A"], *town.points["B"]]) == 400
        assert value(reader, "SELECT count(*) FROM ridedb.matches") == 0
        assert value(reader, "SELECT n FROM ridedb.later") == 7
        for change in ("DELETE FROM ridedb.runs", "SELECT ridedb_internal.resnap_places()"):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                reader.execute(change)
