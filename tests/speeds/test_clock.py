"""The three arithmetics of hourly speeds, against a car that is moved on a second at a time."""

import random
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from ridedb.db.speeds import Speeds
from ridedb.db.travel_times import TravelTimes
from ridedb.results.checked_speeds import RecordedSpeeds

# Just before the clocks go forward or back, and before a week ends.
EVES = {
    "Europe/Berlin": ["2026-03-29 01:00", "2026-10-25 01:00", "2026-03-15 23:00"],
    "Australia/Lord_Howe": ["2026-04-05 01:00", "2026-10-04 01:00"],
    "Asia/Kathmandu": ["2026-03-10 07:00", "1969-12-31 23:00"],
}


def drives(zone, seed):
    """Shares for a week, and drives as their departure, free-flow seconds and real seconds."""
    rng = random.Random(seed)
    shares, found = [rng.choice([0.2, 0.5, 1, 1.3]) for _ in range(168)], []
    for eve in EVES[zone.key] * 4:
        depart_s = datetime.fromisoformat(eve).replace(tzinfo=zone).timestamp()
        depart_s, taken_s = depart_s + rng.randrange(7200), rng.randrange(1, 7200)
        moments = (datetime.fromtimestamp(depart_s + second, zone) for second in range(taken_s))
        found.append((depart_s, sum(shares[24 * m.weekday() + m.hour] for m in moments), taken_s))
    return shares, *np.array(found).T


@pytest.mark.parametrize("zone", [*map(ZoneInfo, EVES)], ids=str)
def test_planner_and_verify_follow_the_local_hours(zone):
    shares, depart_s, free_flow_s, taken_s = drives(zone, 1)
    travel, checked = TravelTimes(speeds=Speeds(shares, zone)), RecordedSpeeds(shares, zone)
    backwards_s = [
        checked.driving_s(*each, backwards=True)
        for each in zip(depart_s + taken_s, free_flow_s, strict=True)
    ]

    assert travel.drive_from_s(depart_s, free_flow_s) == pytest.approx(taken_s)
    assert travel.drive_until_s(depart_s + taken_s, free_flow_s) == pytest.approx(taken_s)
    assert [*map(checked.driving_s, depart_s, free_flow_s)] == pytest.approx(taken_s)
    assert backwards_s == pytest.approx(taken_s)


def test_sql_follows_them_too(town):
    town.draw("A---B")
    shares, depart_s, free_flow_s, taken_s = drives(ZoneInfo("Europe/Berlin"), 2)
    rows = [{"day": n // 24 + 1, "hour": n % 24, "share": each} for n, each in enumerate(shares)]
    town.load("speeds", "week", rows)

    found = town.sql(
        "SELECT date_part('epoch', ridedb.arrival(to_timestamp(at), drive)) - at AS taken_s"
        " FROM unnest(%s::float8[], %s::float8[]) AS given (at, drive)",
        depart_s.tolist(),
        free_flow_s.tolist(),
    )

    assert [row["taken_s"] for row in found] == pytest.approx(taken_s)
