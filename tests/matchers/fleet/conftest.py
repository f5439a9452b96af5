import pytest

from tests.support.town import DAY, Town


@pytest.fixture(scope="session")
def line(server, tmp_path_factory):
    """A car takes a minute from each letter of the long street to the next."""
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("line"))
        town.draw("""
            A-----B-----C-----D-----E
                  |           |
                  |           W
                  F
        """)
        yield town


@pytest.fixture(scope="session")
def city(server, tmp_path_factory):
    """A generated town, with turns and bans, and the set `rush` of 90 trips in half an hour."""
    with server.database() as database:
        town = Town(database, tmp_path_factory.mktemp("city"))
        osm, _ = town.run(f"generate town {town.folder}/town.osm.pbf --size 2km")["files"]
        town.run(f"load osm {osm}")
        demand = "--trips 90 --span 30min --length 1km --in-parties 20%"
        town.run(f"generate trips --name rush {demand} --date {DAY}")
        assert town.sql("SELECT has_turns FROM ridedb_internal.region") == [{"has_turns": True}]
        yield town
