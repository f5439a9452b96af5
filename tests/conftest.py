"""Every test that needs a database gets an empty one on a real server."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.osm_map import OsmMap
from tests.support.server import Server, real_server
from tests.support.town import Town

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with real_server(tmp_path_factory.mktemp("home")) as url:
        made = Server(url)
        yield made
        made.close()


@pytest.fixture
def database(server):
    """An empty database with the schema."""
    with server.database() as made:
        yield made


@pytest.fixture
def town(database, tmp_path):
    return Town(database, tmp_path)


@pytest.fixture
def osm(town):
    return OsmMap(town)


@pytest.fixture(scope="session")
def data():
    """The folder of real data."""
    if not os.environ.get("RIDEDB_DATA"):
        pytest.skip("RIDEDB_DATA does not name a folder of real data")
    return Path(os.environ["RIDEDB_DATA"]).resolve()
