"""The short form of the benchmark `service_kills`."""

import random
from contextlib import closing

from ridedb.db.database import Database
from tests.service.rush import FAULTS, SERVICE, Rush
from tests.support.homes import own_home
from tests.support.town import Town, offset


def test_kills_lose_nothing_and_the_day_verifies(tmp_path):
    draw = random.Random(0)
    with own_home(tmp_path / "home"):
        # Drives of a second, so that riders get in and out while nobody serves.
        town = Town(Database("kills"), tmp_path)
        points = {str(at): offset(100 * at, 0) for at in range(8)}
        edges = [{"source": at, "target": at + 1, "drive_s": 0.3} for at in range(7)]
        town.load_network(points, edges)
        town.load("vehicles", "cars", [town.at(node) for node in "0257"])
        trips = [sum(draw.sample([*points.values()], 2), ()) for _ in range(50)]
        trips[1] = (*points["0"], *offset(9000, 0))  # off the streets, so that one no is sure
        line = "fleet --vehicles cars --max-wait 6s --max-delay 8s"

        with closing(Rush(town.database, tmp_path, line, trips)) as rush:
            rush.keep_history()
            rush.staff(3)
            with rush.asking(per_second=20):
                for fault in FAULTS:
                    rush.strike(fault)
                    rush.staff(len(rush.workers))

            assert rush.faults() == {"lost": [], "answered twice": [], "taken back": []}
            assert {"accepted", "refused"} <= set(rush.heard.values())
            day = town.run("sql 'SELECT min(depart_at)::date FROM ridedb.requests'")[0]["min"]
            assert town.run(f"serve store {SERVICE} --date {day}")["served_trips"]
            assert town.run("verify")["details"] == []
