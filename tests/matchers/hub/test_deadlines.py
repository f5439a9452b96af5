"""Trips at a hub that must arrive by a time."""

import pytest

from tests.matchers.hub.taxis import clock, last, load_trips, match
from tests.support.damage import unnoticed
from tests.support.near_misses import check_near_misses

TIMES = f"{clock('depart_at')}, {clock('arrive_at')}"
LATER = "UPDATE ridedb.matches SET arrive_at = arrive_at + interval '{}'"


@pytest.fixture
def street(town):
    """From H, A is 100 s away, D 120 s and B 200 s, or 240 s by way of D."""
    town.draw("""
        H---------A---------B
                  |
                  D
    """)
    return town


def test_a_deadline_limits_the_delay(street):
    limits = "--max-walk 0m --max-delay 1min"
    load_trips(street, "D", ("B", {"arrive_by": "10:09", "seats": 0}))
    assert match(street, limits)["rides"] == 1
    assert not unnoticed(street, [("deadline", LATER.format("1 s"))])

    load_trips(street, "D", ("B", {"arrive_by": "10:08:59"}))
    assert match(street, limits)["rides"] == 2
    assert last(street, "matches", TIMES)[1] == ("10:05:00", "10:08:20")
    (limit,) = street.run("explain 2")["near_miss"]["limits"]
    assert limit["value"] == "200s"  # B first, and back to D


def test_the_last_walk_counts(street):
    limits = "--walk-speed 24km/h --max-delay 30s"
    for deadline, rides in (("10:07:10", 1), ("10:07:09", 2)):
        load_trips(street, ("D", {"arrive_by": deadline}), ("B", {"arrive_by": "10:08:30"}))
        assert match(street, limits)["rides"] == rides

    assert check_near_misses(street.database)["out_of_reach"] == 2
    assert "trip 1 or 2 would miss its deadline" in street.run("explain 1")["text"]


def test_who_cannot_wait_for_the_pool_leaves_at_once(street):
    load_trips(street, "A", ("B", {"arrive_by": "10:08"}), ("B", {"arrive_by": "10:02"}))

    assert match(street)["rides"] == 3
    assert last(street, "matches", TIMES)[1:] == [("10:01:00", "10:04:20")] * 2
    assert "if it waited for the pool" in street.run("explain 2")["text"]
    done = street.invoke(f"match hub taxis --hub {street.point('H')}")
    assert "leaves at once: 1 of the trips" in done.stderr


def test_nobody_rolls_over_past_their_deadline(street):
    for deadline, rides in (("10:13:20", 1), ("10:13:19", 2)):
        load_trips(street, ("B", {"arrive_by": deadline}), ("A", {"depart": "10:06"}))
        assert match(street, "--roll-over 1")["rides"] == rides
    assert last(street, "matches", TIMES)[0] == ("10:05:00", "10:08:20")


def test_with_only_a_deadline_a_trip_takes_the_last_pool_in_time_or_leaves_when_it_must(street):
    due = [("B", {"depart": "", "arrive": "10:13"}), ("B", {"depart": "", "arrive_by": "11:00"})]
    load_trips(street, ("A", {"arrive": "10:04:20"}), *due)

    match(street)
    assert last(street, "matches", TIMES)[1:] == [
        ("10:05:00", "10:08:20"),
        ("10:56:40", "11:00:00"),
    ]
    assert match(street, "--congestion observed")["rides"] == 2
    assert last(street, "matches", TIMES)[1:] == [
        ("10:05:00", "10:11:40"),
        ("10:53:20", "11:00:00"),
    ]


def test_to_the_hub_the_deadline_comes_before_the_other_times(street):
    hurried = {"depart": "9:58", "arrive_by": "9:59:30"}
    relaxed = {"depart": "9:58", "arrive": "", "arrive_by": "11:00"}
    load_trips(street, ("B", hurried), ("B", relaxed), to_hub=True)

    match(street, "--to-hub")

    assert dict(last(street, "matches", f"trip, {clock('arrive_at')}")) == {
        "1": "09:55:00",
        "2": "10:00:00",
    }
    assert not unnoticed(street, [("deadline", LATER.format("271 s"))])
