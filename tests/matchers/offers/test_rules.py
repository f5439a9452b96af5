"""Each rule and option of `match offers`, where it changes the answer."""

import pytest

from tests.support.near_misses import check_near_misses
from tests.support.town import DAY, offset


def test_a_seat_with_its_walks_and_its_totals(seats):
    seats.load(
        [seats.offer("o")],
        [seats.request("r", place="gym-g"), seats.request("x", "k", place="gym-g")],
    )

    summary = seats.match("--alternatives none")

    legs = seats.town.sql("SELECT mode, distance_m, depart_at FROM ridedb.legs ORDER BY seq")
    assert [(leg["mode"], round(leg["distance_m"])) for leg in legs] == [
        ("walk", 200),
        ("ride", 800),
        ("walk", 200),
    ]
    assert f"{legs[1]['depart_at']:%H:%M:%S}" == "07:00:40"
    (option,) = seats.town.sql("SELECT * FROM ridedb.suggestions")
    features = [option[name] for name in ("score", "delay_s", "walk_m", "duration_s", "ride_m")]
    assert features == pytest.approx([1, 40, 400, 80 + 400 * 0.72, 800], abs=0.01)
    totals = [summary[name] for name in ("solo_km", "driven_km", "ridden_km", "matched_offers")]
    assert totals == pytest.approx([2.4, 1.2, 0.8, 1])
    assert (summary["savings_are_upper_bound"], summary["allocated"]) == (True, None)
    assert "takes a seat on offer o" in seats.town.run("explain r")["text"]


def test_limits_are_inclusive_and_a_rows_own_come_first(seats):
    seats.load(
        [seats.offer("o", person="ann")],
        [
            seats.request("r", place="gym-g"),
            seats.request("own", place="gym-g", max_walk="3min", max_delay="50%"),
            seats.request("driver", place="gym-g", person="ann"),
            seats.request("crowd", place="gym-g", party=4),
            seats.request("timeless", place="gym-g", depart=""),
        ],
    )

    def matched(options):
        return sorted(seats.suggested(f"--alternatives none {options}"))

    assert matched("--max-walk 200.01m --max-delay 40s --min-ride 800m") == ["own", "r"]
    assert matched("--max-walk 199m") == matched("--max-delay 39s") == ["own"]
    assert matched("--min-ride 801m") == []
    assert matched("--walk-speed 3km/h") == ["r"]
    assert matched("--max-delay 79s --congestion 50%") == ["own"]
    assert seats.town.run("explain timeless")["reason"] == "no_time"
    assert seats.town.run(f"report {seats.town.folder}/run.html")["files"]


def test_a_straight_walk_meets_the_car_between_nodes(seats):
    lon, lat = offset(620, 90)
    door = {"origin_lon": lon, "origin_lat": lat}
    seats.load([seats.offer("o")], [seats.request("r", place="gym-k") | door])

    def features(walk):
        run = seats.match(f"--alternatives none --walk {walk}")["run"]
        query = "SELECT walk_m, ride_m, delay_s FROM ridedb.suggestions WHERE run_id = %s"
        return list(seats.town.sql(query, run)[0].values())

    assert features("straight") == pytest.approx([290, 1380, 62], abs=1)
    assert features("network") == pytest.approx([201.2 + 200, 1200, 80], abs=1)


def test_every_offers_best_comes_first_and_weights_and_top_count(seats):
    offers = [seats.offer("soon"), seats.offer("late", depart=f"{DAY} 08:30")]
    seats.load(offers, [seats.request("r", place="gym-g")])

    assert seats.suggested("--weights delay=3,length=1")["r"] == [
        *("soon>gym-g", "late>gym-g", "soon>gym-k", "late>gym-k"),
    ]
    assert seats.suggested("--weights length=1 --min-ride 0m --top 1")["r"] == ["late>gym-C"]
    assert seats.match("--top 1")["options"] == 4
    for weights in ("delay=-1,walk=2", "delay=0,walk=0", "speed=1", "walk=nan"):
        seats.town.error(f"match offers requests --offers offers --weights {weights}", 2)


def test_what_a_request_is_for(seats):
    point = seats.town.at("g", "destination_")
    seats.town.load(
        "activities", "acts", [{"activity": "out", "category": c} for c in ("gym", "bar")]
    )
    seats.load(
        [seats.offer("o")],
        [
            seats.request("activity", activity="out"),
            seats.request("point", **point),
            seats.request("flexible", activity="gym", **point),
            seats.request("fixed", activity="work", place="gym-g"),
        ],
    )

    assert {trip: sorted(each) for trip, each in seats.suggested().items()} == {
        "activity": ["o>bar-E", "o>gym-g", "o>gym-k"],
        "point": ["o>"],
        "flexible": ["o>", "o>gym-k"],
        "fixed": ["o>gym-g"],
    }
    assert sorted(seats.suggested("--alternatives none")) == ["fixed", "flexible", "point"]


def test_a_request_for_an_activity_saves_the_drive_to_its_nearest_place(seats):
    seats.load(
        [seats.offer("o")],
        [
            seats.request("seated", activity="gym"),
            seats.request("late", depart=f"{DAY} 12:00", activity="gym"),
            seats.request("lost", activity="bowling"),
        ],
    )

    summary = seats.match()

    assert [summary[key] for key in ("solo_km", "saved_km", "moved")] == pytest.approx(
        [1.2, 0.6, 1]
    )
    assert seats.town.run("explain lost")["reason"] == "no_place"
    assert seats.town.run(f"report {seats.town.folder}/run.html")["files"]


