"""Offers and check-ins."""

from datetime import time

import pytest

from tests.support.town import DAY


@pytest.fixture
def street(town):
    town.draw("H-----N---------W---------G")
    return town


def test_offers_once_and_weekly_and_those_set_aside(street):
    def offer(name, depart="8:00", days="", way="HW", **more):
        ends = street.at(way[0], "origin_") | street.at(way[1], "destination_")
        return {"id": name, "depart": depart, "days": days, **ends, **more}

    rows = [
        offer("once", f"{DAY} 08:00", seats=1),
        offer("range", days="Fri to Mon"),
        offer("list", f"{DAY} 17:30", "tues, Thursday", "WH"),
        offer("late", "25:10", "weekends"),
        offer("utc", f"{DAY} 23:30Z", "Sun"),
        offer("nowhere", days="Mon", way="HH"),
        offer("someday", days="Funday"),
        offer("negative", days="Mon", seats=-1),
    ]

    loaded = street.load("offers", "offers", rows)

    assert (loaded["loaded"], loaded["weekly"], loaded["routes"]) == (5, 4, 2)
    assert sorted(reason.split()[0] for reason in loaded["reasons"]) == ["days", "it", "seats"]
    stored = street.sql("SELECT offer, seats, days, depart_time, distance_m FROM ridedb.offers")
    assert sorted(tuple(row.values()) for row in stored) == [
        ("late", 3, [1, 7], time(1, 10), 1600),
        ("list", 3, [2, 4], time(17, 30), 1600),
        ("once", 1, None, None, 1600),
        ("range", 3, [1, 5, 6, 7], time(8), 1600),
        ("utc", 3, [1], time(0, 30), 1600),
    ]
    assert street.run("sets")[0]["trips"] == 5


@pytest.mark.parametrize("has_header", [False, True])
def test_checkins_become_places_offers_and_requests(street, tmp_path, has_header):
    venues = {"H": "Home (private)", "W": "Office", "G": "Gym", "N": "Café"}
    visits = [
        *(("H", f"Tue Mar {day} +0000 2026") for day in ("03 21:00:00", "10 23:30:00")),
        *(("H", f"{day} 17:00:00 +0000 2026") for day in ("Wed Mar 04", "Thu Mar 05")),
        *(
            ("W", f"Tue Mar {day} +0000 2026")
            for day in ("03 07:00:00", "10 07:20:00", "17 10:00:00")
        ),
        ("G", "Sat Mar 07 10:00:00 +0000 2026"),
        ("N", "Sat Mar 07 12:00:00 +0000 2026"),
    ]
    header = "userId,venueId,venueCategoryId,venueCategory,latitude,longitude,"
    header += "timezoneOffset,utcTimestamp"
    lines = [header] * has_header + [
        ("," if has_header else "\t").join(
            map(str, (7, at, "c", venues[at], *street.points[at][::-1], 60, when))
        )
        for at, when in visits
    ]
    (tmp_path / "city.txt").write_text("\n".join(lines), "utf-8" if has_header else "latin-1")

    loaded = street.run(f"load checkins {tmp_path}/city.txt")

    assert [loaded[key] for key in ("people", "places", "offers", "requests")] == [1, 4, 2, 1]
    offers = street.sql("SELECT offer, days, depart_time FROM ridedb.offers ORDER BY 1")
    assert [tuple(row.values()) for row in offers] == [
        ("7-tue-back", [2], time(21, 57, 20)),
        ("7-tue-out", [2], time(8, 17, 20)),
    ]
    (request,) = street.sql("SELECT place, depart_at FROM ridedb_internal.trips")
    assert (request["place"], f"{request['depart_at']:%T}") == ("G", "09:55:40")
    assert {"category": "café", "visits": 1} in street.sql(
        "SELECT category, visits FROM ridedb.places"
    )
    assert "--replace" in street.error(f"load checkins {tmp_path}/city.txt")
    assert street.run(f"load checkins {tmp_path}/city.txt --replace")["places"] == 4


def test_tokyos_checkins_on_a_grid(town, data):
    points = {(x, y): (139.66 + x * 0.004, 35.64 + y * 0.004) for x in range(32) for y in range(18)}
    edges = [
        {"source": f"{x}_{y}", "target": f"{a}_{b}"}
        for x, y in points
        for a, b in ((x + 1, y), (x, y + 1))
        if (a, b) in points
    ]
    town.load_network({f"{x}_{y}": at for (x, y), at in points.items()}, edges, "--speed 30km/h")

    loaded = town.run(f"load checkins {data}/foursquare/tokyo-head.csv --name tokyo")
    summary = town.run("match offers tokyo-requests --offers tokyo-offers --allocate")

    assert loaded["loaded"] + loaded["rejected"] + loaded["repeated"] == 8261
    assert summary["trips"] == loaded["requests"] > summary["matched_requests"] > 0
    assert town.run("verify")["details"] == []


def test_a_weekday_beside_a_date_does_not_make_an_offer_weekly(street):
    ends = street.at("H", "origin_") | street.at("W", "destination_")
    times = [(f"{DAY} 08:00", "Tuesday"), (f"{DAY} 09:00", "2"), ("10:00", "Tuesday")]
    rows = [{"depart": depart, "Weekday": day, **ends} for depart, day in times]

    guessed = street.load("offers", "a", rows)
    chosen = street.load("offers", "b", rows, "--column days=Weekday")

    assert (guessed["loaded"], guessed["weekly"]) == (3, 1)
    assert (chosen["loaded"], chosen["weekly"]) == (2, 2)
