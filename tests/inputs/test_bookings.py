"""A trip's windows, ride time, stop time and booking, from files and in SQL."""

import numpy as np

from ridedb.matchers.demand import fetch_demand
from ridedb.results.job import open_job
from ridedb.results.parameters import RunParameters
from tests.inputs.test_vehicles import EIGHT_S
from tests.inputs.test_writing import refusal, stored
from tests.support.town import DAY

TIMES = ("depart", "depart_by", "arrive_after", "arrive_by", "booked")
INSERT = "INSERT INTO ridedb.trips (set_name, origin, destination, depart_at, depart_by,"
INSERT += " arrive_after, arrive_by, booked_at, max_ride_s, stop_time_s) VALUES"


def trips(town, *rows):
    return [town.at("A", "origin_") | town.at("D", "destination_") | row for row in rows]


def asked(town, name):
    """What each trip gives, with times from 8:00."""
    with open_job(town.database, name) as job:
        demand = fetch_demand(job, RunParameters())
    found = {name: getattr(demand, f"own_{name}_s") - EIGHT_S for name in TIMES}
    found |= {"max_ride": demand.own_max_ride_s, "stop": demand.own_stop_s}
    return [
        {name: each[row] for name, each in found.items() if not np.isnan(each[row])}
        for row in range(len(demand))
    ]


def test_a_trip_may_have_any_of_its_windows(street):
    rows = trips(
        street,
        {"depart": "8:00", "depart_by": "8:05:00.5", "max_ride": "0.5 hours", "stop_time_s": 1.25},
        {"arrive_after": "8:20", "arrive_by": "8:30", "booked_at": "2026-03-09 08:00"},
        {"depart_by": "8:10", "booked_at": "7:00", "max_ride": "00:10:00"},
        {"depart": "8:00", "depart_by": "7:59"},
        {"arrive_after": "8:20", "arrive_by": "8:19"},
        {"arrive_after": "8:20", "arrive": "8:19"},
        {"depart": "8:00", "max_ride": "-1min"},
    )
    loaded = street.load("trips", "file", rows, f"--date {DAY}")
    street.execute(f"""SET timezone = 'Europe/Berlin'; {INSERT}
        ('sql', pt('A'), pt('D'), '{DAY} 8:00', '{DAY} 8:05:00.5', NULL, NULL, NULL, 1800, 1.25),
        ('sql', pt('A'), pt('D'), NULL, NULL, '{DAY} 8:20', '{DAY} 8:30', '2026-03-09 8:00', NULL,
            NULL),
        ('sql', pt('A'), pt('D'), NULL, '{DAY} 8:10', NULL, NULL, '{DAY} 7:00', 600, NULL)""")

    assert asked(street, "file") == [
        {"depart": 0, "depart_by": 300.5, "max_ride": 1800, "stop": 1.25},
        {"arrive_after": 1200, "arrive_by": 1800, "booked": -86400},
        {"depart_by": 600, "booked": -3600, "max_ride": 600},
    ]
    assert stored(street, "trips", "sql") == stored(street, "trips", "file")
    assert set(loaded["reasons"]) == {
        "times run backwards: depart_by is before depart",
        "times run backwards: arrive_by is before arrive_after",
        "times run backwards: arrive is before arrive_after",
        "max_ride is not a limit with a unit",
    }
    for values, cause in {
        "now(), 'yesterday', NULL, NULL, NULL, NULL, NULL": "depart_by is before depart_at",
        "NULL, NULL, now(), 'yesterday', NULL, NULL, NULL": "deadline is before arrive_after",
        "NULL, NULL, NULL, NULL, 'infinity', NULL, NULL": "between the years",
        "NULL, NULL, NULL, NULL, NULL, NULL, -1": "negative",
    }.items():
        assert cause in refusal(street, f"{INSERT} ('sql', pt('A'), pt('D'), {values})")


def test_columns_that_mean_something_else_change_no_trip(street):
    others = (
        {"stoptime": f"{DAY} 08:20:00", "booked_at": "the front desk" * 99, "depart_by": "bus"},
        {"stop time": "08:20:00", "booked_at": "03/04/2026 10:00", "max_ride": 3},
        {"arrive_after": 17, "booked_at": "2026-03-01"},
    )
    for other in others:
        path = street.write("old.csv", trips(street, {"starttime": "8:00", **other}))
        done = street.invoke(f"load trips {path} --date {DAY} --replace --strict")
        assert asked(street, "old") == [{"depart": 0}]
        assert all(f"The column '{header}' is not used" in done.stderr for header in other)

    assert "is a bare number" in street.error(
        f"load trips {path} --replace --column arrive_after=arrive_after"
    )


def test_a_booking_neither_dates_its_trip_nor_sets_it_aside(street):
    booked = ("2026-03-09 08:00", f"{DAY} 08:01", "by phone")
    rows = trips(street, *({"depart": "8:00", "booked_at": each} for each in booked))
    street.load("trips", "file", rows, f"--date {DAY}")
    assert asked(street, "file") == [
        {"depart": 0, "booked": -86400},
        {"depart": 0, "booked": 60},
        {"depart": 0},
    ]


def test_a_matcher_that_cannot_keep_the_limits_says_so_once(street):
    rows = trips(street, {"depart": "8:00", "max_ride": "1min"}, {"depart_by": "8:00"})
    street.load("trips", "limited", rows, f"--date {DAY}")
    street.load("trips", "booked", trips(street, {"depart": "8:00", "booked_at": "7:00"}))
    hub = f"--hub {street.point('A')}"

    swept = street.invoke(f"sweep hub limited {hub} --vary max-delay=1min,2min --no-chart")
    matched = street.invoke("match trips limited")

    for done in (swept, matched):
        assert done.exit_code == 0
        assert done.stderr.count("does not keep the depart_by and max_ride") == 1
        assert "leaves 1 of them without a time" in done.stderr
    assert street.run("explain 2")["reason"] == "no_time"
    assert "does not keep" not in street.invoke(f"match hub booked {hub}").stderr


def test_fleetpy_books_a_trip_at_its_request_time(street):
    row = {"rq_time": 28000, "start": "A", "end": "D", "earliest_pickup_time": 28800}
    street.load("trips", "file", [row], f"--date {DAY}")
    assert asked(street, "file") == [{"depart": 0, "booked": -800}]