def test_a_trips_id_is_not_taken_for_a_driver(seats):
    seats.load([seats.offer("o", person="1")], [seats.request("1", place="gym-g")])

    assert seats.match()["matched_requests"] == 1


def test_recorded_times_slow_the_cars(seats):
    seats.load([seats.offer("o")], [seats.request("r", place="gym-g", arrive=f"{DAY} 08:04")])

    assert seats.match("--max-delay 79s")["matched_requests"] == 1
    assert seats.match("--max-delay 79s --congestion observed")["matched_requests"] == 0


def test_each_kind_of_alternative_ranks_before_the_limits_apply(seats):
    town = seats.town
    town.load("places", "more", [{"id": "gym-A", "category": "gym", **town.at("A")}])
    seats.load([seats.offer("o")], [seats.request("r", place="gym-A", person="ann")])
    for kind in ("preferred", "similar"):
        assert "load" in town.error(f"match offers requests --offers offers --alternatives {kind}")
    visits = [("ann", "gym-k", 2), ("ann", "gym-g", 7), ("ann", "bar-E", 50), ("bob", "gym-A", 1)]
    visits += [("bob", "gym-k", 1), ("cy", "gym-g", 99), ("cy", "nowhere", 1)]
    rows = [dict(zip(("person", "place", "visits"), row, strict=True)) for row in visits]
    assert town.load("preferences", "visits", rows)["rejected"] == 1

    def others(kind):
        return seats.suggested(f"--alternatives {kind} --max-places 1").get("r")

    assert (others("popular"), others("preferred")) == (["o>gym-k"], ["o>gym-g"])
    assert others("liked") is others("nearest") is None
    assert others("similar") == ["o>gym-k"]
    town.load("similarities", "alike", [{"place": "gym-g", "other": "gym-A"}])
    assert "changed" in town.run("verify")["unchecked"]
    assert others("similar") == ["o>gym-g"]


def test_weekly_offers_keep_their_days_and_their_local_time(seats):
    times = {
        "winter": "2026-03-27 08:00",
        "summer": "2026-03-30 08:00",
        "saturday": "2026-03-28 08:00",
        "after midnight": "2026-03-30 00:01",
        "before midnight": "2026-03-29 23:58",
        "wednesday night": "2026-04-01 23:59",
        "skipped hour": "2026-03-29 03:30",
    }
    offers = [
        seats.offer("work", depart="8:00", days="Mon-Fri"),
        seats.offer("night", depart="23:59:50", days="Sunday"),
        seats.offer("past 24", depart="24:01", days="wed"),
        seats.offer("early", depart="2:30", days="Sat-Sun"),
    ]
    seats.load(offers, [seats.request(k, depart=at, place="gym-g") for k, at in times.items()])

    assert seats.suggested("--alternatives none --max-delay 3min") == {
        "winter": ["work>gym-g"],
        "summer": ["work>gym-g"],
        "after midnight": ["night>gym-g"],
        "before midnight": ["night>gym-g"],
        "wednesday night": ["past 24>gym-g"],
        "skipped hour": ["early>gym-g"],
    }


def test_a_seat_is_free_again_at_its_drop_off_and_on_another_date(seats):
    requests = [
        seats.request("first", "A", place="gym-g"),
        seats.request("across", "C", place="gym-k"),
        seats.request("second", "g", place="gym-k"),
        seats.request("next week", "C", "2026-03-17 08:00", place="gym-k"),
    ]
    seats.load([seats.offer("o", days="Tue", seats=1)], requests)
    declined = seats.town.write("declined.csv", [{"trip": "next week", "offer": "o"}])

    assert seats.match("--alternatives none")["shared_trips"] == 4
    summary = seats.match("--alternatives none --allocate")
    assert (summary["allocated"], summary["rides"], summary["optimal"]) == (3, 2, True)
    assert seats.town.run("explain across")["reason"] == "seats_taken"
    assert seats.match(f"--alternatives none --allocate --declined {declined}")["allocated"] == 2
    assert "declined" in seats.town.run("explain 'next week' --with o")["text"]
    assert seats.match("--sample 2 --seed 1")["trips"] == 2


def test_near_misses_name_the_limits_that_would_do(seats):
    requests = [
        seats.request("late", "B", f"{DAY} 09:30", place="bar-E"),
        seats.request("far", "h", place="bar-E"),
        seats.request("short", "D", place="bar-E"),
        seats.request("both", "h", f"{DAY} 09:30", place="bar-E"),
        seats.request("backwards", "F", place="gym-C"),
        *(seats.request(name, "B", place="bar-E") for name in ("one", "two")),
    ]
    seats.load([seats.offer("o", seats=1)], requests)
    seats.match("--alternatives none --max-walk 150m --allocate")

    seen = check_near_misses(seats.town.database, had_a_partner=("seats_taken",))

    assert (seen["possible"], seen["blocked"], seen["out_of_reach"]) == (1, 4, 1)
    assert (seen["max_walk"], seen["max_delay"], seen["min_ride"]) == (2, 2, 1)


def test_the_report_and_a_sweep_show_what_alternatives_gain(seats, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seats.load(
        [seats.offer("o")], [seats.request("r", place="gym-C"), seats.request("s", place="gym-g")]
    )
    seats.match()

    seats.town.run(f"report {tmp_path}/report.html")
    seats.town.run("sweep offers requests --offers offers --vary alternatives=none,all")

    assert "a gain of 50.0 percentage points" in (tmp_path / "report.html").read_text()
    assert [run["shared_trips"] for run in seats.town.run("runs")] == [2, 1, 2]
