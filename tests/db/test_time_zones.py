"""The server's time zone database decides, whatever Python's says."""

import pickle
import zoneinfo
from datetime import datetime, timedelta
from importlib.resources import files

import pytest

from ridedb.db import time_zones
from ridedb.db.time_zones import ServerZone, server_zone
from ridedb.messages.errors import RidedbError
from ridedb.present.frames import layer_frame


@pytest.fixture
def python_is_wrong(tmp_path, monkeypatch):
    """Python has Tokyo's rules under the names of Berlin, Vancouver and Lord Howe Island."""
    for name in ("Europe/Berlin", "America/Vancouver", "Australia/Lord_Howe"):
        path = tmp_path / "zones" / name
        path.parent.mkdir(parents=True)
        path.write_bytes((files("tzdata") / "zoneinfo" / "Asia" / "Tokyo").read_bytes())
    monkeypatch.setattr(time_zones, "_known", {})
    monkeypatch.setattr("psycopg._tz._timezones", {})
    zoneinfo.reset_tzpath([tmp_path / "zones"])
    zoneinfo.ZoneInfo.clear_cache()
    yield
    zoneinfo.reset_tzpath()
    zoneinfo.ZoneInfo.clear_cache()


def test_a_zone_has_the_servers_clocks_also_for_a_worker(town, python_is_wrong):
    query = """
        SELECT extract(epoch FROM at)::float8, at AT TIME ZONE %s FROM (
            SELECT generate_series(timestamptz '1970-01-02', '2200-01-01', '1001 hours') UNION ALL
            SELECT generate_series(timestamptz '2026-03-01', '2026-11-09', '1799 seconds')
        ) AS moments (at)"""
    with town.database.connect() as connection:
        for name in ("America/Vancouver", "Australia/Lord_Howe"):
            zone = pickle.loads(pickle.dumps(server_zone(connection, name)))
            assert (type(zone), zone.key) == (ServerZone, name)
            for moment_s, wall in connection.execute(query, [name]):
                local = datetime.fromtimestamp(moment_s, zone)
                assert (local.replace(tzinfo=None), local.timestamp()) == (wall, moment_s)
        assert server_zone(connection, "Asia/Tokyo") is zoneinfo.ZoneInfo("Asia/Tokyo")
        with pytest.raises(RidedbError, match="does not know the time zone Mars/Olympus"):
            server_zone(connection, "Mars/Olympus")


def test_a_time_comes_back_as_it_was_typed(town, python_is_wrong):
    town.draw("A---B")
    trip = {"id": "t", **town.at("A", "origin_"), **town.at("B", "destination_")}
    town.load(
        "trips", "west", [trip | {"depart": "2026-07-01 0:05"}], "--timezone America/Vancouver"
    )
    town.load("trips", "here", [trip | {"depart": "2026-07-01 9:05"}])

    shown = town.run("sql 'SELECT DISTINCT depart_at FROM ridedb.trips'")
    town.run("match trips here")

    assert shown == [{"depart_at": "2026-07-01T09:05:00+02:00"}]
    assert "09:05:00" in town.run("explain t")["text"]
    (depart,) = layer_frame(town.database, "matches", "last")["depart_at"]
    assert (depart.hour, depart.utcoffset()) == (9, timedelta(hours=2))
