"""The tour runs by URL, with a password, as an ordinary user beside tables of their own."""

from typing import NamedTuple

import pytest

from ridedb.db.database import Database
from tests.support.schemas import execute
from tests.support.town import Town
from tests.system.machines import primary_and_replica
from tests.system.tour import tour

# Named like ours, in the schema that comes first on the user's search path.
_OWN_TABLES = (
    "edges",
    "nodes",
    "places",
    "rides",
    "runs",
    "trips",
    "plan_rides",
    "alembic_version",
)


class Toured(NamedTuple):
    town: Town
    said: dict
    own_tables: tuple


@pytest.fixture(scope="session")
def servers():
    with primary_and_replica() as both:
        yield both


@pytest.fixture(scope="session")
def toured(servers, tmp_path_factory):
    town = Town(Database(servers[0].url()), tmp_path_factory.mktemp("tour"))
    own = "".join(f"CREATE TABLE {name} AS SELECT 'mine' AS note;" for name in _OWN_TABLES)
    execute(town.database, f"CREATE SCHEMA analyst; {own}")
    return Toured(town, tour(town), _OWN_TABLES)
